"""A slope's inputs as arrays, checked, with the first point of the ground as the origin."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import geobeta as gb
from geobeta_slope.lines import TINY, Line, over_segments, unit
from geobeta_slope.parts import Layer, Nail, Points

TOLERANCE = 0.01
"""Metres by which lines that should meet may miss each other."""
_UNLIMITED = 1e12


class Soils(NamedTuple):
    """A row for each layer. ``wet`` is 1 where the water table applies, and ``fixed_ref`` where ``c_ref_y`` is given.

    ``fields`` holds the grid of each property that varies in space, by its name and layer; its row has its average.
    """

    c: Array
    tan_phi: Array
    gamma: Array
    ru: Array | None
    wet: Array
    c_gradient: Array | None
    c_ref_y: Array
    fixed_ref: Array
    fields: dict[tuple[str, int], Array]


class Nails(NamedTuple):
    """A row for each nail, with forces for a metre of slope. ``heading`` is the sign of its direction in x."""

    x: Array
    y: Array
    heading: Array
    cos: Array
    sin: Array
    length: Array
    bonded: Array
    tensile: Array
    bond: Array
    plate: Array
    passive: Array
    tangent: Array


class Section(NamedTuple):
    """``pressure`` is the vertical load on the ground, and ``knots`` the distances along it where anything changes."""

    origin: Array
    ground: Line
    along: Array
    knots: Array
    load_edges: Array | None
    base: Array
    relief: Array
    least_depth: Array
    tops: Line | None
    soils: Soils
    water: Line | None
    gamma_w: Array
    pressure: Line | None
    line_loads: Array | None
    crack: Array | None
    kh: Array
    kv: Array
    nails: Nails | None

    def point(self, distance: Array) -> tuple[Array, Array]:
        """The point of the ground at a distance along it."""
        x, y = Line(jnp.stack([self.along] * 2), jnp.stack(self.ground)).at(distance)
        return x, y

    def field_at(self, grid: Array, x: Array, y: Array) -> Array:
        """The grid lies over the whole width, from the base to the highest ground."""
        shares = x / self.ground.x[-1], (y - self.base) / (self.ground.y.max() - self.base)
        places = [unit(share) * (size - 1) for share, size in zip(shares, grid.shape, strict=True)]
        i, j = (jnp.minimum(place.astype(int), size - 2) for place, size in zip(places, grid.shape, strict=True))
        a, b, flat, at = places[0] - i, places[1] - j, grid.ravel(), i * grid.shape[1] + j
        low, high = (flat[start] + b * (flat[start + 1] - flat[start]) for start in (at, at + grid.shape[1]))
        return low + a * (high - low)


def extent(ground: Points, base: float, **_: Any) -> tuple[Array, Array]:
    """The width and the height that a random field lies over."""
    x, y = jnp.array(ground).T
    return jnp.ptp(x), y.max() - base


def line_of(points: Any, origin: Any, key: str) -> Line:
    """From either end. A single level becomes a level line."""
    if not isinstance(points, tuple):
        return Line(jnp.array([0.0, 1.0]), jnp.full(2, points - origin[1]))
    gb.require(len(points) >= 2, key, "needs at least two points, as [[x, y], [x, y]]")
    array = jnp.array([*points, *[(0.0, 0.0)] * (2 - len(points))])
    backwards = array[-1, 0] < array[0, 0]
    turned = jnp.diff(array[:, 0]) * jnp.where(backwards, -1, 1) < -TINY
    index = jnp.argmax(turned) + 1
    message = "turns back at point [{:g}], where x is {:g}; give the points in order of x, without overhangs"
    gb.require(~turned.any(), key, message, index, array[index, 0])
    array = jnp.where(backwards, array[::-1], array) - origin
    return Line(array[:, 0], array[:, 1])


def check_section(inputs: Mapping[str, Any]) -> None:
    """State the conditions on a section, for another model that takes the same inputs."""
    build({"tension_crack": None, "min_depth": None, **inputs})


def build(inputs: Mapping[str, Any]) -> Section:
    ground = line_of(inputs["ground"], jnp.zeros(2), "ground")
    origin = jnp.stack([ground.x[0], ground.y[0]])
    ground, base = Line(ground.x - origin[0], ground.y - origin[1]), inputs["base"] - origin[1]
    gb.require(ground.x[-1] > 0, "ground", "has no width; give points at different x")
    ground = ground.widened()
    lowest = jnp.argmin(ground.y)
    message = "is {:g}, above the ground's point at x = {:g}, y = {:g}; lower it to that level or below"
    gb.require(
        base <= ground.y[lowest] + TINY, "base", message, inputs["base"], *(jnp.stack(ground)[:, lowest] + origin)
    )
    along = jnp.append(0.0, jnp.cumsum(jnp.sqrt(jnp.diff(ground.x) ** 2 + jnp.diff(ground.y) ** 2 + TINY**2)))
    relief = jnp.maximum(jnp.ptp(ground.y), 0.1 * (ground.y.max() - base))
    water = None if inputs["water_table"] is None else line_of(inputs["water_table"], origin, "water_table")
    edges, pressure, line_loads = _loads(inputs, origin, ground, water)
    crack = inputs["tension_crack"]
    if crack is not None:
        message = "is {:g} m, more than the crack's depth of {:g} m"
        gb.require(
            crack.water_depth <= crack.depth, "tension_crack.water_depth", message, crack.water_depth, crack.depth
        )
        crack = jnp.stack([crack.depth, crack.depth if crack.filled else crack.water_depth])
    tops = _tops(inputs["layers"], origin, ground, base)
    load_edges = _along(ground, along, jnp.stack(edges)) if edges else None
    knots = [item for item in (along, load_edges, tops and _outcrops(tops, ground, along)) if item is not None]
    return Section(
        origin,
        ground,
        along,
        jnp.sort(jnp.concatenate(knots)) if len(knots) > 1 else along,
        load_edges,
        base,
        relief,
        0.02 * relief if inputs["min_depth"] is None else inputs["min_depth"],
        tops,
        _soils(inputs["layers"], origin),
        water,
        inputs["gamma_w"],
        pressure,
        line_loads,
        crack,
        inputs["kh"],
        inputs["kv"],
        _nails(inputs["nails"], origin, ground) if inputs["nails"] else None,
    )


def _tops(layers: Sequence[Layer], origin: Array, ground: Line, base: Array) -> Line | None:
    """Where a top is above the ground, the ground cuts it off. Where two tops cross, the later layer prevails."""
    for i, layer in enumerate(layers[1:], start=1):
        gb.require(layer.top is not None, f"layers[{i}].top", "is missing: each layer but the first needs its top")
    lines = [
        ground if layer.top is None else line_of(layer.top, origin, f"layers[{i}].top").widened()
        for i, layer in enumerate(layers)
    ]
    if len(lines) == 1 and layers[0].top is None:
        return None
    most = max(len(line.x) for line in lines)
    both = Line(
        *(jnp.stack([jnp.pad(row, (0, most - len(row)), "edge") for row in rows]) for rows in zip(*lines, strict=True))
    )
    corners = jnp.concatenate([both.x.ravel(), ground.x])
    x = jnp.clip(jnp.concatenate([corners - TOLERANCE, corners + TOLERANCE]), TOLERANCE, ground.x[-1] - TOLERANCE)
    surface = ground.at(x)
    levels = jnp.clip(both.at(x), base, surface)
    if layers[0].top is not None:
        gap = surface - levels[0]
        message = (
            "is below the ground at x = {:g}, which leaves a gap; remove it, as the first layer starts at the ground"
        )
        gb.require(gap.max() <= TOLERANCE, "layers[0].top", message, x[jnp.argmax(gap)] + origin[0])
    rise = jnp.diff(levels, axis=0)
    crosses, present, where = rise.max(axis=1) > TOLERANCE, rise.min(axis=1) < -TOLERANCE, x[jnp.argmax(rise, axis=1)]
    ends = both.x[:, [0, -1]]
    buried = (ends > TOLERANCE) & (ends < ground.x[-1] - TOLERANCE) & (both.y[:, [0, -1]] > base + TOLERANCE)
    buried &= both.y[:, [0, -1]] < ground.at(ends + np.array([-TOLERANCE, TOLERANCE])) - 5 * TOLERANCE
    for i, layer in enumerate(layers[1:]):
        key, place = f"layers[{i + 1}].top", where[i] + origin[0]
        message = f"is above the top of layers[{i}] at x = {{:g}}"
        gb.require(
            present[i] | ~crosses[i], key, f"{message} and nowhere below it; list layers from the top down", place
        )
        gb.caution(~crosses[i], key, f"{message}, so it cuts that layer out there", place)
        if isinstance(layer.top, tuple):
            message = "ends inside the soil at x = {:g}, and is continued level from there"
            gb.caution(~buried[i + 1].any(), key, message, ends[i + 1, jnp.argmax(buried[i + 1])] + origin[0])
    most = max(len(line.x) for line in lines[1:] or lines)
    return Line(both.x[1:, :most], both.y[1:, :most]) if len(lines) > 1 else None


def _along(ground: Line, along: Array, x: Array) -> Array:
    """Distances along the ground. One at a corner moves with that, as a surface that ends there would."""
    found = Line(ground.x, along).at(x)
    corner = along[jnp.argmin(jnp.abs(found[:, None] - along), axis=1)]
    return jnp.where(jnp.abs(found - corner) < 1e-6, corner, found)


def _outcrops(tops: Line, ground: Line, along: Array) -> Array:
    """The first and last distance along the ground at which each top comes out; or the start, if it never does."""
    cover = ground.y - tops.at(ground.x)
    crosses = (cover[:, 1:] > 1e-6) != (cover[:, :-1] > 1e-6)
    places = along[:-1] - jnp.diff(along) * cover[:, :-1] / jnp.where(crosses, jnp.diff(cover), 1.0)
    last = jnp.max(jnp.where(crosses, places, 0.0), axis=1)
    return jnp.clip(jnp.append(jnp.min(jnp.where(crosses, places, last[:, None]), axis=1), last), 0.0, along[-1])


def _column(rows: Sequence[Any], name: str, default: Any = 0.0) -> Array:
    return jnp.array([default if getattr(row, name) is None else getattr(row, name) for row in rows], float)


def _soils(layers: Sequence[Layer], origin: Array) -> Soils:
    def given(name: str) -> Any:
        return np.array([getattr(layer, name) is not None for layer in layers], float)

    for i, layer in enumerate(layers):
        if layer.c_ref_y is not None:
            gb.require(layer.c_gradient is not None, f"layers[{i}].c_ref_y", "has no effect without c_gradient; add it")
    fields = {
        (name, i): jnp.asarray(values)
        for i, layer in enumerate(layers)
        for name, values in (("c", layer.c), ("phi", layer.phi), ("gamma", layer.gamma))
        if jnp.ndim(values)
    }
    averages: list[Any] = [
        {name: grid.mean() for (name, k), grid in fields.items() if k == i} for i in range(len(layers))
    ]
    layers = [layer._replace(**own) for layer, own in zip(layers, averages, strict=True)]
    return Soils(
        _column(layers, "c"),
        jnp.tan(jnp.radians(_column(layers, "phi"))),
        _column(layers, "gamma"),
        _column(layers, "ru") if given("ru").any() else None,
        1 - given("ru"),
        _column(layers, "c_gradient") if given("c_gradient").any() else None,
        _column(layers, "c_ref_y") - origin[1],
        given("c_ref_y"),
        fields,
    )


def _loads(inputs: Mapping[str, Any], origin: Array, ground: Line, water: Line | None) -> tuple[list[Any], Any, Any]:
    """The x of every load's edges, the pressure of surcharges and free water, and the line loads."""
    edges, xs, qs = [], [], []
    for i, load in enumerate(inputs["surcharges"]):
        x0, x1 = load.x0 - origin[0], load.x1 - origin[0]
        gb.require(x0 < x1, f"surcharges[{i}]", "runs from {:g} to {:g}; x0 must be below x1", load.x0, load.x1)
        gb.require((x1 > 0) & (x0 < ground.x[-1]), f"surcharges[{i}]", "is beyond the ends of the ground; extend that")
        edges += [x0, x1]
        # A hair inwards, so that a load which starts at a vertical face lies behind it, and not on the kink.
        xs.append(jnp.array([[x0 + 1e-7, x1 - 1e-7]]))
        qs.append(jnp.array([[load.q, load.q]]))
    if water is not None:
        # Between the corners of both lines the depth of free water is linear, until it ends at a shore.
        # Corners that the lines share are kept apart, so that either can move.
        corners = jnp.sort(jnp.clip(jnp.concatenate([ground.x, water.x + 1e-5]), 0.0, ground.x[-1]))
        inner = corners[:-1] + jnp.diff(corners) * np.array([[0.25], [0.75]])
        near, far = jnp.where(jnp.diff(corners) > TINY, water.at(inner) - ground.at(inner), 0.0)
        depths = jnp.stack([1.5 * near - 0.5 * far, 1.5 * far - 0.5 * near])
        left, right = depths = depths - lax.stop_gradient(jnp.where(jnp.abs(depths) < TINY, depths, 0.0))
        shore = corners[:-1] + jnp.diff(corners) * unit(left / jnp.where(left * right < 0, left - right, 1.0))
        start, end = jnp.where((left < 0) & (right > 0), shore, corners[:-1]), corners[1:]
        end = jnp.where((left > 0) & (right < 0), shore, end)
        xs.append(jnp.stack([start, end], axis=1))
        # At a depth of exactly zero, the other end decides whether a change counts.
        wet = (1 + jnp.sign(jnp.where(depths == 0, depths[::-1], depths))) / 2
        qs.append(inputs["gamma_w"] * (wet * depths).T)
    line_loads = jnp.array([(load.x - origin[0], load.p) for load in inputs["line_loads"]]).reshape(-1, 2)
    for i, (x, _) in enumerate(line_loads):
        gb.require(
            (x >= 0) & (x <= ground.x[-1]), f"line_loads[{i}].x", "is beyond the ends of the ground; extend that"
        )
        edges.append(x)
    pressure = Line(jnp.concatenate(xs), jnp.concatenate(qs)) if xs else None
    return edges, pressure, line_loads if len(line_loads) else None


