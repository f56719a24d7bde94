"""The setup of a searched slope: the candidates of each shape, and how an analysis adds to them.

A minimum is flat, so a few surfaces that were each the least somewhere give the least factor everywhere between.
"""

from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, pick
from geobeta_slope.mechanics import section, soils
from geobeta_slope.search import multistart
from geobeta_slope.search.candidates import KEPT, RIVAL, SEED, Candidates, Placed, rated
from geobeta_slope.search.multistart import FAMILIES, Plan
from geobeta_slope.search.objective import FINE, USUAL
from geobeta_slope.search.per_sample import roamed
from geobeta_slope.search.region import ENTRY, SHAPE, Region

_ROOM = {"circle": 160, "polyline": 64}
_POOLED_SEEDS = 8
_PROBES, _UNLIKE = 6, 0.04
"""The most points that one lesson searches at, and by how much the candidates' factors must differ between them."""
_CLOSE, _RIVALLING = 0.0015, 0.01
"""How near the kept surfaces must come to the least known: of the shape that governs, and of the other."""
_GOVERNING = 1.02  # a shape that comes so near to the least factor is treated as the one that governs
_LONG_FAILED = 0.2  # below this factor a sample has failed, whichever surface is the least
_IRRELEVANT = 0.25  # ln of a candidate's factor over the least, beyond which its changes do not matter
_PAST_THE_END = 1e6  # knots along the ground


class Library(NamedTuple):
    """Its arrays have fixed sizes, for compiled code. The first candidate of each shape is the least at the means.

    While it ``roams``, each sample makes a short search of its own. That ends when it has learnt where the samples lie,
    but for random fields, which are too varied. ``skipped`` is the least factor by Bishop among circles that do not
    count or have no solution, over the critical factor. ``first`` is the index of the shape that governs at the means.
    """

    candidates: dict[str, Candidates]
    roams: Array
    skipped: Array
    first: Array


class Least(NamedTuple):
    """For one shape at each point: the least value, the ``choice`` among those placed, and its row in the library."""

    value: Array
    choice: Array
    origin: Array
    placed: Placed
    stands_in: Array


def _blank(shape: str, count: int) -> Candidates:
    """A shape that finds no surface is still evaluated, so these stand-ins span the ground."""
    anchors = np.zeros((FAMILIES[shape].ANCHORED_ROWS, count, 1))
    anchors[ENTRY], anchors[SHAPE:] = _PAST_THE_END, np.linspace(0.01, 0.99, len(anchors) - SHAPE)[:, None, None]
    return Candidates(anchors, *np.zeros((4, count, 1)))


def empty(plan: Plan) -> Library:
    return Library(
        {shape: _blank(shape, _ROOM[shape]) for shape in plan.procedures}, np.zeros(1), np.ones(1), np.zeros(1)
    )


def _shelved(shape: str, candidates: Candidates) -> Candidates:
    """In the room that there is, of which the seeds have the least right."""
    room = _ROOM[shape]
    order = np.argsort(-candidates.role[:, 0], kind="stable")[:room]
    return candidates.take(order).beside(_blank(shape, room - len(order)))


def at_means(region: Region, plan: Plan) -> Library:
    found, shelves = multistart.search(region, plan, multistart.AT_MEANS), {}
    for shape in plan.procedures:
        minima, spread, _ = found[shape]
        own = Candidates.of(region, FAMILIES[shape], minima, RIVAL)
        own.role[:1] = KEPT
        shelves[shape] = _shelved(shape, own.beside(Candidates.of(region, FAMILIES[shape], spread, SEED)))
    lowest = {shape: np.append(item.minima.scores.reported, np.inf)[0] for shape, item in found.items()}
    factors = [lowest[shape] for shape in plan.procedures]
    simpler = found["circle"].unsolved if "circle" in plan.procedures else lowest["circle"]
    return Library(shelves, np.ones(1), np.full(1, simpler / min(factors)), np.full(1, np.argmin(factors), float))


def least(region: Region, plan: Plan, library: Library, held: bool = False) -> dict[str, Least]:
    """``held`` keeps to the surfaces of the means."""
    found: dict[str, Least] = {}
    for shape, shelf in library.candidates.items():
        roams = bool(library.roams[0]) and shelf.role.any() and not held
        rows = np.flatnonzero(shelf.role[: 1 if held else None] >= (SEED if roams else KEPT))
        rows = rows if len(rows) else np.zeros(1, int)
        candidates, origin = shelf.take(rows), None
        if roams:
            circle = _trials(found["circle"]) if "circle" in found else None
            candidates, origin = roamed(region, plan, shape, candidates, circle)
        values, placed, stands_in = rated(
            region, plan.objective(shape)._replace(tolerance=FINE if held else USUAL), candidates
        )
        index = values.argmin(axis=0)
        value = pick(values, index) + (0.0 if shelf.role[0, 0] == KEPT else np.inf)
        found[shape] = Least(value, index, rows[index if origin is None else origin], placed, pick(stands_in, index))
    return found


