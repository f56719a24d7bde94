"""Polylines. Their shape is the x of each inner corner, from the toe up, and then the y of each.

Limits on their angles keep them to mechanisms that can move. Those are penalties and not walls, so that a search can
follow them.
"""

import functools

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, joined, middles, namespace, pick, running_max, stacked, steps
from geobeta_slope.mechanics import surfaces
from geobeta_slope.mechanics.lines import Line
from geobeta_slope.mechanics.surfaces import Ends, Surface
from geobeta_slope.search import admissibility, region as regions
from geobeta_slope.search.objective import Moves
from geobeta_slope.search.region import CRACK, ENTRY, EXIT, SHAPE, Region

SEGMENTS = 24
"""In the end. A search starts with a quarter as many, and halves them twice."""
ANCHORED_ROWS = SHAPE + 3 * (SEGMENTS - 1)
PENALIZED = True
CLEARANCE = 1e-4
"""Metres by which a corner on a boundary stays to one side of it, so that its soil is beyond doubt."""
_STEEPEST, _STEEPEST_EXIT, _HOLLOWEST = np.radians([82, 53, 15])
_SHARPEST, _TURN_PER_DEPTH = np.radians([65, 13])
"""The turn at one corner, and what more is allowed over each length of the surface's depth."""
_NARROWEST = 0.01
"""The least width of a segment, as a share of the whole, while its corners move freely."""
_NARROWEST_AT_LAST = 0.01  # of that, once it has all its segments
_ON_BOUNDARY, _UNDER_GROUND = 3 * CLEARANCE, -0.1 * CLEARANCE  # m: the most height above one, and the least cover
_HOLLOW_WEIGHT, _NARROW_WEIGHT, _REACH_WEIGHT = 0.15, 0.1, 30  # of each excess, beside that of an angle in radians
_DEPTH_MARGIN, _REACH_MARGIN = 1.03, 0.01  # penalties begin short of the user's limits, since a minimum passes them
_END_MOVE, _UP_MOVE = 0.5, 0.3  # a unit of each move, in the sizes of the segments beside it


def inner(trials: Array) -> tuple[Array, Array]:
    count = (len(trials) - SHAPE) // 2
    return trials[SHAPE : SHAPE + count], trials[SHAPE + count :]


def corners(ends: Ends, trials: Array) -> tuple[Array, Array]:
    """All of them, in the surface's frame."""
    xp, (x, y), zero = namespace(trials), inner(trials), np.zeros((1,) * trials.ndim)
    return joined(xp, [zero, ends.heading * (x - ends.x), ends.X[None]]), joined(xp, [zero, y - ends.y, ends.Y[None]])


def surface(region: Region, trials: Array, count: int) -> tuple[Surface, Array]:
    xp, ends = namespace(trials), regions.ends(region, trials)
    X, Y = corners(ends, trials)
    cover = _cover(region, trials, ends, X, Y)
    valid = ends.valid & (steps(X).min(axis=0) > 0) & (inner(trials)[1].min(axis=0) >= region.bottom - TINY)
    valid = valid & (cover.min(axis=0) > _UNDER_GROUND)
    depth = xp.maximum(cover.max(axis=0), ends.top - ends.Y)
    edges_X, edges_Y = (surfaces.subdivided(values, max(count, len(X) - 1)) for values in (X, Y))
    found = Surface(ends.x, ends.y, ends.heading, edges_X, edges_Y, ends.top, valid)
    return found, _penalty(region, trials, ends, X, Y, depth)


def _cover(region: Region, trials: Array, ends: Ends, X: Array, Y: Array) -> Array:
    """The depth below the ground at the polyline's inner corners and at those of the ground."""
    ground, (x, y) = region.geometry.ground, inner(trials)
    between = regions.corners_between(region, trials, ends.heading)
    xp = namespace(trials)
    met = np.flatnonzero(between.any(axis=(1, 2))) if xp is np else np.arange(len(between))
    if not len(met):
        return ground.at(x) - y
    under = Line.through(X, Y).at(ends.heading * (ground.x[met + 1, None] - ends.x))
    return joined(xp, [ground.at(x) - y, xp.where(between[met], ground.y[met + 1, None] - ends.y - under, 0.0)])


