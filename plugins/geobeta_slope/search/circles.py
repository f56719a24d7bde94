"""Circles. Their shape is a depth from 0 to 1, and a floor: 0 for the base, or the layer whose top they may touch.

The depth picks a sag, the arc's height over half its chord, between the least and the most that its ends allow.
"""

import itertools

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, constant, joined, namespace, pick, steps
from geobeta_slope.mechanics import surfaces
from geobeta_slope.mechanics.lines import HAIR
from geobeta_slope.mechanics.surfaces import Ends, Surface
from geobeta_slope.search import region as regions
from geobeta_slope.search.objective import Moves
from geobeta_slope.search.region import CRACK, ENTRY, EXIT, SHAPE, Region

DEPTH, FLOOR = SHAPE, SHAPE + 1
ANCHORED_ROWS = 5
PENALIZED = False
_FLATTEST = 1e-4  # the least sag, which keeps the radius finite
_ANY_SAG = 0.1  # of a trial that is not valid, so that its arithmetic stays finite
_SHORT_OF_VERTICAL = 0.999  # of the sag at which an arc enters vertically, where cos α would be zero
_SHORT_OF_LAYER = 0.9998  # of the sag that touches a layer, since the least dip into a stronger one has a long chord
_GRAZING = 3e-3  # relative difference of sags within which a circle rests on a layer
_ON_RIDGE, _RIDGE_STEP = 1e-3, 1e-5  # the most ``off_ridge`` on the ridge, and the step for its slope, in spans
_END_MOVE, _CRACK_MOVE, _DEPTH_MOVE = 0.25, 0.15, 0.4  # a unit of each move; the first two are in spans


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
    xp = namespace(ends.X)
    along, below = _about_chord(ends, x, y - HAIR)
    a, b = along[:-1], below[:-1]
    da, db = steps(along), steps(below)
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
    clear = _FLATTEST
    thick = (ends.top - ends.Y) * per_metre
    if len(ground.x) > 2:
        along, below = _about_chord(ends, ground.x[1:-1, None], ground.y[1:-1, None])
        between = regions.corners_between(region, trials, ends.heading)
        thick = xp.maximum(xp.where(between, -below, 0.0).max(axis=0), thick)
        clear = xp.where(between & (below > 0), _sag_through(along, below), clear).max(axis=0)
    least = xp.maximum(clear, region.least_depth * per_metre - thick)
    if region.reach is None:
        return least
    reaching = _sag_touching(ends, region.floors.x[:2, :1], xp.stack([region.reach[None]] * 2))
    return xp.where(ends.y + xp.minimum(ends.Y, 0.0) > region.reach, xp.maximum(least, reaching), least)


def _sag_entering_vertically(ends: Ends) -> Array:
    """The upper end is inclined at |β| + θ, which is 90° at sag = tan(θ / 2) = tan(45° - |β| / 2)."""
    xp = namespace(ends.X)
    tilt = surfaces.tilt_of(xp.abs(ends.Y), ends.X, xp.sqrt(ends.X**2 + ends.Y**2))
    return _SHORT_OF_VERTICAL * (1 - tilt) / (1 + tilt)


def _sag_on_floor(region: Region, trials: Array, ends: Ends) -> Array:
    if not region.geometry.tops:
        return _sag_touching(ends, *region.floors)
    xp, floor = namespace(ends.X), trials[FLOOR].astype(int)
    x, y = (pick(xp.swapaxes(rows, 0, 1)[:, :, None], floor[None]) for rows in region.floors)
    return xp.where(floor > 0, _SHORT_OF_LAYER, 1.0) * _sag_touching(ends, x, y)


def _sag_range(region: Region, trials: Array, ends: Ends) -> tuple[Array, Array]:
    most = namespace(trials).minimum(_sag_entering_vertically(ends), _sag_on_floor(region, trials, ends))
    return _least_sag(region, trials, ends), most


def surface(region: Region, trials: Array, count: int) -> tuple[Surface, Array]:
    """Depth 0 has the least sag that is allowed, and 1 the most, so there is no penalty."""
    xp, ends = namespace(trials), regions.ends(region, trials)
    least, most = _sag_range(region, trials, ends)
    valid = ends.valid & (least <= most + TINY) & (xp.abs(trials[DEPTH] - 0.5) <= 0.5)
    sag = xp.where(valid, least + trials[DEPTH] * (most - least), _ANY_SAG)
    return surfaces.arc(ends._replace(valid=valid), sag, count), np.zeros((1, 1))


def rested(region: Region, trials: Array) -> Array:
    """A circle that grazes the top of a layer gets that as its floor, so that it moves with it."""
    ends = regions.ends(region, trials)
    least, most = _sag_range(region, trials, ends)
    sag, found = least + trials[DEPTH] * (most - least), trials
    for floor in range(1, len(region.geometry.tops) + 1):
        resting = trials.copy()
        resting[DEPTH], resting[FLOOR] = 1.0, floor
        touching = _sag_on_floor(region, resting, ends)
        grazes = (touching >= least) & (np.abs(touching / sag - 1) < _GRAZING)
        found = np.where(grazes, resting, found)
    return found


def off_ridge(region: Region, trials: Array) -> Array:
    """Zero for ends whose deepest arc both enters vertically and touches the floor. The factor has a kink there."""
    ends = regions.ends(region, trials)
    return _sag_entering_vertically(ends) - _sag_on_floor(region, trials, ends)


def onto_ridge(region: Region, trials: Array) -> Array:
    """The change in a trial on that ridge that undoes a unit of ``off_ridge``; zero for any other trial."""
    off = off_ridge(region, trials)
    step = _RIDGE_STEP * np.abs(trials[ENTRY] - trials[EXIT])
    rates = np.zeros((len(trials), *off.shape))
    for end in (EXIT, ENTRY):
        moved = trials + step * np.eye(len(trials))[end, :, None, None]
        at_knot = regions.ends_at_stops(region, trials[:, 0])[end]
        rates[end] = np.where(at_knot, 0.0, (off_ridge(region, moved) - off) / step)
    on_ridge = (trials[DEPTH] == 1) & (np.abs(off) < _ON_RIDGE) & np.isfinite(rates).all(axis=0)
    return np.where(on_ridge, -rates / ((rates**2).sum(axis=0) + TINY**2), 0.0)


def with_ridge(region: Region, trials: Array, onto: Array) -> Array:
    off = off_ridge(region, trials)
    return trials + onto * (off - constant(namespace(off), off))


def moves(region: Region, trials: Array) -> Moves:
    span, crack = np.abs(trials[ENTRY] - trials[EXIT]), region.geometry.crack
    units = {EXIT: _END_MOVE * span, ENTRY: _END_MOVE * span, DEPTH: _DEPTH_MOVE}
    if crack is not None:
        units[CRACK] = np.minimum(_CRACK_MOVE * span / (crack.depth + TINY), 1.0)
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