def load_up_to(pressure: Line, x: Array) -> Array:
    """The vertical force on the ground left of x. Each row of ``pressure`` is a trapezoid."""

    def term(x: Array, start: Array, width: Array, first: Array, growth: Array) -> Array:
        within = jnp.clip(x - start, 0.0, width)
        return within * (first + growth * within)

    width = jnp.maximum(jnp.diff(pressure.x)[:, 0], TINY)
    return over_segments(term, x, pressure.x[:, 0], width, pressure.y[:, 0], jnp.diff(pressure.y)[:, 0] / (2 * width))


def _nails(nails: Sequence[Nail], origin: Array, ground: Line) -> Nails:
    x, y = (jnp.array([nail.head for nail in nails]) - origin).T
    length, spacing, angle = (
        _column(nails, "length"),
        _column(nails, "spacing"),
        jnp.radians(_column(nails, "inclination")),
    )
    near, far, behind, ahead = ground.at(jnp.stack([x - 0.1, x + 0.1, x - length, x + length]))
    rise = (far - near) + 1e-3 * (ahead - behind)
    bonded = jnp.array([nail.length if nail.bond_length is None else nail.bond_length for nail in nails])
    for i, nail in enumerate(nails):
        message = "is {:g} m above the ground; put it on the face"
        height = y[i] - jnp.maximum(near[i], far[i])
        gb.require(height < 0.1, f"nails[{i}].head", message, height)
        gb.require(
            rise[i] != 0, f"nails[{i}].head", "is on level ground, so the nail has no direction; put it on the face"
        )
        if nail.bond_length is not None:
            gb.require(bonded[i] <= length[i], f"nails[{i}].bond_length", "exceeds the length of {:g} m", length[i])
    tensile, bond, plate = (_column(nails, name, _UNLIMITED) / spacing for name in ("tensile", "bond", "plate"))
    # Without a bond to share the load, the head carries all of it.
    tensile = jnp.where(np.array([nail.bond is None for nail in nails]), jnp.minimum(tensile, plate), tensile)
    passive = jnp.array([nail.convention == "passive" for nail in nails], float)
    tangent = jnp.array([nail.orientation == "tangent" for nail in nails], float)
    return Nails(
        x, y, jnp.sign(rise), jnp.cos(angle), jnp.sin(angle), length, bonded, tensile, bond, plate, passive, tangent
    )
