"""Where a search may look, and the ends of the surfaces that it tries.

A trial is a column of numbers. The first three are where the surface leaves the ground and where it enters, as
distances along the ground, and the share of a tension crack's depth that it uses; the rest are its shape.

A critical surface tends to pass through a corner of the ground or to follow a stronger layer. A search stops at such
places, so that it reaches them exactly, and a trial is kept ``anchored`` to them. It then moves with the section, which
is what makes its gradient that of the least factor.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, joined, namespace, pick, stacked, steps
from geobeta_slope.mechanics import section
from geobeta_slope.mechanics.lines import HAIR, Line
from geobeta_slope.mechanics.section import Geometry, Materials
from geobeta_slope.mechanics.surfaces import Ends
from geobeta_slope.parts import Limits, Range

EXIT, ENTRY, CRACK, SHAPE = range(4)
_LEAST_DEPTH = 0.2
"""Metres. A default ``min_depth`` is never more, so that a small cut counts beside a large hill."""
_DEPTH_PER_RELIEF = 0.02  # the default ``min_depth`` below that
_LEAST_RELIEF = 0.1  # of the soil's thickness, so that level ground has a scale too
_NARROWEST = 1e-3  # the least width of a slide, in ``min_depth``
_AT_KNOT, _TOUCHING = 1e-7, 1e-6  # m within which a trial ends at a knot, and two places of the section are one
_NO_MATERIALS = Materials((), np.zeros(1), np.zeros(1))


class Track(NamedTuple):
    """The ground, by the distance along it."""

    x: Line
    y: Line


class Floors(NamedTuple):
    """The corners of what a circle may rest on: the bottom alone, and each layer's top with it."""

    x: Array
    y: Array


class Region(NamedTuple):
    """``knots`` are the distances along the ground where anything changes.

    ``ranges`` has the least and the greatest distance of the exit and of the entry. The lowest point of a surface lies
    between ``bottom`` and any ``reach``. ``heading`` is the only one allowed, or 0.
    """

    geometry: Geometry
    materials: Materials
    track: Track
    knots: Array
    ranges: Array
    bottom: Array
    reach: Array | None
    heading: int
    relief: Array
    least_depth: Array
    floors: Floors

    @property
    def along(self) -> Array:
        return self.track.x.x

    def without_materials(self) -> "Region":
        return self._replace(materials=_NO_MATERIALS)


def build(inputs: Mapping[str, Any], geometry: Geometry) -> Region:
    """From inputs ``with_points``."""
    xp, ground, limits = namespace(geometry.base), geometry.ground, inputs["limits"] or Limits()
    lengths = xp.sqrt(steps(ground.x) ** 2 + steps(ground.y) ** 2 + TINY**2)
    along = xp.cumsum(xp.concatenate([0 * lengths[:1], lengths]), axis=0)
    relief = xp.maximum(xp.ptp(ground.y, axis=0), _LEAST_RELIEF * (ground.y.max(axis=0) - geometry.base))
    distance = Line.through(ground.x, along)

    def distances(x: Array) -> Array:
        """One at a corner moves with that, as a surface that ends there would."""
        found = distance.at(x)
        corner = pick(along[:, None], xp.abs(found - along[:, None]).argmin(axis=0))
        return xp.where(xp.abs(found - corner) < _TOUCHING, corner, found)

    def span(given: Range | None) -> Array:
        if given is None:
            return along[np.array([0, -1])]
        return distances(stacked(xp, [given[0] - HAIR, given[1] + HAIR]) - geometry.origin[0])

    ranges = stacked(xp, [span(limits.exit), span(limits.entry)])
    knots = [along, *(_outcrops(top, ground, along) for top in geometry.tops)]
    knots += [ranges[i] for i, given in enumerate((limits.exit, limits.entry)) if given is not None]
    if edges := load_edges(geometry):
        knots.append(distances(stacked(xp, edges)))
    if geometry.nails is not None:
        knots.append(nail_heads(geometry, along))
    bottom, reach = geometry.base, None
    if limits.lowest is not None:
        bottom, reach = xp.maximum(bottom, limits.lowest[0] - geometry.origin[1]), limits.lowest[1] - geometry.origin[1]
        knots.append(_outcrops(section.line_of(limits.lowest[0], geometry.origin), ground, along))
    return Region(
        geometry,
        section.materials(inputs),
        Track(Line.through(along, ground.x), Line.through(along, ground.y)),
        xp.sort(joined(xp, knots), axis=0),
        ranges,
        bottom,
        reach,
        {None: 0, "left": 1, "right": -1}[limits.direction],
        relief,
        xp.minimum(_DEPTH_PER_RELIEF * relief, _LEAST_DEPTH) if inputs["min_depth"] is None else inputs["min_depth"],
        _floors(geometry, bottom),
    )


def load_edges(geometry: Geometry) -> list[Array]:
    return [
        *(x for strip in geometry.surcharges for x in (strip.x0, strip.x1)),
        *(load.x for load in geometry.line_loads),
    ]


def nail_heads(geometry: Geometry, along: Array) -> Array:
    """The distance along the ground at which each nail's line meets it. A slide from there up escapes that nail."""
    xp, nails = namespace(along), geometry.nails
    if nails is None:
        return along[:0]
    X, Y = (
        nails.heading[:, 0] * (geometry.ground.x[:, None] - nails.x[:, 0]),
        geometry.ground.y[:, None] - nails.y[:, 0],
    )
    above, inwards = X * nails.sin[:, 0] + Y * nails.cos[:, 0], X * nails.cos[:, 0] - Y * nails.sin[:, 0]
    crosses = (above[:-1] < 0) != (above[1:] < 0)
    share = xp.where(crosses, -above[:-1] / xp.where(crosses, steps(above), 1.0), 0.0)
    from_head = xp.where(crosses, xp.abs(inwards[:-1] + share * steps(inwards)), np.inf)
    return pick(along[:-1, None] + share * steps(along)[:, None], from_head.argmin(axis=0))


