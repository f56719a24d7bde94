"""A short search that each sample makes for itself, where no few surfaces can serve them all."""

import numpy as np

from geobeta_slope.arrays import Array, pick
from geobeta_slope.search import circles, multistart, polylines
from geobeta_slope.search.candidates import KEPT, Candidates, rated
from geobeta_slope.search.descent import LEAN, Minima, descend
from geobeta_slope.search.multistart import Plan
from geobeta_slope.search.objective import ROUGH
from geobeta_slope.search.region import Region

_SLICES, _CIRCLES = 18, 3
_SPACING, _TOLERANCE = 0.1, 3e-4
_ROUNDS = {"circle": 4, "polyline": 3}


def _best_of(region: Region, plan: Plan, shape: str, starts: Array, slices: int = _SLICES) -> tuple[Minima, Array]:
    """From starts of the shape (rows, starts, points): the best end at each point, and which start led to it."""
    count = starts.shape[2]
    points = np.arange(starts[0].size) % count
    trials = starts.reshape(len(starts), -1)
    minima = descend(plan.objective(shape, slices), region, trials, points, _SPACING, _TOLERANCE, _ROUNDS[shape], LEAN)
    best = minima.scores.value.reshape(-1, count).argmin(axis=0)
    return minima.take(best * count + np.arange(count)), best


def roamed(
    region: Region, plan: Plan, shape: str, candidates: Candidates, circle: Array | None
) -> tuple[Candidates, Array]:
    """For each point, the end of a descent beside the candidate that it started from; and the index of that.

    Polylines also start from each point's least ``circle``, if there is one.
    """
    value, placed, _ = rated(region, plan.objective(shape, _SLICES)._replace(tolerance=ROUGH), candidates)
    if shape == "circle":
        first = placed.trials[..., 0]
        index = multistart.distinct(value, first, multistart.circle_kinds(first), _CIRCLES)
        minima, best = _best_of(region, plan, shape, np.take_along_axis(placed.trials, index[None], axis=1))
        origin = pick(index, best)
    else:
        origin = value.argmin(axis=0)
        starts = polylines.thinned(polylines.thinned(np.take_along_axis(placed.trials, origin[None, None], axis=1)))
        if circle is not None:
            arcs = circles.surface(region, circle[:, None], polylines.SEGMENTS // 4)[0]
            starts = np.concatenate([starts, polylines.inscribed(circle[:, None], arcs)], axis=1)
        rough = _best_of(region, plan, shape, starts)[0]
        minima = _best_of(region, plan, shape, polylines.halved(region, rough.trials[:, None]), polylines.SEGMENTS)[0]
        minima = minima._replace(trials=polylines.halved(region, minima.trials[:, None])[:, 0])
    ends, starts_from = Candidates.of(region, multistart.FAMILIES[shape], minima, KEPT), candidates.chosen(origin)
    lost = ~np.isfinite(minima.scores.value)
    # The few slices of the descent can mislead it, so its start stays a candidate.
    pairs = ([np.where(lost, old, np.swapaxes(new, -1, -2)), old] for new, old in zip(ends, starts_from, strict=True))
    return Candidates(*(np.concatenate(pair, axis=-2) for pair in pairs)), origin
