"""A slope without a given surface, in NumPy, at any number of points: from its inputs to what a search finds."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

import geobeta as gb
from geobeta_slope import input_checks, parts
from geobeta_slope.arrays import Array, ByValue, joined, namespace, pick, stacked
from geobeta_slope.input_checks import Check
from geobeta_slope.mechanics import section
from geobeta_slope.mechanics.procedures import RIGOROUS
from geobeta_slope.search import kept_surfaces, mechanisms, polylines, region as regions
from geobeta_slope.search.kept_surfaces import Least, Library
from geobeta_slope.search.multistart import Plan
from geobeta_slope.search.region import CRACK, Region

Inputs = Mapping[str, Any]
# When to warn.
_NEAR_FAILURE = 1.1  # a sample's stand-in factor matters below this
_NEAR_END, _OVER_BASE = 0.01, 0.02  # of the slide's width, from an end of the ground; of the relief, for soil there
_NEAR_MIN_DEPTH = 1.25
_CIRCLES_LOWER, _UNSOLVED_LOWER = 0.95, 0.99  # Bishop's factor on circles that were passed over, over the critical one


class Outcome(NamedTuple):
    """``factors`` has a row for each shape, and ``governs`` picks the one of ``points``, from the toe up.

    ``circle`` is the centre and radius of the least circle.
    """

    factors: Array
    governs: Array
    points: Array
    circle: Array


class _Traits(NamedTuple):
    """Of one surface at each point. ``end`` is the x of an end of the ground that it reaches, or NaN."""

    points: Array
    end: Array
    shallow: Array
    stands_in: Array


def plan_of(inputs: Inputs) -> Plan:
    procedures, optimizer = parts.procedures_of(inputs), inputs["optimizer"]
    if optimizer is not None and "circle" not in procedures:
        raise gb.InputError('searches only circles; remove it, or set search = "auto"', "model.optimizer")
    return Plan(procedures, inputs["slices"], optimizer and gb.lookup("optimizer", optimizer, "model.optimizer"))


def region_of(inputs: Inputs) -> Region:
    return _built(inputs)[0]


def _built(inputs: Inputs) -> tuple[Region, list[Check]]:
    """With the conditions on its section. Both are remembered while no geometry varies."""
    inputs = section.with_points(inputs)
    if namespace(inputs["base"]) is not np:
        return regions.build(inputs, section.geometry(inputs)), []
    outline = section.without_materials(inputs)
    region, stated = (_outlined if section.count_points(outline) == 1 else _outlined.__wrapped__)(ByValue(outline))
    return region._replace(materials=section.materials(inputs)), stated


@functools.lru_cache(maxsize=8)
def _outlined(key: ByValue[Inputs]) -> tuple[Region, list[Check]]:
    geometry = section.geometry(key.record)
    return regions.build(key.record, geometry), [*input_checks.of_section(key.record, geometry)]


@np.errstate(all="ignore")
def setup(inputs: Inputs, plan: Plan) -> Library:
    """Empty for a section that the model will refuse."""
    region, stated = _built(inputs)
    sound = all(np.all(check.holds) for check in stated if check.fatal) and region.least_depth[0] > 0
    empty = kept_surfaces.empty(plan)
    if not (sound and np.isfinite(region.knots).all()):
        return empty
    return gb.remembered(kept_surfaces.at_means, region, plan, like=empty)


@np.errstate(all="ignore")
def learn(library: Library, inputs: Inputs) -> Library:
    return gb.remembered(kept_surfaces.learnt, region_of(inputs), plan_of(inputs), library, like=library)


@np.errstate(all="ignore")
def check(library: Library, inputs: Inputs) -> tuple[Library, Array]:
    like = library, np.zeros(1)
    return gb.remembered(kept_surfaces.checked, region_of(inputs), plan_of(inputs), library, like=like)


@np.errstate(all="ignore")
def competing(library: Library, at_means: Inputs, inputs: Inputs) -> tuple[list[dict[str, Any]], Array]:
    return mechanisms.competing(region_of(at_means), region_of(inputs), plan_of(inputs), library)


def governing(found: Mapping[str, Least], library: Library, held: bool) -> Array:
    """The index of the shape that governs. A held surface keeps the shape that it has at the means."""
    return np.argmin([item.value for item in found.values()], axis=0) if not held else library.first.astype(int)


@np.errstate(all="ignore")
def outcome(inputs: Inputs, plan: Plan, library: Library, at_means: bool) -> tuple[Outcome, list[Check]]:
    (region, stated), held = _built(inputs), at_means or inputs["surface"] == "held"
    found = kept_surfaces.least(region, plan, library, held)
    factors, governs = np.stack([item.value for item in found.values()]), governing(found, library, held)
    each = [_traits(region, plan, item) for item in found.values()]
    traits = _Traits(*(np.where(governs == 0, *pair) for pair in zip(each[0], each[-1], strict=True)))
    circle = np.zeros((3, 1))
    if "circle" in found and (arcs := found["circle"].placed.surface).circle is not None:
        (X, Y, radius), (x, y) = arcs.circle, region.geometry.origin
        circle = _chosen(stacked(np, [x + arcs.x + arcs.heading * X, y + arcs.y + Y, radius]), found["circle"].choice)
    stated = [*stated, *_checks(inputs, plan, region, library, pick(factors, governs), traits, at_means)]
    return Outcome(np.where(np.isfinite(factors), factors, np.nan), governs, traits.points, circle), stated


def _chosen(array: Array, index: Array) -> Array:
    return np.take_along_axis(array, index.reshape((1,) * (array.ndim - 1) + (-1,)), axis=-2)[..., 0, :]


def _traits(region: Region, plan: Plan, found: Least) -> _Traits:
    geometry, trials, surface = region.geometry, found.placed.trials, found.placed.surface
    x, y = surface.section_x, surface.section_y
    depth = np.maximum((geometry.ground.at(x[1:-1]) - y[1:-1]).max(axis=0), surface.top - surface.Y[-1])
    ends, along = trials[:CRACK], region.along[-1]
    near = np.minimum(ends, along - ends) < _NEAR_END * surface.X[-1]
    near &= region.track.y.at(ends) > geometry.base + _OVER_BASE * region.relief
    end = np.where(near.any(axis=0), pick(region.track.x.at(ends), near.argmax(axis=0)) + geometry.origin[0], np.nan)
    # Every shape has as many points, and any crack is the last piece.
    edges = np.minimum(
        np.arange(max(plan.slices, polylines.SEGMENTS * (len(plan.procedures) > 1), len(x) - 1) + 1), len(x) - 1
    )
    x, y = x[edges], y[edges]
    if geometry.crack is not None:
        x, y = joined(np, [x, x[-1:]]), joined(np, [y, (surface.y + surface.top)[None]])
    points = np.swapaxes(stacked(np, [x + geometry.origin[0], y + geometry.origin[1]]), 0, 1)
    shallow = depth < _NEAR_MIN_DEPTH * region.least_depth
    points, end, shallow = (_chosen(array, found.choice) for array in (points, end, shallow))
    return _Traits(points, end, shallow, found.stands_in)


def _checks(
    inputs: Inputs, plan: Plan, region: Region, library: Library, fs: Array, traits: _Traits, at_means: bool
) -> Iterator[Check]:
    causes = "limits, " * (inputs["limits"] is not None) + "ground, base and min_depth"
    yield Check(np.isfinite(fs), "search", f"finds no admissible surface that anything drives; check the {causes}")
    message = (
        "the critical surface reaches its end at x = {:g}, a limit of the search, so a worse one may lie beyond; "
        "extend it"
    )
    yield Check(np.isnan(traits.end), "ground", message, (traits.end,), False)
    message = "the critical surface is as shallow as the search allows ({:.2g} m)"
    if inputs["min_depth"] is None:
        message += (
            ", as where the soil has almost no cohesion. If so thin a slide does not matter, give the depth that does"
        )
    else:
        message += ", so a shallower slide may be less safe; lower min_depth to find it"
    yield Check(~traits.shallow, "min_depth", message, (region.least_depth,), False)
    if (procedure := [*plan.procedures.values()][-1]) in RIGOROUS:
        message = (
            f"{procedure} has no sound solution on the critical surface, as where stiff soil over a seam is in "
            "tension. A simpler factor stands in, raised by a margin, and may be 15% too high; add a tension_crack, "
            'or check with procedure = "janbu_corrected" or with slope_fe'
        )
        yield Check(~(traits.stands_in & (at_means | (fs < _NEAR_FAILURE))), "procedure", message, (), False)
    if "circle" not in plan.procedures:
        message = 'circles are {:.0%} lower by bishop than any polyline found; set search = "auto" to count them'
        yield Check(~(library.skipped < _CIRCLES_LOWER), "search", message, (1 - library.skipped,), False)
    if (procedure := plan.procedures.get("circle", "")) in RIGOROUS:
        message = f"{procedure} has no solution on circles that bishop puts {{:.0%}} lower; check with bishop"
        yield Check(~(library.skipped < _UNSOLVED_LOWER), "procedure", message, (1 - library.skipped,), False)