def _penalty(region: Region, trials: Array, ends: Ends, X: Array, Y: Array, depth: Array) -> Array:
    xp, width = namespace(trials), steps(X)
    angle = xp.arctan2(steps(Y), width)
    bend, allowed = steps(angle), X * (_TURN_PER_DEPTH / xp.maximum(depth, TINY))
    # For each segment, the most that the surface has turned beyond its allowance since any earlier one.
    turn = (angle - allowed[:-1])[1:] + running_max(allowed[1:] - angle)[:-1]
    # A surface may be refracted at a boundary, or follow its folds. Elsewhere it is kept convex, but gently.
    boundary, _ = _resting(region, *inner(trials))
    hollow = xp.where(boundary < 0, -_HOLLOW_WEIGHT * bend, -_HOLLOWEST - bend)
    narrowest = _NARROWEST * ends.X * (1.0 if len(width) < SEGMENTS else _NARROWEST_AT_LAST)
    narrow = _NARROW_WEIGHT - _NARROW_WEIGHT * width / narrowest
    shallow = _DEPTH_MARGIN - depth[None] / region.least_depth
    excesses = [turn - _SHARPEST, hollow, angle[-1:] - _STEEPEST, -_STEEPEST_EXIT - angle[:1], narrow, shallow]
    if region.reach is not None:
        excesses.append(_REACH_WEIGHT * (ends.y + Y.min(axis=0) - region.reach)[None] / ends.X + _REACH_MARGIN)
    return admissibility.squared(joined(xp, excesses))


def boundaries(region: Region, x: Array) -> Array:
    """The levels of the bottom and of each layer's top."""
    return stacked(namespace(x), [region.bottom + 0 * x, *(top.at(x) for top in region.geometry.tops)])


def _resting(region: Region, x: Array, y: Array) -> tuple[Array, Array]:
    """The boundary that each corner is on, or -1, and its height above that."""
    xp, heights = namespace(x), y - boundaries(region, x)
    nearest = xp.abs(heights).argmin(axis=0)
    height = pick(heights, nearest)
    return xp.where(xp.abs(height) < _ON_BOUNDARY, nearest, -1), height


def onto_ridge(region: Region, trials: Array) -> Array:
    """A polyline's anchors hold it on all its kinks."""
    return np.zeros((1, 1))


def with_ridge(region: Region, trials: Array, onto: Array) -> Array:
    return trials


def moves(region: Region, trials: Array) -> Moves:
    """Each corner moves up, and along: along its boundary if it is on one, or else along the polyline."""
    ends, (x, y), crack = regions.ends(region, trials[:, None]), inner(trials), region.geometry.crack
    X, Y = (values[:, 0] for values in corners(ends, trials[:, None]))
    width, length, count = steps(X), np.hypot(steps(X), steps(Y)), len(x)
    line, _ = _resting(region, x, y)
    slopes = np.stack([0 * x, *(top.slope(x) for top in region.geometry.tops)])
    slope = np.where(line < 0, ends.heading * (Y[2:] - Y[:-2]) / (X[2:] - X[:-2]), pick(slopes, np.maximum(line, 0)))
    run = np.sqrt(np.minimum(width[1:], width[:-1]) * middles(width))
    first = 2 + (crack is not None)
    basis, own = np.zeros((len(trials), first + 2 * count, trials.shape[1])), np.arange(count)
    basis[EXIT, 0], basis[ENTRY, 1] = _END_MOVE * length[0], _END_MOVE * length[-1]
    if crack is not None:
        basis[CRACK, 2] = np.minimum(_END_MOVE * length[-1] / (crack.depth + TINY), 1.0)
    basis[SHAPE + own, first + own], basis[SHAPE + count + own, first + own] = run, run * slope
    basis[SHAPE + count + own, first + count + own] = _UP_MOVE * run * (1 + slope**2)
    at_stop = np.concatenate([regions.ends_at_stops(region, trials)[:first], np.zeros(x.shape, bool), line >= 0])
    return Moves(basis, at_stop, _neighbours(first, count))


