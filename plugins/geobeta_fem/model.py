"""The model ``slope_fe``: its inputs, and what it has to say about a solution."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
from jax import Array

import geobeta as gb
from geobeta_fem import audit, drawing, jax_bridge
from geobeta_fem.jax_bridge import Status
from geobeta_slope import Layer, Nail, check_section, extent, parts

Levels = tuple[Annotated[float, gb.Input("m")], ...]


class Facing(NamedTuple):
    """Concrete over each straight piece of the ground that holds a nail's head."""

    thickness: Annotated[float, gb.Input("m", 0.02, 2)]
    moment: Annotated[float, gb.Input("kNm/m", above=0, meaning="bending strength")]
    E: Annotated[float, gb.Input("kPa", lower=1e4, meaning="Young's modulus")] = 25e6


def _has_working_load(inputs: Mapping[str, Any]) -> bool:
    missing = [index for index, layer in enumerate(inputs["layers"]) if layer.E is None]
    staged = inputs["excavation"] or inputs["fill"]
    if inputs["working_load"] and missing and (staged or len(missing) < len(inputs["layers"])):
        message = "is missing: displacements need it in every layer; add it, or set working_load = false"
        raise gb.InputError(message, f"model.layers[{missing[0]}].E")
    return inputs["working_load"] and not missing


def _seconds(inputs: Mapping[str, Any]) -> float:
    stages = _has_working_load(inputs) * (1 + len(inputs["excavation"]) + len(inputs["fill"]))
    return max(0.05, 4e-4 * inputs["elements"] * (1 + stages / 2))


@gb.model(
    limit_states={"stability": "fs - 1"},
    outputs={
        "fs": gb.Input(meaning="factor of safety: the divisor of all strengths that brings failure"),
        "mesh_error": gb.Input(meaning="the share by which the mesh is estimated to overstate fs; already taken off"),
        "fs_refined": gb.Input(meaning="with four times the elements, and nothing taken off"),
        "displacement": gb.Input("m", meaning="the greatest, under working load"),
        "displacement_x": gb.Input("m", meaning="the greatest sideways"),
        "settlement": gb.Input("m", meaning="the greatest downwards"),
        "nail_force": gb.Input("kN", meaning="greatest tension in one nail; without a number, of all rows"),
    },
    section=gb.Section(extent=extent, draw=drawing.draw),
    solver=gb.Solver(
        setup=lambda **inputs: jax_bridge.joined(jax_bridge.split(inputs)[1]),
        audit=lambda _: gb.Audit(as_typed=audit.as_typed),
        seconds=_seconds,
        second_derivatives=False,
    ),
)
def slope_fe(
    ground: Annotated[
        parts.Points, gb.Input("m", 2, 200, "[x, y] points in order of x; repeat an x for a vertical face")
    ],
    base: Annotated[float, gb.Input("m", meaning="level of the firm base, which is fixed")],
    layers: Annotated[tuple[Layer, ...], gb.Input(lower=1, upper=30, meaning="from the top down")],
    water_table: parts.WaterTable = None,
    gamma_w: parts.GammaW = 9.81,
    surcharges: parts.Surcharges = (),
    line_loads: parts.LineLoads = (),
    kh: parts.Kh = 0.0,
    kv: parts.Kv = 0.0,
    nails: Annotated[tuple[Nail, ...], gb.Input(upper=40, meaning="rows of nails, anchors or sheets")] = (),
    facing: Annotated[Facing | None, gb.Input(meaning="over the faces that hold nails")] = None,
    spread: Annotated[
        float, gb.Input("m", 0.05, 10, "width that bears a line load, or a nail's head where there is no facing")
    ] = audit.SPREAD,
    davis: Annotated[
        float, gb.Input("", 0, 1, "share taken of Davis's allowance for dilation below phi: 0 is associated flow")
    ] = 0.25,
    excavation: Annotated[
        Levels, gb.Input("m", upper=30, meaning="the original level, then the floor of each lift but the last")
    ] = (),
    fill: Annotated[
        Levels, gb.Input("m", upper=30, meaning="the original level, then the top of each lift but the last")
    ] = (),
    nails_first: Annotated[bool, gb.Input(meaning="a lift's nails and facing act while it is dug, not after")] = False,
    working_load: Annotated[bool, gb.Input(meaning="give displacements and nail forces, if the layers have E")] = True,
    elements: Annotated[int, gb.Input(lower=200, upper=15_000, meaning="roughly how many triangles")] = 1200,
    mesh_check: Annotated[bool, gb.Input(meaning="at the means, solve again with four times the elements")] = False,
    setup: Array | None = None,
    at_means: bool = False,
) -> dict[str, Any]:
    """Strength reduction of a slope or wall by finite elements, in plane strain, with Mohr-Coulomb soil.

    It takes the section of the model slope. Besides fs it gives the mechanism as plain data; and where the section
    stands and its layers have E, displacements and nail forces under working load.
    """
    inputs = {name: value for name, value in locals().items() if name not in ("setup", "at_means")}
    check_section(inputs)
    _check_inputs(inputs)
    shape, numbers = jax_bridge.split(inputs)
    means = jax_bridge.joined(numbers) if setup is None else setup
    found = jax_bridge.solver("strength", 8 + 2 * jax_bridge.LINE, 1, shape)(means, *numbers)
    _check_solution(found)
    outputs = {"fs": found[0], "mesh_error": found[2]}
    outputs["mechanism"] = {"points": found[8:].reshape(-1, 2), "elements": found[3]}  # type: ignore[assignment]
    if mesh_check:
        finer = jax_bridge.solver("refinement", 1, 0, shape)(means, *numbers)[0] if at_means else jnp.full((), jnp.nan)
        message = "gives fs = {:.3f}, below the {:.3f} reported, so the mesh is too coarse; raise elements"
        gb.caution(~(finer < 0.995 * found[0]), "mesh_check", message, finer, found[0])
        outputs["fs_refined"] = finer
    if _has_working_load(inputs):
        state = jax_bridge.solver("working", 5 + len(nails), 3 + len(nails), shape)(means, *numbers)
        _check_state(state, found[0], at_means)
        outputs |= {"displacement": state[0], "displacement_x": state[1], "settlement": state[2]}
        outputs |= {"nail_force": state[3:-2].max()} if nails else {}
        outputs |= {f"nail_force_{row + 1}": state[3 + row] for row in range(len(nails))}
    return outputs


