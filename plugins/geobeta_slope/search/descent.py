"""The way down from many trials at once to their local minima.

Each round fits a quadratic to the factor around every trial, by differences, and tries steps of several lengths on
it. The factor has kinks where a surface meets a corner or a boundary. Steps can end on those stops, and a move that
would leave one for the worse is held.
"""

import functools
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, clip, pick
from geobeta_slope.mechanics import section
from geobeta_slope.mechanics.procedures import Hint
from geobeta_slope.search.objective import Moves, Objective, Scores
from geobeta_slope.search.region import Region

_WIDEST = 0.25  # spacing of the differences, in units of the moves
_SPACING_PER_STEP, _SPACING_CHANGES = 0.25, (0.25, 1.5)  # the next spacing follows the last step, within this range
_SHORT_STEP, _FINE_SPACING = 0.3, 0.02  # a step of so few spacings, so fine, has found the bottom
_LAGGING_TOLERANCE = 1e-4  # a trial that is not the best needs no more digits
_MOST_IDLE = 4  # marks for slight gains, after which a trial stops
_NOT_ZERO = 1e-300


class Tries(NamedTuple):
    """The steps of a round. Each has a greatest length in spacings of the differences, and ends on a stop that it comes
    so ``near``. The best point of the stencil is tried too. ``free`` steps are tried again, passing any stop.
    A trial is given up once it gains less than ``patience`` times what it lags behind the best at its point.
    """

    radii: tuple[float, ...]
    near: tuple[float, ...]
    free: tuple[int, ...]
    follows_ridges: bool
    patience: float


THOROUGH = Tries((0.7, 2.0, 5.0, 12.0, 40.0, 2.0, 12.0, 0.0), (0, 0, 0, 0, 0, 1, 1, 1), (1, 3, 8), True, 0.06)
BRISK = Tries((1.0, 4.0, 20.0, 3.0), (0, 0, 0, 1), (1,), True, 0.15)
LEAN = Tries((1.5, 6.0), (0.5, 0.5), (), False, 0.1)


class Minima(NamedTuple):
    """One column of ``trials`` for each entry of ``points``, which says at which of the region's points it is."""

    trials: Array
    points: Array
    scores: Scores

    def take(self, index: Array) -> "Minima":
        return Minima(self.trials[:, index], self.points[index], Scores(*(row[index] for row in self.scores)))


@functools.cache
def _stencil(count: int, pairs: tuple[tuple[int, int], ...]) -> tuple[Array, Array, Array]:
    """Forwards and backwards along each move, and along each pair."""
    unit, (first, second) = np.eye(count), np.array(pairs).T
    return np.concatenate([unit, -unit, unit[first] + unit[second]]).T, first, second


def _steps(moves: Moves, rises: Array, radii: Array) -> Array:
    """Damped Newton steps, in spacings, from the rises of the factor over the stencil: (move, step, trial)."""
    count = len(moves.at_stop)
    _, first, second = _stencil(count, moves.pairs)
    ahead, behind = rises[:count], rises[count : 2 * count]
    smooth = ~moves.at_stop & np.isfinite(ahead + behind)
    # On a kink or beside a wall only the way down is known, and the step that way is put at twice the spacing.
    gain = np.minimum(np.minimum(ahead, behind), 0.0)
    gradient = np.where(smooth, (ahead - behind) / 2, np.where(ahead < behind, gain, -gain))
    mixed = rises[2 * count :] - ahead[first] - ahead[second]
    mixed = np.where(smooth[first] & smooth[second] & np.isfinite(mixed), mixed, 0.0)
    hessian = np.zeros((rises.shape[1], count, count))
    hessian[:, second, first] = mixed.T
    hessian[:, range(count), range(count)] = np.where(smooth, ahead + behind, np.where(gain < 0, -gain / 2, 1.0)).T
    curvatures, axes = np.linalg.eigh(hessian)
    slopes, curvatures = np.einsum("tma,mt->at", axes, gradient)[:, None], np.abs(curvatures.T)[:, None]
    along = -slopes * radii / (curvatures * radii + np.abs(slopes) + _NOT_ZERO)
    return np.einsum("tma,ast->mst", axes, along) * (gradient != 0)[:, None]


