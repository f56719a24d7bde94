"""Circles. Their shape is a depth from 0 to 1, and a floor: 0 for the base, or the layer whose top they may touch."""

import itertools

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, joined, namespace, pick, steps
from geobeta_slope.mechanics import surfaces
from geobeta_slope.mechanics.surfaces import Ends, Surface
from geobeta_slope.search import region as regions
from geobeta_slope.search.objective import Moves
from geobeta_slope.search.region import CRACK, ENTRY, EXIT, SHAPE, Region

DEPTH, FLOOR = SHAPE, SHAPE + 1
ANCHORED_ROWS = 5
_ON_RIDGE, _GRAZING = 1e-3, 3e-3


def _about_chord(ends: Ends, x: Array, y: Array) -> tuple[Array, Array]:
    """Points as distances along the chord from its middle, and below it, in half chords."""
    scale = 2 / (ends.X**2 + ends.Y**2)
    dX, dY, cos, sin = ends.heading * (x - ends.x), y - ends.y, ends.X * scale, ends.Y * scale
    return dX * cos + dY * sin - 1, dX * sin - dY * cos


def _sag_through(along: Array, below: Array) -> Array:
    """The sag s of the arc through a point: the root of below s² + (1 - along² - below²) s = below."""
    xp, square = namespace(along), below * below
    inside = 1 - along * along - square
    return 2 * below / xp.maximum(inside + xp.sqrt(inside * inside + 4 * square + TINY**2), TINY)


def _sag_touching(ends: Ends, x: Array, y: Array) -> Array:
    """The least sag at which an arc meets a line under it."""
    xp, (along, below) = namespace(ends.X), _about_chord(ends, x, y - 1e-7)
    a, b, da, db = along[:-1], below[:-1], steps(along), steps(below)
    # Along each piece, the sag through its points is least at a root of a quadratic.
    lead = (-2 * (a * da + b * db) * b - db * (1 - a * a - b * b)) / (da * da + db * db + TINY**2)
    root = xp.sqrt(xp.maximum(b * b + db * lead, TINY**2))
    at = clip(xp.where(b > 0, lead, root - b) / xp.where(b > 0, b + root, xp.where(db > 0, db, 1.0)), 0.0, 1.0)
    below = b + at * db
    return xp.where((below > 0) & (root > 2 * TINY), _sag_through(a + at * da, below), 1.0).min(axis=0)


def _least_sag(region: Region, trials: Array, ends: Ends) -> Array:
    """That clears the corners of the ground, and is as deep as ``min_depth`` and ``limits`` ask."""
    xp, ground = namespace(ends.X), region.geometry.ground
    per_metre = 2 * ends.X / (ends.X**2 + ends.Y**2)
    clear, thick = 1e-4, (ends.top - ends.Y) * per_metre
    if len(ground.x) > 2:
        along, below = _about_chord(ends, ground.x[1:-1, None], ground.y[1:-1, None])
        between = regions.corners_between(region, trials, ends.heading)
        thick = xp.maximum(xp.where(between, -below, 0.0).max(axis=0), thick)
        clear = xp.where(between & (below > 0), _sag_through(along, below), clear).max(axis=0)
    least = xp.maximum(clear, region.least_depth * per_metre - thick)
    if region.reach is None:
        return least
    reaching = _sag_touching(ends, region.floors[0][:2, :1], xp.stack([region.reach[None]] * 2))
    return xp.where(ends.y + xp.minimum(ends.Y, 0.0) > region.reach, xp.maximum(least, reaching), least)


def _most_sags(region: Region, trials: Array, ends: Ends) -> tuple[Array, Array]:
    """That enters vertically, and that touches the floor."""
    xp, (x, y), short = namespace(ends.X), region.floors, 1.0
    if region.geometry.tops:
        floor = trials[FLOOR].astype(int)
        x, y = (pick(xp.swapaxes(rows, 0, 1)[:, :, None], floor[None]) for rows in (x, y))
        # It stops a hair short of a layer, since the least dip into a stronger one has a long chord.
        short = xp.where(floor > 0, 0.9998, 1.0)
    tilt = xp.abs(ends.Y) / (xp.sqrt(ends.X**2 + ends.Y**2) + ends.X)
    return 0.999 * (1 - tilt) / (1 + tilt), short * _sag_touching(ends, x, y)