def _trials(found: Least) -> Array:
    return np.take_along_axis(found.placed.trials, found.choice[None, None], axis=1)[:, 0]


def _probes(values: Array) -> Array:
    """The first point, and those at which the candidates compare most differently."""
    profile = np.nan_to_num(np.minimum(np.log(values / values.min(axis=0)), _IRRELEVANT), nan=_IRRELEVANT)
    chosen, apart = [0], np.where(values.min(axis=0) > _LONG_FAILED, np.inf, 0.0)
    while len(chosen) < _PROBES:
        apart = np.minimum(apart, np.abs(profile - profile[:, chosen[-1:]]).max(axis=0))
        if not apart.max() > _UNLIKE:
            break
        chosen.append(int(apart.argmax()))
    return np.array(chosen)


def _cover(values: Array, kept: Array, governing: Array) -> Array:
    """Which candidates to keep besides, so that some kept one is close to the least at every point."""
    best = values.min(axis=0)
    close = values <= best * (1 + np.where(best < _GOVERNING * governing, _CLOSE, _RIVALLING))
    kept, open_points = kept.copy(), (best > _LONG_FAILED) & np.isfinite(best) & ~close[kept].any(axis=0)
    while open_points.any():
        index = close[:, open_points].sum(axis=1).argmax()
        kept[index], open_points = True, open_points & ~close[index]
    return kept


def _pool(shelf: Candidates) -> tuple[Candidates, Candidates]:
    """The minima and the best seeds, which show where to look further; and the rest."""
    count = max(min((shelf.role >= RIVAL).sum() + _POOLED_SEEDS, (shelf.role >= SEED).sum()), 1)
    return shelf.take(slice(count)), shelf.take(slice(count, None))


def learnt(region: Region, plan: Plan, library: Library) -> Library:
    """With the surfaces that govern among the region's points. The first of those is searched in any case."""
    objectives = {shape: plan.objective(shape) for shape in library.candidates}
    pools = {shape: rated(region, objectives[shape], _pool(shelf)[0]) for shape, shelf in library.candidates.items()}
    probes = _probes(np.concatenate([value for value, *_ in pools.values()]))
    there, known = section.at_points(region, probes), {}
    for shape, (value, placed, _) in pools.items():
        best = value[:, probes].argmin(axis=0)[None, None]
        known[shape] = np.take_along_axis(section.at_points(placed.trials, probes), best, axis=1)[:, 0]
    shelves, values = {}, {}
    found = multistart.search(there, plan, multistart.QUICK, known)
    for shape in plan.procedures:
        new = Candidates.of(there, FAMILIES[shape], multistart.leading(found[shape].minima, count=2, within=0.03), SEED)
        shelves[shape] = pools[shape].placed.candidates.beside(new)
        values[shape] = np.vstack(
            [pools[shape].value, *(rated(region, objectives[shape], new)[:1] if len(new.role) else ())]
        )
    governing = np.min([value.min(axis=0) for value in values.values()], axis=0)
    for shape, shelf in shelves.items():
        shelf.role[_cover(values[shape], shelf.role[:, 0] == KEPT, governing)] = KEPT
        shelves[shape] = _shelved(shape, shelf.beside(_pool(library.candidates[shape])[1]))
    return library._replace(candidates=shelves, roams=np.full(1, float(soils.has_fields(region.materials.soils))))


def checked(region: Region, plan: Plan, library: Library) -> tuple[Library, Array]:
    """With whatever a fresh, full search finds at each point; and by what share that is lower."""
    before, shelves = least(region, plan, library), {}
    effort = multistart.FULL if section.count_points(region) > 1 else multistart.AT_MEANS
    found = multistart.search(region, plan, effort, {shape: _trials(item) for shape, item in before.items()})
    was = np.min([item.value for item in before.values()], axis=0)
    now = was.copy()
    for shape in plan.procedures:
        best = multistart.leading(found[shape].minima, 1)
        best = best.take(
            np.flatnonzero(best.scores.reported < np.minimum(before[shape].value, _GOVERNING * was)[best.points])
        )
        np.minimum.at(now, best.points, best.scores.reported)
        new = Candidates.of(region, FAMILIES[shape], best, KEPT)
        shelves[shape] = _shelved(shape, library.candidates[shape].beside(new))
    return library._replace(candidates=shelves), np.where(now > _LONG_FAILED, 1 - now / was, 0.0)
