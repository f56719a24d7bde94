"""The model ``slope``: its inputs, and the way from them to a factor of safety."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import jax.numpy as jnp
from jax import Array

import geobeta as gb
from geobeta_slope import drawing, given, parts, procedures
from geobeta_slope import search as searching
from geobeta_slope import section as sections
from geobeta_slope import slices as slicing
from geobeta_slope.parts import Circle, Crack, Layer, Nail, Points
from geobeta_slope.section import Section

Procedure = Literal["ordinary", "bishop", "janbu", "janbu_corrected", "spencer", "morgenstern_price"]


def _is_fixed(inputs: Mapping[str, Any]) -> bool:
    return inputs["circle"] is not None or inputs["polyline"] is not None


def _plan(inputs: Mapping[str, Any]) -> searching.Plan:
    if inputs["circle"] is not None and inputs["polyline"] is not None:
        raise gb.InputError("is given beside a circle; keep one of them", "model.polyline")
    shape, procedure = parts.procedure_of(inputs)
    if shape == "polyline" and procedure in procedures.CIRCULAR:
        raise gb.InputError(f'{procedure} holds only for circles; for a polyline use "spencer"', "model.procedure")
    return searching.Plan(shape, procedure, inputs["optimizer"])


def _setup(**inputs: Any) -> searching.Candidates | None:
    plan = _plan(inputs)
    return None if _is_fixed(inputs) else searching.survey(sections.build(inputs), plan)


def _seconds(inputs: Mapping[str, Any]) -> float:
    """Measured: a plain slice of one soil takes about 40 ns."""
    corners = len(inputs["ground"]) + 3 * len(inputs["layers"]) + 3 * len(inputs["nails"])
    each = 4e-8 * (
        0.5 + corners / 14 + (inputs["water_table"] is not None) + 3 * (_plan(inputs).procedure in procedures.RIGOROUS)
    )
    searched = not _is_fixed(inputs) and inputs["surface"] == "follow"
    return each * (4 * inputs["slices"] + searched * searching.COARSE * 300)


@gb.model(
    limit_states={"stability": "fs - 1"},
    outputs={"fs": gb.Input(meaning="factor of safety: the divisor of all strengths that brings failure")},
    setup=_setup,
    extent=sections.extent,
    draw=drawing.draw,
    seconds=_seconds,
    second_derivatives=False,
)
def slope(
    ground: Annotated[Points, gb.Input("m", 2, 500, "[x, y] points in order of x; repeat an x for a vertical face")],
    base: Annotated[float, gb.Input("m", meaning="level of the firm base, which no surface passes")],
    layers: Annotated[tuple[Layer, ...], gb.Input(lower=1, upper=50, meaning="from the top down")],
    water_table: parts.WaterTable = None,
    gamma_w: parts.GammaW = 9.81,
    surcharges: parts.Surcharges = (),
    line_loads: parts.LineLoads = (),
    tension_crack: Annotated[Crack | None, gb.Input(meaning="at the top of the slide")] = None,
    kh: parts.Kh = 0.0,
    kv: parts.Kv = 0.0,
    nails: Annotated[tuple[Nail, ...], gb.Input(upper=100, meaning="rows of nails, anchors or sheets")] = (),
    procedure: Annotated[Procedure | None, gb.Input(meaning="by default bishop on circles, else spencer")] = None,
    slices: Annotated[int, gb.Input(lower=10, upper=2000)] = 50,
    search: Annotated[Literal["circle", "polyline"], gb.Input(meaning="the surfaces to search among")] = "circle",
    circle: Annotated[Circle | None, gb.Input(meaning="a fixed surface, in place of a search")] = None,
    polyline: Annotated[Points | None, gb.Input("m", 2, 200, "a fixed surface, in place of a search")] = None,
    surface: Annotated[
        Literal["follow", "held"], gb.Input(meaning="search again for each sample, or keep the surface of the means")
    ] = "follow",
    min_depth: Annotated[
        float | None, gb.Input("m", above=0, meaning="of a searched surface; by default 2% of the slope's height")
    ] = None,
    optimizer: Annotated[str | None, gb.Input(meaning='one to drive the search at the means, such as "pso"')] = None,
    setup: searching.Candidates | None = None,
    at_means: bool = False,
) -> dict[str, Any]:
    """Limit equilibrium of a slope in plane strain, on its critical or a given surface.

    The slope may face either way. Besides fs, it gives the surface as plain data.
    """
    inputs = dict(locals())
    plan, section = _plan(inputs), sections.build(inputs)
    if circle is not None:
        chosen = given.circle(section, circle, slices)
    elif polyline is not None:
        chosen = given.polyline(section, polyline, slices)
    else:
        setup = setup or searching.survey(section, plan)
        trial, floor = (
            searching.follow(section, plan, setup)
            if surface == "follow" and not at_means
            else (setup.trials[0], setup.floors[0])
        )
        trial = searching.by_metres(section, trial)
        chosen = plan.surface(section, trial, floor, slices)
    found = procedures.solve(slicing.cut(section, chosen, polyline is not None), chosen, plan.procedure, True)
    _check(inputs, plan, chosen, found)
    if setup is not None:
        _check_limits(section, plan, setup, trial, chosen)
        message = (
            "found {:.3f} with few slices, but {:.3f} with all of them, so neither is reliable; try another procedure"
        )
        gb.caution((not at_means) | ~(found.fs > 1.1 * setup.least), "search", message, setup.least, found.fs)
    fs = jnp.where(found.driven, jnp.where(found.converged, found.fs, jnp.nan), jnp.inf if setup is None else jnp.nan)
    return {"fs": jnp.where(chosen.valid, fs, jnp.nan), "surface": _plain(section, chosen)}


def _check(
    inputs: Mapping[str, Any], plan: searching.Plan, surface: slicing.Surface, found: procedures.Solution
) -> None:
    key = plan.shape if _is_fixed(inputs) else "search"
    if _is_fixed(inputs):
        gb.require(surface.valid, key, "lies wholly within the depth of the tension crack; deepen it")
        gb.require(found.driven, key, "has no force that drives it, so it has no factor of safety")
    else:
        message = "finds no admissible surface that anything drives; check the ground, base, min_depth and any crack"
        gb.require(surface.valid & found.driven, key, message)
    message = f"{plan.procedure} does not converge on this surface; try another procedure, or add a tension_crack"
    gb.require(found.converged | ~found.driven, "procedure", message)
    message = "leaves the ground so steeply that m-alpha is {:.2f}, below 0.2, so the factor of safety is unreliable"
    gb.caution(found.least_m >= 0.95 * procedures.LEAST_M, key, message, found.least_m)
    if plan.procedure in procedures.RIGOROUS:
        message = "gives {:.3f}, far below the {:.3f} of a simpler procedure, so it may be a false root; try another"
        gb.caution(found.credible | ~found.driven, "procedure", message, found.fs, found.guess)


def _check_limits(section: Section, plan: searching.Plan, setup: Any, trial: Array, surface: slicing.Surface) -> None:
    x, y = section.point(trial[:2])
    near = jnp.minimum(trial[:2], section.along[-1] - trial[:2]) < 0.01 * surface.X[-1]
    near &= y > section.base + 0.02 * section.relief
    message = (
        "the critical surface reaches its end at x = {:g}, a limit of the search, so a worse one may lie beyond; "
        "extend it"
    )
    gb.caution(~near.any(), "ground", message, x[jnp.argmax(near)] + section.origin[0])
    depth = jnp.max(section.ground.at(surface.x + surface.heading * surface.X[1:-1]) - surface.y - surface.Y[1:-1])
    message = (
        "the critical surface is as shallow as the search allows ({:.2g} m); raise min_depth to look for a deeper slide"
    )
    gb.caution(depth > 1.25 * section.least_depth, "min_depth", message, section.least_depth)
    if plan.shape == "circle" and plan.procedure in procedures.RIGOROUS:
        message = f"{plan.procedure} has no solution on circles that bishop puts {{:.0%}} lower; check with bishop"
        gb.caution(~(setup.skipped < 0.99), "procedure", message, 1 - setup.skipped)


def _plain(section: Section, surface: slicing.Surface) -> dict[str, Any]:
    """From the toe upwards, with any crack as the last piece."""
    X, Y = surface.X, surface.Y
    if section.crack is not None:
        X, Y = jnp.append(X, X[-1]), jnp.append(Y, surface.top)
    x, y = surface.x + section.origin[0], surface.y + section.origin[1]
    data = {"points": jnp.stack([x + surface.heading * X, y + Y], axis=1)}
    if surface.circle is None:
        return data
    return data | {"xc": x + surface.heading * surface.circle[0], "yc": y + surface.circle[1], "r": surface.circle[2]}
