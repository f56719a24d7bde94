"""A whole search, at one point or at several together: seeds, then descents from the best that differ."""

from typing import NamedTuple

import numpy as np

import geobeta as gb
from geobeta_slope.arrays import TINY, Array
from geobeta_slope.mechanics import section, soils
from geobeta_slope.search import by_optimizer, circles, jointed_polylines, polylines, seeds
from geobeta_slope.search.bfgs import polished
from geobeta_slope.search.descent import BRISK, THOROUGH, Minima, descend, scored
from geobeta_slope.search.objective import FINE, ROUGH, USUAL, Kept, Objective, Scores
from geobeta_slope.search.region import ENTRY, EXIT, SHAPE, Region

FAMILIES: dict[str, Kept] = {"circle": circles, "polyline": polylines}
_SEED_SLICES, _FIRST_SLICES, _ROUGH_SLICES = 12, 18, 24
_FROM_SEED, _FROM_ROUGH, _FROM_MINIMUM, _IN_PIECES = 0.15, 0.08, 0.02, 0.1  # the first spacing of each descent
_FIRST_TOLERANCE = {True: 1e-3, False: 3e-3}  # of the first descent among polylines, by whether the search is exact
_SPREAD = 128  # seeds that are kept, for samples to start from
_KNOTS_PER_EFFORT = 150
_ALIKE = 0.2  # of a seed's span, within which the ends of another are near
_PER_DEPTH, _PER_FLOOR = 2, 5  # the distance between kinds of seed, in such nearnesses
_OTHER_ENDS, _OTHER_VALUE = 0.03, 1.01  # minima are two if their ends differ by this share, or their values so much
_ROUNDS_IN_PIECES, _WORST_FIT, _SETTLED = (8, 4, 4), 1.003, 1e-5
_PAST_LIMITS = 1.08
"""A polyline whose penalty stays so large cannot meet the limits on its shape."""


class Plan(NamedTuple):
    """The fixed choices of a search: the procedure for each shape that counts, and the slices."""

    procedures: dict[str, str]
    slices: int
    optimizer: gb.Optimizer | None

    def objective(self, shape: str, slices: int | None = None) -> Objective:
        """Circles are searched in any case, since polylines start from them."""
        procedure = self.procedures.get(shape, "bishop")
        return Objective(FAMILIES[shape], procedure, slices or self.slices, USUAL)


class Effort(NamedTuple):
    """How many descents start at each point, and how many polylines go on to all their segments, if ``within`` so much
    of the best. An ``exact`` search, at one point, ends with all the slices and the last digits, as derivatives need.
    """

    circles: int
    blocks: int
    finalists: int
    within: float
    tolerance: float
    rounds: int
    exact: bool


AT_MEANS = Effort(circles=8, blocks=8, finalists=4, within=0.3, tolerance=5e-5, rounds=30, exact=True)
FULL = Effort(circles=4, blocks=5, finalists=2, within=0.03, tolerance=3e-4, rounds=15, exact=False)
QUICK = Effort(circles=2, blocks=2, finalists=1, within=0.0, tolerance=1e-3, rounds=5, exact=False)


class Found(NamedTuple):
    """For one shape: the local minima, and the best seeds of the first point as trials of the same form.

    ``unsolved`` is the least simplified factor among the seeds on which the procedure has no solution.
    """

    minima: Minima
    spread: Minima
    unsolved: float


class _Starts(NamedTuple):
    trials: Array
    points: Array
    spread: Minima
    unsolved: float


def distinct(values: Array, trials: Array, kinds: Array, count: int, penalty: float = 0.5) -> Array:
    """For each column of values, the lowest again and again, each time raising those like it: (count, points).

    Trials are alike if their ends are near, for their size, and their ``kinds`` too.
    """
    scores, chosen = np.log(np.maximum(values, 0.0) + 0.01), []
    marks = np.stack([trials[EXIT], trials[ENTRY], np.abs(trials[ENTRY] - trials[EXIT]), kinds], axis=1)
    exits, entries, sizes, kinds = marks.T[..., None]
    for _ in range(min(count, len(values))):
        chosen.append(scores.argmin(axis=0))
        exit, entry, size, kind = marks[chosen[-1]].T
        apart = ((exits - exit) ** 2 + (entries - entry) ** 2) / (_ALIKE * np.minimum(sizes, size) + TINY) ** 2
        scores = scores + penalty / (1 + apart + (kinds - kind) ** 2) ** 2
        scores[chosen[-1], np.arange(values.shape[1])] = np.inf
    return np.array(chosen, int).reshape(-1, values.shape[1])


