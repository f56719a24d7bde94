"""The conditions on a slope's inputs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import geobeta as gb
from geobeta_slope.arrays import TINY, Array, clip, joined, namespace, pick, stacked, steps
from geobeta_slope.mechanics import section
from geobeta_slope.mechanics.lines import STEP_WIDTH, Line
from geobeta_slope.mechanics.nails import BESIDE_HEAD
from geobeta_slope.mechanics.section import TOLERANCE, Geometry
from geobeta_slope.parts import Layer, Limits

_MOST_ABOVE_GROUND = 0.1  # m, for the head of a nail
_BEYOND = "is beyond the ends of the ground; extend that"


class Check(NamedTuple):
    """The arguments of ``gb.require``, or of ``gb.caution`` if it is not ``fatal``."""

    holds: Any
    key: str
    message: str
    values: tuple[Array, ...] = ()
    fatal: bool = True


def state(checks: Iterable[Check]) -> None:
    for holds, key, message, values, fatal in checks:
        (gb.require if fatal else gb.caution)(one_or_many(holds), key, message, *map(one_or_many, values))


def one_or_many(array: Any) -> Any:
    """Without its last axis, if that has one point."""
    return array[..., 0] if np.shape(array)[-1:] == (1,) else array


def check_section(inputs: Mapping[str, Any]) -> None:
    """State the conditions on a section, for another model that takes the same inputs."""
    inputs = section.with_points({"tension_crack": None, **inputs})
    state(of_section(inputs, section.geometry(inputs)))


def of_section(inputs: Mapping[str, Any], geometry: Geometry) -> Iterator[Check]:
    """From inputs ``with_points``. The same structure always gives the same checks, whatever its numbers."""
    ground, origin = geometry.ground, geometry.origin
    yield from of_line(inputs["ground"], "ground")
    yield Check(ground.x[-1] > STEP_WIDTH * len(ground.x), "ground", "has no width; give points at different x")
    lowest = ground.y.argmin(axis=0)
    x, y = pick(ground.x, lowest), pick(ground.y, lowest)
    message = "is {:g}, above the ground's point at x = {:g}, y = {:g}; give an elevation at or below that"
    yield Check(geometry.base <= y + TINY, "base", message, (inputs["base"], x + origin[0], y + origin[1]))
    yield from of_line(inputs["water_table"], "water_table")
    yield from _of_loads(inputs, geometry)
    if (crack := inputs["tension_crack"]) is not None:
        message, depths = "is {:g} m, more than the crack's depth of {:g} m", (crack.water_depth, crack.depth)
        yield Check(crack.water_depth <= crack.depth, "tension_crack.water_depth", message, depths)
    yield from _of_layers(inputs["layers"], geometry)
    yield from _of_nails(inputs, geometry)
    if inputs.get("limits") is not None:
        yield from _of_limits(inputs["limits"], geometry)


def of_line(points: Any, key: str) -> Iterator[Check]:
    if not isinstance(points, tuple):
        return
    yield Check(len(points) >= 2, key, "needs at least two points, as [[x, y], [x, y]]")
    xp = namespace(*(x for x, _ in points))
    x = section.coordinates(points, xp)[0]
    turned = steps(x) * xp.where(x[-1] < x[0], -1, 1) < -TINY
    index = turned.argmax(axis=0) + 1
    message = "turns back at point [{:g}], where x is {:g}; give the points in order of x, without overhangs"
    yield Check(~turned.any(axis=0), key, message, (index, pick(x, index)))


def _of_loads(inputs: Mapping[str, Any], geometry: Geometry) -> Iterator[Check]:
    width = geometry.ground.x[-1]
    for i, (load, strip) in enumerate(zip(inputs["surcharges"], geometry.surcharges, strict=True)):
        key = f"surcharges[{i}]"
        yield Check(load.x0 < load.x1, key, "runs from {:g} to {:g}; x0 must be below x1", (load.x0, load.x1))
        yield Check((strip.x1 > 0) & (strip.x0 < width), key, _BEYOND)
    for i, (x, _) in enumerate(geometry.line_loads):
        yield Check((x >= 0) & (x <= width), f"line_loads[{i}].x", _BEYOND)


def _of_layers(layers: Sequence[Layer], geometry: Geometry) -> Iterator[Check]:
    for i, layer in enumerate(layers):
        if i:
            yield Check(layer.top is not None, f"layers[{i}].top", "is missing: each layer but the first needs its top")
        yield from of_line(layer.top, f"layers[{i}].top")
        if layer.c_ref_y is not None:
            yield Check(
                layer.c_gradient is not None, f"layers[{i}].c_ref_y", "has no effect without c_gradient; add it"
            )
    above = geometry.ground
    if layers[0].top is not None:
        above = section.line_of(layers[0].top, geometry.origin)
        x, gap = _rise(geometry, above, geometry.ground)
        message = (
            "is below the ground at x = {:g}, which leaves a gap; remove it, as the first layer starts at the ground"
        )
        yield Check(gap.max(axis=0) <= TOLERANCE, "layers[0].top", message, (pick(x, gap.argmax(axis=0)),))
    for i, (layer, top) in enumerate(zip(layers[1:], geometry.tops, strict=True), start=1):
        (x, rise), key, above = _rise(geometry, above, top), f"layers[{i}].top", top
        crosses, place = rise.max(axis=0) > TOLERANCE, (pick(x, rise.argmax(axis=0)),)
        message = f"is above the top of layers[{i - 1}] at x = {{:g}}"
        present = rise.min(axis=0) < -TOLERANCE
        cure = "list layers from the top down, with elevations and not depths"
        yield Check(present | ~crosses, key, f"{message} and nowhere below it; {cure}", place)
        yield Check(~crosses, key, f"{message}, so it cuts that layer out there", place, False)
        if isinstance(layer.top, tuple):
            x, y = top.x[np.array([0, -1])], top.y[np.array([0, -1])]
            buried = (x > TOLERANCE) & (x < geometry.ground.x[-1] - TOLERANCE) & (y > geometry.base + TOLERANCE)
            buried = buried & (y < geometry.ground.at(x + np.array([[-TOLERANCE], [TOLERANCE]])) - 5 * TOLERANCE)
            message = "ends inside the soil at x = {:g}, and is continued level from there"
            yield Check(
                ~buried.any(axis=0), key, message, (pick(x, buried.argmax(axis=0)) + geometry.origin[0],), False
            )


def _rise(geometry: Geometry, first: Line, second: Line) -> tuple[Array, Array]:
    """The user's x beside every corner, and by how much the second line is above the first there, within the soil."""
    xp, ground = namespace(geometry.base), geometry.ground
    corners = joined(xp, [first.x, second.x, ground.x])
    x = clip(xp.concatenate([corners - TOLERANCE, corners + TOLERANCE]), TOLERANCE, ground.x[-1] - TOLERANCE)
    surface = ground.at(x)
    return x + geometry.origin[0], clip(second.at(x), geometry.base, surface) - clip(
        first.at(x), geometry.base, surface
    )