def _outcrops(top: Line, ground: Line, along: Array) -> Array:
    """The first and last distance along the ground at which a top comes out; or the start, if it never does."""
    xp, cover = namespace(along), ground.y - top.at(ground.x)
    crosses = (cover[1:] > _TOUCHING) != (cover[:-1] > _TOUCHING)
    places = along[:-1] - steps(along) * cover[:-1] / xp.where(crosses, steps(cover), 1.0)
    last = xp.where(crosses, places, 0.0).max(axis=0)
    return clip(xp.stack([xp.where(crosses, places, last).min(axis=0), last]), 0.0, along[-1])


def _floors(geometry: Geometry, bottom: Array) -> Floors:
    """Each runs along a top from left to right, and back along the bottom. All have as many points."""
    xp, width = namespace(bottom), geometry.ground.x[-1:]
    x, y = joined(xp, [width + 1, np.full((1, 1), -1.0)]), xp.stack([bottom, bottom])
    lines = [(x, y)]
    for top in geometry.tops:
        wide = [xp.minimum(top.x[:1], -1.0), top.x, xp.maximum(top.x[-1:], width + 1), x]
        lines.append((joined(xp, wide), joined(xp, [top.y[:1], top.y, top.y[-1:], y])))
    places = np.arange(max(len(x) for x, _ in lines))
    padded = ([row[np.minimum(places, len(row) - 1)] for row in rows] for rows in zip(*lines, strict=True))
    return Floors(*(xp.swapaxes(stacked(xp, rows), 0, 1) for rows in padded))


def ends(region: Region, trials: Array) -> Ends:
    xp, crack, places = namespace(trials, region.bottom), region.geometry.crack, trials[:CRACK]
    x, y = (line.at(places) for line in region.track)
    heading, top = xp.where(places[1] > places[0], 1.0, -1.0), y[1] - y[0]
    X, Y = xp.abs(x[1] - x[0]), top if crack is None else top - trials[CRACK] * crack.depth
    valid = ((places >= region.ranges[:, :1] - TINY) & (places <= region.ranges[:, 1:] + TINY)).all(axis=0)
    valid = valid & (_NARROWEST * region.least_depth < X) & (y[0] + xp.minimum(Y, 0.0) >= region.bottom - HAIR)
    if crack is not None:
        valid = valid & (xp.abs(trials[CRACK] - 0.5) <= 0.5)
    if region.heading:
        valid = valid & (heading == region.heading)
    return Ends(x[0], y[0], heading, xp.maximum(X, _TOUCHING), Y, top, valid)


def corners_between(region: Region, trials: Array, heading: Array) -> Array:
    """Which of the ground's inner corners lie between the ends of each trial."""
    along = region.along[1:-1, None]
    return (heading * (along - trials[EXIT]) > _AT_KNOT) & (heading * (trials[ENTRY] - along) > _AT_KNOT)


def anchored_ends(region: Region, trials: Array) -> Array:
    """The ends counted in knots, not in metres."""
    index = np.broadcast_to(np.arange(len(region.knots), dtype=float)[:, None], region.knots.shape)
    counted = Line.through(region.knots, index).at(trials[:CRACK])
    return np.concatenate(
        [np.where(np.abs(counted - counted.round()) < TINY, counted.round(), counted), trials[CRACK:SHAPE]]
    )


def placed_ends(region: Region, anchors: Array) -> Array:
    xp, counted = namespace(anchors, region.knots), anchors[:CRACK]
    index = clip(counted.astype(int), 0, len(region.knots) - 2)
    before, after = (pick(region.knots[:, None, None], index + shift) for shift in (0, 1))
    places = before + xp.minimum(counted - index, 1.0) * (after - before)
    low, high = region.ranges[:, :1], region.ranges[:, 1:]
    return joined(
        xp, [xp.where(places < low - TINY, low, xp.where(places > high + TINY, high, places)), anchors[CRACK:SHAPE]]
    )


def ends_at_stops(region: Region, trials: Array) -> Array:
    at_knot = (np.abs(trials[:CRACK] - region.knots[:, None]) < _AT_KNOT).any(axis=0)
    return np.concatenate([at_knot, trials[CRACK:SHAPE] % 1 == 0])


def stopped_ends(region: Region, old: Array, new: Array, near: Array) -> Array:
    """Moves from ``old`` that end at the first knot on their way, or at one that they come so ``near``."""
    knots, start, end = region.knots[:, None], old[:CRACK], new[:CRACK]
    ahead = np.where(knots > start + _AT_KNOT, knots, np.inf).min(axis=0)[:, None]
    behind = np.where(knots < start - _AT_KNOT, knots, -np.inf).max(axis=0)[:, None]
    end = np.where(end > ahead - near[:CRACK], ahead, np.where(end < behind + near[:CRACK], behind, end))
    in_crack = stopped_share(new[CRACK:SHAPE], near[CRACK:SHAPE])
    return np.concatenate([clip(end, region.ranges[:, :1], region.ranges[:, 1:]), in_crack])


def stopped_share(share: Array, near: Array) -> Array:
    return np.where(share < near, 0.0, np.where(share > 1 - near, 1.0, share))