def _round(
    objective: Objective, region: Region, here: Minima, spacing: Array, came: Array, tries: Tries
) -> tuple[Minima, Array]:
    """The best trials found around these, and how many spacings away. They ``came`` here by that change."""
    family, trials, value = objective.family, here.trials, here.scores.value
    moves = family.moves(region, trials)
    basis, offsets = moves.basis * spacing, _stencil(len(moves.at_stop), moves.pairs)[0]
    around = trials[:, None] + (basis.transpose(0, 2, 1) @ offsets).transpose(0, 2, 1)
    values = objective(region, around, Hint(here.scores.gain, here.scores.ratio), here.scores.fs).value
    steps = _steps(moves, values - value, np.array(tries.radii)[:, None])
    changes = np.einsum("rmt,mst->rst", basis, steps)
    best = pick(around.transpose(1, 0, 2), values.argmin(axis=0)[None]) - trials
    # Going on in the direction of the last rounds follows a ridge that no move runs along.
    more = [best, came, changes[:, 1] + 0.5 * came] if tries.follows_ridges else [best]
    changes = np.concatenate([changes, np.stack(more, axis=1)], axis=1)
    near = np.abs(basis).max(axis=1)[:, None] * np.r_[tries.near, np.zeros(len(more))][:, None]
    free = trials[:, None] + changes
    tried = np.concatenate([family.stopped(region, trials, free, near), free[:, list(tries.free)]], axis=1)
    scores = objective(region, tried, None, here.scores.fs)
    chosen = scores.value.argmin(axis=0)
    better = pick(scores.value, chosen) < value
    found = np.where(better, pick(tried.transpose(1, 0, 2), chosen[None]), trials)
    scores = Scores(*(np.where(better, pick(new, chosen), old) for new, old in zip(scores, here.scores, strict=True)))
    length = (np.abs(found - trials) / (np.abs(basis).max(axis=1) + _NOT_ZERO)).max(axis=0)
    return Minima(found, here.points, scores), length


def scored(objective: Objective, region: Region, trials: Array, points: Array) -> Minima:
    if not len(points):
        return Minima(trials, points, Scores(*np.zeros((len(Scores._fields), 0))))
    scores = objective(section.at_points(region, points), trials[:, None])
    return Minima(trials.copy(), points, Scores(*(row[0] for row in scores)))


def descend(
    objective: Objective,
    region: Region,
    trials: Array,
    points: Array,
    spacing: float,
    tolerance: float,
    rounds: int,
    tries: Tries = THOROUGH,
) -> Minima:
    """Until the gains fall below ``tolerance``, or a trial is given up."""
    found, several = scored(objective, region, trials, points), section.count_points(region) > 1
    active = np.flatnonzero(np.isfinite(found.scores.value))
    spacings, idle = np.full(len(points), spacing), np.zeros(len(points), int)
    earlier = [found.trials.copy()] * 2
    for _ in range(rounds):
        if not len(active):
            break
        here = found.take(active)
        local = section.at_points(region, here.points) if several else region
        moved, length = _round(objective, local, here, spacings[active], here.trials - earlier[0][:, active], tries)
        earlier = [earlier[1], found.trials.copy()]
        found.trials[:, active] = moved.trials
        for whole, part in zip(found.scores, moved.scores, strict=True):
            whole[active] = part
        least = np.full(points.max() + 1, np.inf)
        np.minimum.at(least, points, found.scores.value)
        value = moved.scores.value
        lag = value - least[here.points]
        wanted = np.where(lag > 0, max(tolerance, _LAGGING_TOLERANCE), tolerance) * value
        slight = here.scores.value - value < np.maximum(wanted, tries.patience * lag)
        # A step that fails may only have been too wide. A very short one that succeeds has found the bottom.
        arrived = (length < _SHORT_STEP) & (spacings[active] < _FINE_SPACING)
        idle[active] = np.where(slight, idle[active] + np.where(length > 0, 2 + 2 * arrived, 1), 0)
        spacings[active] = np.minimum(spacings[active] * clip(_SPACING_PER_STEP * length, *_SPACING_CHANGES), _WIDEST)
        active = active[idle[active] < _MOST_IDLE]
    return found