@functools.cache
def _neighbours(first: int, count: int) -> tuple[tuple[int, int], ...]:
    corner = [0, *[count + 1] * (first - 1), *range(1, count + 1), *range(1, count + 1)]
    return tuple((i, j) for j in range(len(corner)) for i in range(j) if abs(corner[i] - corner[j]) <= 1)


def stopped(region: Region, old: Array, new: Array, near: Array) -> Array:
    (x, y), (old_x, old_y), margin = inner(new), inner(old), inner(near)[1]
    before, levels = (old_y - boundaries(region, old_x))[:, :, None], boundaries(region, x)
    floor = np.where(before > _ON_BOUNDARY, levels, region.bottom).max(axis=0) + CLEARANCE
    ceiling = np.where(before < -_ON_BOUNDARY, levels, np.inf).min(axis=0) - CLEARANCE
    y = np.where(y < floor + margin, floor, np.where(y > ceiling - margin, ceiling, y))
    return np.concatenate([regions.stopped_ends(region, old, new, near), x, y])


def halved(region: Region, trials: Array) -> Array:
    """The same polylines, with a corner added in each segment."""
    ends = regions.ends(region, trials)
    X, Y = (surfaces.subdivided(values, 2 * len(values) - 2)[1:-1] for values in corners(ends, trials))
    return joined(np, [trials[:SHAPE], ends.x + ends.heading * X, ends.y + Y])


def thinned(trials: Array) -> Array:
    """With every other corner left out."""
    return np.concatenate([trials[:SHAPE], *(values[1::2] for values in inner(trials))])


def inscribed(trials: Array, arcs: Surface) -> Array:
    """The polylines through the slices' edges of circles."""
    return joined(np, [trials[:SHAPE], arcs.section_x[1:-1], arcs.section_y[1:-1]])


def _taut(shares: Array, lines: Array, heights: Array, ends: Ends) -> Array:
    """Y at each inner corner, of a string drawn through the ends and through the corners that rest on boundaries."""
    xp, one = namespace(shares, heights), np.ones((1, 1, 1))
    shares, heights = joined(xp, [0 * one, shares, one]), joined(xp, [0 * one, heights, ends.Y[None]])
    held, last = joined(xp, [one, lines, one]) >= 0, len(shares) - 1
    index = np.arange(last + 1)[:, None, None]
    before, after = running_max(index * held)[:-2], last - running_max(index * held[::-1])[::-1][2:]
    (x0, x1), (y0, y1) = ([xp.take_along_axis(a, i, axis=0) for i in (before, after)] for a in (shares, heights))
    return y0 + (shares[1:-1] - x0) / (x1 - x0) * (y1 - y0)


def anchored(region: Region, trials: Array) -> Array:
    """Each corner's share of the width, its boundary, and its height: above that, or in widths above the string."""
    ends, (x, y) = regions.ends(region, trials), inner(trials)
    shares, (lines, heights) = ends.heading * (x - ends.x) / ends.X, _resting(region, x, y)
    heights = np.where(lines >= 0, heights, (y - ends.y - _taut(shares, lines, y - ends.y, ends)) / ends.X)
    return joined(np, [regions.anchored_ends(region, trials), shares, lines, heights])


def placed(region: Region, anchors: Array) -> Array:
    xp, head = namespace(anchors, region.knots), regions.placed_ends(region, anchors)
    ends, (shares, lines, heights) = regions.ends(region, head), xp.split(anchors[SHAPE:], 3)
    x = ends.x + ends.heading * shares * ends.X
    resting = pick(boundaries(region, x), clip(lines, 0, len(region.geometry.tops)).astype(int)) + heights - ends.y
    y = ends.y + xp.where(lines >= 0, resting, _taut(shares, lines, resting, ends) + heights * ends.X)
    return joined(xp, [head, x, xp.where(y < region.bottom, region.bottom, y)])