def _of_nails(inputs: Mapping[str, Any], geometry: Geometry) -> Iterator[Check]:
    if (nails := geometry.nails) is None:
        return
    beside = (geometry.ground.at(nails.x + side) for side in (-BESIDE_HEAD, BESIDE_HEAD))
    height = nails.y - namespace(nails.x).maximum(*beside)
    for i, nail in enumerate(inputs["nails"]):
        key, above = f"nails[{i}].head", height[i, 0]
        yield Check(above < _MOST_ABOVE_GROUND, key, "is {:g} m above the ground; put it on the face", (above,))
        yield Check(
            nails.heading[i, 0] != 0, key, "is on level ground, so the nail has no direction; put it on the face"
        )
        if nail.bond_length is not None:
            message = "exceeds the length of {:g} m"
            yield Check(nail.bond_length <= nail.length, f"nails[{i}].bond_length", message, (nail.length,))


def _of_limits(limits: Limits, geometry: Geometry) -> Iterator[Check]:
    xp, ground, (x, y) = namespace(geometry.base), geometry.ground, geometry.origin
    across = stacked(xp, [x, x + ground.x[-1]])
    spans = {"entry": across, "exit": across, "lowest": stacked(xp, [geometry.base + y, ground.y.max(axis=0) + y])}
    for name, (first, last) in spans.items():
        if (given := getattr(limits, name)) is not None:
            key, (low, high) = f"limits.{name}", given
            yield Check(low <= high, key, "runs from {:g} to {:g}; put the smaller value first", (low, high))
            message = "lies outside the section, which runs from {:g} to {:g}; move it inside"
            yield Check((high >= first) & (low <= last), key, message, (first, last))