def circle_kinds(trials: Array) -> Array:
    return _PER_DEPTH * trials[circles.DEPTH] + _PER_FLOOR * trials[circles.FLOOR]


def _starts(region: Region, plan: Plan, shape: str, count: int) -> _Starts:
    """The seeds are cut into slices once for all points, unless the geometry differs between them."""
    points = np.arange(section.count_points(region))
    moves = section.count_points(region.without_materials()) > 1
    slices = _ROUGH_SLICES if soils.has_fields(region.materials.soils) else _SEED_SLICES
    found = []
    for group in points[:, None] if moves else [points]:
        local = section.at_points(region, group) if moves else region
        spans = seeds.spans(local)
        if not spans.size:
            trials = np.zeros((circles.ANCHORED_ROWS if shape == "circle" else SHAPE + polylines.SEGMENTS // 2 - 2, 0))
            found.append(_Starts(trials, group[:0], scored(plan.objective(shape), local, trials, group[:0]), np.inf))
            continue
        if shape == "circle":
            trials = seeds.circles(local, spans)
            floors, kinds = trials[circles.FLOOR], circle_kinds(trials)
        else:
            trials, floors = (
                np.hstack(pair) for pair in zip(seeds.blocks(local, spans), seeds.bowls(local, spans), strict=True)
            )
            kinds = float(_PER_FLOOR) * floors
        scores = plan.objective(shape, slices)._replace(tolerance=ROUGH)(local, trials[..., None])
        values = np.broadcast_to(scores.value, (trials.shape[1], len(group)))
        chosen = distinct(values, trials, kinds, count)
        usable = np.isfinite(np.take_along_axis(values, chosen, axis=0))
        order = np.argsort(values[:, 0], kind="stable")[: np.isfinite(values[:, 0]).sum()]
        leaders = order[np.unique(floors[order] + 0.5 * (trials[ENTRY] > trials[EXIT])[order], return_index=True)[1]]
        everything = Minima(trials, np.zeros(len(values), int), Scores(*(row[:, 0] for row in scores)))
        spread = everything.take(np.array(list(dict.fromkeys([*leaders, *order[:_SPREAD]])), int))
        at = np.broadcast_to(group, chosen.shape)[usable]
        found.append(_Starts(trials[:, chosen[usable]], at, spread, scores.unsolved[:, 0].min()))
    trials, at = np.hstack([part.trials for part in found]), np.concatenate([part.points for part in found])
    return found[0]._replace(trials=trials, points=at)


def leading(minima: Minima, count: int, within: float = np.inf) -> Minima:
    """At each point, the lowest few that are not one and the same, and not far above the best."""
    kept: list[int] = []
    value, ends = minima.scores.value, minima.trials[: ENTRY + 1]
    for point in np.unique(minima.points):
        own: list[int] = []
        for i in sorted(np.flatnonzero((minima.points == point) & np.isfinite(value)), key=value.__getitem__):
            apart = np.abs(ends[:, own] - ends[:, [i]]).max(axis=0) / np.ptp(ends[:, i])
            is_new = not own or ((apart > _OTHER_ENDS) | (value[i] > _OTHER_VALUE * value[own])).all()
            if is_new and len(own) < count and (not own or value[i] <= value[own[0]] * (1 + within)):
                own.append(int(i))
        kept += own
    return minima.take(np.array(kept, int))


def _with_known(starts: _Starts, known: Array | None) -> tuple[Array, Array]:
    if known is None:
        return starts.trials, starts.points
    return np.hstack([starts.trials, known]), np.append(starts.points, np.arange(known.shape[1]))


def _circles(region: Region, plan: Plan, effort: Effort, known: Array | None) -> Found:
    # Rough ground has a local minimum in every hollow.
    starts = _starts(region, plan, "circle", effort.circles * (1 + len(region.knots) // _KNOTS_PER_EFFORT))
    if plan.optimizer is not None and known is None:
        chosen = by_optimizer.starts(region, plan.objective("circle", _ROUGH_SLICES), plan.optimizer)
        starts = starts._replace(trials=chosen, points=np.zeros(chosen.shape[1], int))
    objective, (trials, points) = plan.objective("circle"), _with_known(starts, known)
    # Nails make ridges in the factor, which take more kinds of step to follow.
    tries = BRISK if region.geometry.nails is None else THOROUGH
    if effort.exact:
        objective = objective._replace(tolerance=FINE)
        minima = descend(objective, region, trials, points, _FROM_SEED, FINE, effort.rounds, tries)
        if not np.array_equal(trials := _rested(region, minima), minima.trials, equal_nan=True):
            minima = descend(objective, region, trials, points, _FROM_MINIMUM, FINE, effort.rounds, tries)
    else:
        coarse = plan.objective("circle", _FIRST_SLICES)
        rough = descend(coarse, region, trials, points, _FROM_SEED, effort.tolerance, effort.rounds, tries)
        minima = scored(objective, region, _rested(region, rough), points)
    return Found(leading(minima, effort.circles), starts.spread, starts.unsolved)


def _rested(region: Region, found: Minima) -> Array:
    if not len(found.points) or not region.geometry.tops:
        return found.trials
    return circles.rested(section.at_points(region, found.points), found.trials[:, None])[:, 0]


def _halved(region: Region, found: Minima) -> Minima:
    if not len(found.points):
        return found._replace(trials=np.zeros((2 * len(found.trials) - 1, 0)))
    return found._replace(trials=polylines.halved(section.at_points(region, found.points), found.trials[:, None])[:, 0])


def _polylines(region: Region, plan: Plan, effort: Effort, arcs: Minima, known: Array | None) -> Found:
    """With half their segments and few slices first, since most starts then prove to be no rivals."""
    starts, arcs = _starts(region, plan, "polyline", effort.blocks), leading(arcs, effort.finalists)
    trials, points = starts.trials, np.append(starts.points, arcs.points)
    if len(arcs.points):
        there = section.at_points(region, arcs.points)
        shapes, _ = circles.surface(there, arcs.trials[:, None], polylines.SEGMENTS // 4)
        trials = np.hstack([trials, polylines.inscribed(arcs.trials[:, None], shapes)[:, 0]])
    objective = plan.objective("polyline", _FIRST_SLICES)
    rough = descend(objective, region, trials, points, _FROM_SEED, _FIRST_TOLERANCE[effort.exact], effort.rounds)
    halved = _halved(region, leading(rough, effort.finalists, effort.within))
    finalists = _with_known(starts._replace(trials=halved.trials, points=halved.points), known)
    finer = descend(
        plan.objective("polyline", _ROUGH_SLICES), region, *finalists, _FROM_ROUGH, effort.tolerance, effort.rounds
    )
    whole = _halved(region, finer)
    minima = leading(scored(plan.objective("polyline"), region, whole.trials, whole.points), effort.finalists)
    minima = minima.take(np.flatnonzero(minima.scores.value < _PAST_LIMITS * minima.scores.fs))
    if effort.exact and len(minima.points):
        minima = _in_pieces(region, plan.objective("polyline"), minima)
    return Found(minima, _halved(region, _halved(region, starts.spread)), starts.unsolved)


def _in_pieces(region: Region, objective: Objective, minima: Minima) -> Minima:
    """The least gives way to its form in pieces, unless that fits it badly, as it may around the tips of nails.

    It is put in pieces again while that helps, since a descent can bring it to another boundary.
    """
    to_beat = _WORST_FIT * minima.scores.value[0]
    for rounds in _ROUNDS_IN_PIECES:
        family, start = jointed_polylines.of(region, minima.trials[:, :1])
        own = Objective(family, objective.procedure, objective.slices, FINE)
        end = descend(own, region, start, minima.points[:1], _IN_PIECES, _SETTLED, rounds)
        end = polished(own, region, end) if np.isfinite(end.scores.value[0]) else end
        if not end.scores.value[0] < to_beat:
            break
        minima.trials[:, 0] = family.polyline(region, end.trials[:, None]).ravel()
        for row, value in zip(minima.scores, end.scores, strict=True):
            row[0] = value[0]
        gain, to_beat = 1 - end.scores.value[0] / to_beat, end.scores.value[0]
        if gain < _SETTLED:
            break
    return minima


def search(region: Region, plan: Plan, effort: Effort, known: dict[str, Array] | None = None) -> dict[str, Found]:
    """``known`` may give one more trial of each shape to start from, at each point. Circles are always found."""
    known = known or {}
    found = {"circle": _circles(region, plan, effort, known.get("circle"))}
    if "polyline" in plan.procedures:
        start = polylines.thinned(known["polyline"]) if known else None
        found["polyline"] = _polylines(region, plan, effort, found["circle"].minima, start)
    return found
