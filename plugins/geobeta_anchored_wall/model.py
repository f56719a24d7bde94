"""The model ``anchored_wall``: its inputs, and the four checks."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp

import geobeta as gb
from geobeta_anchored_wall import audit, drawing, mechanics

# The paper prints no values for its partial factors. These are inferred: with them its Table 3 is reproduced.
PERMANENT, VARIABLE = 1.35, 1.5
_LEAST_BALANCE = 0.9  # the anchors' share of the moment about the base; on GEC 4's own example it is 0.98


class Anchor(NamedTuple):
    depth: Annotated[float, gb.Input("m", above=0, meaning="of the head below the top of the wall")]
    area: Annotated[float, gb.Input("mm²", lower=10, meaning="steel area of the tendon")]
    strength: Annotated[float, gb.Input("MPa", 50, 3000, "tensile strength of the tendon")]
    bond: Annotated[float, gb.Input("kN/m", above=0, meaning="ultimate load transfer: π × hole diameter × bond stress")]
    bond_length: Annotated[float, gb.Input("m", above=0, meaning="grouted length behind the active wedge")]
    inclination: Annotated[float, gb.Input("deg", 0, 60, "below the horizontal")] = 15.0


def _levels(count: int) -> list[str]:
    return [""] if count == 1 else [f"_{level}" for level in range(1, count + 1)]


def _limit_states(inputs: Mapping[str, Any]) -> dict[str, str]:
    levels = _levels(len(inputs["anchors"]))
    modes = [*(f"tendon{level}" for level in levels), "bending", "embedment", *(f"pullout{level}" for level in levels)]
    return {mode: f"fs_{mode} - 1" for mode in modes}


@gb.model(
    limit_states=_limit_states,
    section=gb.Section(draw=drawing.draw),
    solver=gb.Solver(audit=lambda _: gb.Audit(as_typed=audit.as_typed)),
    outputs={
        "fs_tendon": gb.Input(meaning="tendon strength / load (GEC 4 asks for 1 / 0.6 = 1.67)"),
        "fs_bending": gb.Input(meaning="yield moment / moment (GEC 4 asks for 1 / 0.55 = 1.82)"),
        "fs_embedment": gb.Input(meaning="passive resistance / load on the toe (GEC 4 asks for 1.5)"),
        "fs_pullout": gb.Input(meaning="bond capacity / load (GEC 4 asks for 2)"),
        "load": gb.Input("kN", meaning="along one anchor"),
        "pressure": gb.Input("kPa", meaning="apparent earth pressure"),
        "moment": gb.Input("kN m", meaning="largest in one pile"),
        "reaction": gb.Input("kN/m", meaning="at the base of the excavation"),
    },
)
def anchored_wall(
    H: Annotated[float, gb.Input("m", above=0, upper=60, meaning="retained height")],
    gamma: Annotated[float, gb.Input("kN/m³", 5, 30, "unit weight of the soil")],
    phi: Annotated[float, gb.Input("deg", 10, 55, "friction angle of the soil")],
    spacing: Annotated[float, gb.Input("m", above=0, upper=10, meaning="between piles; each has one anchor a level")],
    anchors: Annotated[tuple[Anchor, ...], gb.Input(lower=1, upper=20, meaning="the levels, from the top down")],
    section_modulus: Annotated[float, gb.Input("m³", above=0, upper=0.5, meaning="of one pile (1,000 cm³ is 0.001)")],
    fy: Annotated[float, gb.Input("MPa", 50, 2000, "yield strength of the pile")],
    embedment: Annotated[float, gb.Input("m", above=0, upper=60, meaning="depth of the pile below the base")],
    width: Annotated[
        float, gb.Input("m", above=0, upper=10, meaning="of the pile, or its concrete shaft, below the base")
    ],
    surcharge: Annotated[float, gb.Input("kPa", lower=0, meaning="uniform, on the retained ground")] = 0.0,
    toe_phi: Annotated[float | None, gb.Input("deg", 10, 55, "friction angle below the base; phi if left out")] = None,
    toe_gamma: Annotated[
        float | None, gb.Input("kN/m³", 5, 30, "unit weight below the base; gamma if left out")
    ] = None,
    load_bias: Annotated[float, gb.Input(above=0, meaning="model factor on the apparent earth pressure")] = 1.0,
    as_published: Annotated[bool, gb.Input(meaning="the formulas of Al-Mamoori et al. (2020), for one level")] = False,
) -> dict[str, Any]:
    """A soldier-pile wall in dry sand, held by one or more levels of ground anchors (FHWA GEC 4).

    Limit states: tendon, bending, embedment and pullout, each its factor of safety less 1, on unfactored loads and
    full strengths. With several levels the anchors' names end in _1, _2 and so on, from the top.
    Not checked: water, clay, overall stability, the pile's axial capacity, and the stages of construction.
    """
    depths = [anchor.depth for anchor in anchors]
    _check_levels(H, anchors, as_published)
    gb.require(width <= spacing, "width", "is {:g} m, but cannot exceed the spacing of {:g} m", width, spacing)
    toe_phi, toe_gamma = phi if toe_phi is None else toe_phi, gamma if toe_gamma is None else toe_gamma

    ka = mechanics.active(phi)
    pressure = load_bias * mechanics.apparent_pressure(ka, gamma, H, depths)
    if len(anchors) == 1:
        loads = mechanics.one_level(pressure, ka * surcharge, H, depths[0])
    else:
        loads = mechanics.several_levels(pressure, ka * surcharge, H, depths)
    pulls = [
        spacing * force / jnp.cos(jnp.radians(a.inclination)) for force, a in zip(loads.anchors, anchors, strict=True)
    ]
    if len(anchors) > 1:
        _check_equilibrium(
            loads, mechanics.overturning_moment(pressure, ka * surcharge, H, depths), H, depths, pulls[0]
        )
    moment, reaction = spacing * jnp.maximum(loads.top_moment, loads.span_moment), loads.reaction
    toe_load = spacing * reaction + mechanics.toe_thrust(toe_phi, gamma, toe_gamma, H, embedment, width)
    capacity = 1000 * fy * section_modulus

    if as_published and len(anchors) == 1:
        sound = (pulls[0], moment / capacity, toe_load)
        pressure = load_bias * ka * gamma * H  # Eq. 14
        soil = mechanics.one_level(pressure, 0.0, H, depths[0])
        live = ka * surcharge * (H + depths[0]) / 2  # Eq. 16, which the paper does not resolve along the anchor
        pulls = [
            spacing * (PERMANENT * soil.anchors[0] / jnp.cos(jnp.radians(anchors[0].inclination)) + VARIABLE * live)
        ]
        # Eq. 21 and 23, with the surcharge moment (without Ka) that is inferred from the paper's Table 5.
        moment, capacity = spacing * mechanics.top_moment(pressure, surcharge, depths[0]), 0.55 * capacity
        reaction, toe_load = soil.reaction, spacing * soil.reaction  # Eq. 3
        for mode, theirs, ours in zip(
            ("the anchor", "bending", "embedment"), (pulls[0], moment / capacity, toe_load), sound, strict=True
        ):
            message = f"is on the unsafe side for {mode}: the demand is {{:.0%}} of that by GEC 4"
            gb.caution(theirs >= ours, "as_published", message, theirs / ours)

    rows = list(zip(_levels(len(anchors)), anchors, pulls, strict=True))
    return {
        **{f"fs_tendon{level}": a.area * a.strength / 1000 / pull for level, a, pull in rows},
        "fs_bending": capacity / moment,
        # A toe that nothing pushes cannot fail; the floor keeps its factor from changing sign.
        "fs_embedment": mechanics.toe_resistance(toe_phi, toe_gamma, embedment, width, spacing)
        / jnp.maximum(toe_load, 1e-9),
        **{f"fs_pullout{level}": a.bond * a.bond_length / pull for level, a, pull in rows},
        **{f"load{level}": pull for level, _, pull in rows},
        "pressure": pressure,
        "moment": moment,
        "reaction": reaction,
    }


def _check_equilibrium(loads: mechanics.Loads, overturning: Any, H: Any, depths: list[Any], top_pull: Any) -> None:
    share = sum(force * (H - depth) for force, depth in zip(loads.anchors, depths, strict=True)) / overturning
    hinged = top_pull * mechanics.hinged_top_force(loads, depths) / loads.anchors[0]
    message = (
        "is too low for tributary areas, whose loads balance only {:.0%} of the moment about the base. This anchor's "
        "{:.0f} kN is on the unsafe side: the hinge method gives {:.0f} kN. Raise it, or add a level above it"
    )
    gb.caution(share >= _LEAST_BALANCE, "anchors[0].depth", message, share, top_pull, hinged)


def _check_levels(H: Any, anchors: tuple[Anchor, ...], as_published: bool) -> None:
    if as_published:
        gb.require(len(anchors) == 1, "as_published", "needs a single anchor level, as in the paper; remove it")
    for i, anchor in enumerate(anchors):
        key = f"anchors[{i}].depth"
        if i:
            above = anchors[i - 1].depth
            gb.require(
                anchor.depth > above,
                key,
                "is {:g} m, but must be below the level before it, at {:g} m",
                anchor.depth,
                above,
            )
        if len(anchors) == 1:
            gb.require(
                anchor.depth < H / 2,
                key,
                "is {:g} m, but a single anchor must be above mid-height, {:g} m",
                anchor.depth,
                H / 2,
            )
        elif i == len(anchors) - 1:
            gb.require(anchor.depth < H, key, "is {:g} m, but must be above the base, at {:g} m", anchor.depth, H)
        message = "is {:g} m, but a bond longer than about 12 m adds little, so pullout is overestimated"
        gb.caution(anchor.bond_length <= 12, f"anchors[{i}].bond_length", message, anchor.bond_length)