def _check_inputs(inputs: Mapping[str, Any]) -> None:
    gb.require(
        inputs["facing"] is None or bool(inputs["nails"]), "facing", "covers the faces that hold nails; add some"
    )
    gb.require(not (inputs["excavation"] and inputs["fill"]), "fill", "is given beside excavation; keep one of them")
    levels = jnp.array([y for _, y in inputs["ground"]])
    gb.require(levels.max() > inputs["base"], "base", "leaves no soil; lower it")
    for key, sign, way in (("excavation", -1, "fall"), ("fill", 1, "rise")):
        if inputs[key]:
            steps = jnp.array(inputs[key])
            gb.require(
                (sign * jnp.diff(steps) > 0).all(), key, f"must {way} from each level to the next; give elevations"
            )
            inside = ((steps > levels.min()) if key == "excavation" else (steps < levels.max())).all()
            message = "has a level at which nothing is left to do; the ground runs from {:g} to {:g}"
            gb.require(inside & (steps.min() >= inputs["base"]), key, message, levels.min(), levels.max())
    if inputs["excavation"]:
        message = "starts at {:g}, above all the ground; start at the crest's level, {:g}, or below"
        gb.require(
            inputs["excavation"][0] <= levels.max() + 0.01, "excavation", message, inputs["excavation"][0], levels.max()
        )


def _check_solution(found: Array) -> None:
    _, status, error, _, area, at_side, x, y = found[:8]
    message = "cannot be meshed near x = {:g}, y = {:g}, where its lines are too many or too close; simplify them"
    gb.require(status != Status.UNMESHED, "ground", message, x, y)
    causes = "look for soil without cohesion in a steep face or at the edge of a load, or water that lifts it"
    message = f"has no solution within the solver's limit of steps, so it may not stand at any strength; {causes}"
    gb.require(status != Status.UNCONVERGED, "", message)
    gb.caution(
        status != Status.NEVER_STANDS,
        "",
        f"cannot stand even at 20 times its strength, so fs is below the 0.05 given; {causes}",
    )
    gb.caution(
        status != Status.NEVER_FAILS, "", "cannot fail even at a 50th of its strength, so fs is above the 50 given"
    )
    gb.caution(
        error < 0.03, "elements", "are too few: {:.0%} was taken off fs for the mesh, and may be wrong; raise it", error
    )
    message = "the mechanism reaches its end at x = {:g}, where the model has a smooth wall; extend it"
    gb.caution(at_side < 0.3, "ground", message, x)
    message = "the mechanism is a small one near x = {:.1f}, y = {:.1f}; strengthen that place to find the next"
    gb.caution((area > 0.03) | (at_side >= 0.3), "", message, x, y)


def _check_state(state: Array, fs: Array, at_means: bool) -> None:
    """Near the limit surface some samples are bound to have no displacement, so only the means are spoken of."""
    stage, factor = state[-2:]
    if not at_means:
        stage, fs, state = -1, 2.0, jnp.zeros(1)  # type: ignore[assignment]
    gb.caution(~jnp.asarray(fs <= 1), "", "does not stand, so it has no displacements or nail forces")
    message = (
        "stage {:g} of its construction does not stand (its factor of safety is about {:.2f}), so it has no "
        "displacements "
        "or nail forces; in an excavation try smaller lifts, or nails_first = true"
    )
    gb.caution(stage < 0, "", message, stage, factor)
    message = "cannot be meshed with the levels of its stages, so it has no displacements; move them a little"
    gb.caution(jnp.isfinite(state[0]) | (stage >= 0) | ~jnp.asarray(fs > 1), "", message)
