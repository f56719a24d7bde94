"""The model ``slope``: its inputs, and the way from them to a factor of safety."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import jax
import numpy as np

import geobeta as gb
from geobeta_slope import critical_surface, drawing, given_surface, input_checks, parts
from geobeta_slope.arrays import pick
from geobeta_slope.audit.section import audit_slope
from geobeta_slope.critical_surface import Outcome
from geobeta_slope.input_checks import Check, one_or_many
from geobeta_slope.jax_bridge import Bridge, Found
from geobeta_slope.mechanics import section
from geobeta_slope.mechanics.procedures import RIGOROUS
from geobeta_slope.parts import Circle, Crack, Layer, Limits, Nail, Points
from geobeta_slope.search.kept_surfaces import Library

Procedure = Literal["ordinary", "bishop", "janbu", "janbu_corrected", "spencer", "morgenstern_price"]
_FACTORS = ("fs", "fs_circle", "fs_polyline")


def _is_fixed(inputs: Mapping[str, Any]) -> bool:
    """Whether a surface is given. Keys that contradict each other are refused here."""
    if inputs["circle"] is not None and inputs["polyline"] is not None:
        raise gb.InputError("is given beside a circle; keep one of them", "model.polyline")
    if (procedure := parts.procedures_of(inputs).get("polyline")) in parts.CIRCULAR:
        raise gb.InputError(f'{procedure} holds only for circles; for a polyline use "spencer"', "model.procedure")
    is_fixed = inputs["circle"] is not None or inputs["polyline"] is not None
    if is_fixed and inputs["limits"] is not None:
        raise gb.InputError("confine a search, but the surface is given; remove one of the two", "model.limits")
    return is_fixed


def _is_traced(*arrays: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arrays))


def _setup(**inputs: Any) -> Library | None:
    inputs = {"limits": None, **inputs}
    if _is_fixed(inputs):
        return None
    if not _is_traced(inputs):
        return critical_surface.setup(inputs, critical_surface.plan_of(inputs))
    bridge, numbers = Bridge.of(inputs, critical_surface.plan_of(inputs))
    return bridge.setup(numbers)


def _search(inputs: Mapping[str, Any]) -> gb.Search | None:
    if _is_fixed(inputs):
        return None
    outputs, with_fields = (_FACTORS, 50.0) if inputs["surface"] == "follow" else ((), 5.0)
    return gb.Search(
        outputs, critical_surface.learn, critical_surface.check, critical_surface.competing, Found.at, with_fields
    )


def _seconds(inputs: Mapping[str, Any]) -> float:
    """Measured, for a slice of one soil: 40 ns to cut and solve it by Bishop, and a search keeps about ten surfaces."""
    rigorous = sum(procedure in RIGOROUS for procedure in parts.procedures_of(inputs).values())
    if _is_fixed(inputs):
        corners = len(inputs["ground"]) + 3 * len(inputs["layers"]) + 3 * len(inputs["nails"])
        return 1.6e-7 * inputs["slices"] * (0.5 + corners / 14 + (inputs["water_table"] is not None) + 3 * rigorous)
    surfaces = 10 if inputs["surface"] == "follow" else 2
    return (
        4e-8 * inputs["slices"] * surfaces * (1 + 3 * rigorous + 0.2 * (len(inputs["layers"]) + len(inputs["nails"])))
    )


@gb.model(
    limit_states={"stability": "fs - 1"},
    outputs={
        "fs": gb.Input(meaning="factor of safety: the divisor of all strengths that brings failure"),
        "fs_circle": gb.Input(meaning="the least among circles", since="0.2.0"),
        "fs_polyline": gb.Input(meaning="the least among polylines", since="0.2.0"),
    },
    section=gb.Section(extent=section.extent, draw=drawing.draw),
    solver=gb.Solver(
        setup=_setup,
        search=_search,
        audit=lambda _: gb.Audit(as_typed=audit_slope),
        seconds=_seconds,
        second_derivatives=False,
    ),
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
    search: Annotated[
        Literal["auto", "circle", "polyline"], gb.Input(meaning="the surfaces to search among; auto is both")
    ] = "auto",
    circle: Annotated[Circle | None, gb.Input(meaning="a fixed surface, in place of a search")] = None,
    polyline: Annotated[Points | None, gb.Input("m", 2, 200, "a fixed surface, in place of a search")] = None,
    surface: Annotated[
        Literal["follow", "held"], gb.Input(meaning="search again for each sample, or keep the surface of the means")
    ] = "follow",
    min_depth: Annotated[
        float | None, gb.Input("m", above=0, meaning="of a searched surface; by default 2% of the height, up to 0.2 m")
    ] = None,
    optimizer: Annotated[str | None, gb.Input(meaning='one to search the circles at the means, such as "pso"')] = None,
    setup: Any = None,
    at_means: bool = False,
    limits: Annotated[Limits | None, gb.Input(meaning="confine the search, to study one mechanism")] = None,
) -> dict[str, Any]:
    """Limit equilibrium of a slope in plane strain, on its critical or a given surface.

    The slope may face either way. Besides fs, it gives the surface as plain data.
    """
    inputs = {name: value for name, value in locals().items() if name not in ("setup", "at_means")}
    if _is_fixed(inputs):
        return given_surface.analysed(inputs)
    plan = critical_surface.plan_of(inputs)
    if isinstance(setup, Found):
        bridge, numbers = Bridge.of(inputs, plan)
        factors = bridge.factors(setup, numbers)
        return _named(inputs, factors[setup.governs], factors)
    outcome, stated = _searched(inputs, setup, at_means)
    input_checks.state(stated)
    found = {"points": one_or_many(outcome.points)}
    if "circle" in plan.procedures:
        found |= dict(zip(("xc", "yc", "r"), one_or_many(outcome.circle), strict=True))
    if len(plan.procedures) > 1:
        found["is_circle"] = one_or_many(outcome.governs) == 0
    return _named(inputs, pick(outcome.factors, outcome.governs), outcome.factors) | {"surface": found}


def _searched(inputs: Mapping[str, Any], setup: Library | None, at_means: bool) -> tuple[Outcome, list[Check]]:
    plan, library = critical_surface.plan_of(inputs), _setup(**inputs) if setup is None else setup
    assert library is not None
    if not _is_traced(inputs, library):
        return critical_surface.outcome(inputs, plan, jax.tree.map(np.asarray, library), at_means)
    bridge, numbers = Bridge.of(inputs, plan, at_means)
    return bridge.outcome(library, numbers)


def least_factor(inputs: Mapping[str, Any], setup: Library | None, at_means: bool) -> Any:
    """The ``fs`` of a searched slope. It states no conditions, so it may be called within a ``lax.cond``."""
    outcome = _searched(inputs, setup, at_means)[0]
    return one_or_many(pick(outcome.factors, outcome.governs))


def _named(inputs: Mapping[str, Any], fs: Any, factors: Any) -> dict[str, Any]:
    rows = [fs, *(factors if inputs["search"] == "auto" else ())]
    return dict(zip(_FACTORS, map(one_or_many, rows), strict=False))
