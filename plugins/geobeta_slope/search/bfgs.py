"""The last digits of one minimum, by the BFGS method.

On a limit of a polyline's shape the curvature of the penalty jumps, and a quadratic fitted across that place stalls
some 0.01% short. This needs only the slope, which does not jump.
"""

import numpy as np

from geobeta_slope.arrays import Array
from geobeta_slope.mechanics.procedures import Hint
from geobeta_slope.search.descent import Minima, scored
from geobeta_slope.search.objective import Objective
from geobeta_slope.search.region import Region

_SPACING, _LENGTHS = 1e-4, 4.0 * 0.6 ** np.arange(24)
_WIDE, _LEAST_CURVATURE = 0.02, 1e-5  # the spacing and the floor of the first curvatures, which scale the moves
_MOST_STEPS, _LOOK_BACK, _SETTLED = 150, 6, 1e-7


def polished(objective: Objective, region: Region, start: Minima) -> Minima:
    """For one trial at one point. A move that is at a stop stays there."""
    moves, hint = objective.family.moves(region, start.trials), Hint(start.scores.gain, start.scores.ratio)
    basis = moves.basis[:, ~moves.at_stop[:, 0], 0]
    unit = np.eye(basis.shape[1])

    def values(places: Array) -> Array:
        return objective(region, (start.trials + basis @ places)[..., None], hint, start.scores.fs).value[:, 0]

    def rises(place: Array, value: float, spacing: float) -> Array:
        found = values(place[:, None] + spacing * np.hstack([unit, -unit])).reshape(2, -1) - value
        return np.where(np.isfinite(found).all(axis=0), found, 0.0)

    place, history = np.zeros(len(unit)), [start.scores.value[0]]
    inverse = unit / np.maximum(rises(place, history[0], _WIDE).sum(axis=0) / _WIDE**2, _LEAST_CURVATURE)
    slope = np.subtract(*rises(place, history[0], _SPACING)) / (2 * _SPACING)
    for _ in range(_MOST_STEPS):
        tried = -(inverse @ slope)[:, None] * _LENGTHS
        found = values(place[:, None] + tried)
        if not found.min() < history[-1]:
            break
        step, before = tried[:, found.argmin()], slope
        place = place + step
        history.append(found.min())
        if len(history) > _LOOK_BACK and history[-_LOOK_BACK] - history[-1] < _SETTLED:
            break
        slope = np.subtract(*rises(place, history[-1], _SPACING)) / (2 * _SPACING)
        if (curvature := step @ (slope - before)) > 0:
            turn = unit - np.outer(step, slope - before) / curvature
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / curvature
    return scored(objective, region, start.trials + basis @ place[:, None], start.points)