def _sag_range(region: Region, trials: Array, ends: Ends) -> tuple[Array, Array]:
    return _least_sag(region, trials, ends), namespace(trials).minimum(*_most_sags(region, trials, ends))


def surface(region: Region, trials: Array, count: int) -> tuple[Surface, Array]:
    """Depth 0 has the least sag that is allowed, and 1 the most, so there is no penalty."""
    xp, ends = namespace(trials), regions.ends(region, trials)
    least, most = _sag_range(region, trials, ends)
    valid = ends.valid & (least <= most + TINY) & (xp.abs(trials[DEPTH] - 0.5) <= 0.5)
    sag = xp.where(valid, least + trials[DEPTH] * (most - least), 0.1)
    return surfaces.arc(ends._replace(valid=valid), sag, count), np.zeros((1, 1))


def rested(region: Region, trials: Array) -> Array:
    """A circle that grazes the top of a layer gets that as its floor, so that it moves with it."""
    ends = regions.ends(region, trials)
    least, most = _sag_range(region, trials, ends)
    sag, found = least + trials[DEPTH] * (most - least), trials
    for floor in range(1, len(region.geometry.tops) + 1):
        resting = trials.copy()
        resting[DEPTH], resting[FLOOR] = 1.0, floor
        touching = _most_sags(region, resting, ends)[1]
        grazes = (touching >= least) & (np.abs(touching / sag - 1) < _GRAZING)
        found = np.where(grazes, resting, found)
    return found


def off_ridge(region: Region, trials: Array) -> Array:
    """Zero for ends whose deepest arc both enters vertically and touches the floor. The factor has a kink there."""
    upright, touching = _most_sags(region, trials, regions.ends(region, trials))
    return upright - touching


def onto_ridge(region: Region, trials: Array) -> Array:
    """The change in a trial on that ridge that undoes a unit of ``off_ridge``; zero for any other trial."""
    off, step = off_ridge(region, trials), 1e-5 * np.abs(trials[ENTRY] - trials[EXIT])
    rates = np.zeros((len(trials), *off.shape))
    for end in (EXIT, ENTRY):
        moved = trials + step * np.eye(len(trials))[end, :, None, None]
        at_knot = regions.ends_at_stops(region, trials[:, 0])[end]
        rates[end] = np.where(at_knot, 0.0, (off_ridge(region, moved) - off) / step)
    on_ridge = (trials[DEPTH] == 1) & (np.abs(off) < _ON_RIDGE) & np.isfinite(rates).all(axis=0)
    return np.where(on_ridge, -rates / ((rates**2).sum(axis=0) + TINY**2), 0.0)


def moves(region: Region, trials: Array) -> Moves:
    span, crack = np.abs(trials[ENTRY] - trials[EXIT]), region.geometry.crack
    units = {EXIT: 0.25 * span, ENTRY: 0.25 * span, DEPTH: 0.4}
    if crack is not None:
        units[CRACK] = np.minimum(0.15 * span / (crack[0] + TINY), 1.0)
    basis = np.zeros((len(trials), len(units), trials.shape[1]))
    for move, (row, unit) in enumerate(units.items()):
        basis[row, move] = unit
    at_stop = np.concatenate([regions.ends_at_stops(region, trials), trials[DEPTH:FLOOR] % 1 == 0])
    return Moves(basis, at_stop[list(units)], tuple(itertools.combinations(range(len(units)), 2)))


def stopped(region: Region, old: Array, new: Array, near: Array) -> Array:
    depth = regions.stopped_share(new[DEPTH:FLOOR], near[DEPTH:FLOOR])
    return np.concatenate([regions.stopped_ends(region, old, new, near), depth, new[FLOOR:]])


def anchored(region: Region, trials: Array) -> Array:
    return joined(np, [regions.anchored_ends(region, trials), trials[SHAPE:]])


def placed(region: Region, anchors: Array) -> Array:
    return joined(namespace(anchors, region.knots), [regions.placed_ends(region, anchors), anchors[SHAPE:]])
