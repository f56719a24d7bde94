"""The surfaces that a search keeps, and the least factor among them at any number of points."""

import functools
from collections.abc import Hashable
from typing import NamedTuple, cast

import jax
import numpy as np

from geobeta_slope.arrays import Array, ByValue, namespace
from geobeta_slope.mechanics import procedures, section, slices, statics
from geobeta_slope.mechanics.procedures import Hint, Solution
from geobeta_slope.mechanics.slices import Slices
from geobeta_slope.mechanics.surfaces import Surface
from geobeta_slope.search import admissibility
from geobeta_slope.search.descent import Minima
from geobeta_slope.search.objective import IN_CACHE, Family, Kept, Objective
from geobeta_slope.search.region import Region

UNUSED, SEED, RIVAL, KEPT = range(4)
"""A candidate's role: none; a start to descend from; a local minimum; or one that is the least somewhere."""
_MOST_RAISED, _MOST_LOWERED = 0.04, 0.005  # the most that a change of penalty moves a factor
_UNSOLVED = 1.02  # times Bishop's factor, for a circle without a rigorous root
_POINTS_AT_ONCE = 128


class Candidates(NamedTuple):
    """Surfaces of one shape, each with its hint and the part of its penalty that does not count.

    The arrays end in (surfaces, points).
    """

    anchors: Array
    gain: Array
    ratio: Array
    penalty: Array
    role: Array

    @classmethod
    def of(cls, region: Region, family: Kept, minima: Minima, role: int) -> "Candidates":
        anchors = np.zeros((family.ANCHORED_ROWS, 1, 0))
        if len(minima.points):
            anchors = family.anchored(section.at_points(region, minima.points), minima.trials[:, None])
        value, fs, gain, ratio, _ = (row[:, None] for row in minima.scores)
        uncounted = (value - minima.scores.reported[:, None]) / fs
        return cls(anchors[:, 0, :, None], gain, ratio, uncounted, np.full(fs.shape, float(role)))

    def take(self, index: Array | slice) -> "Candidates":
        return Candidates(*(array[..., index, :] for array in self))

    def beside(self, other: "Candidates") -> "Candidates":
        return Candidates(*(np.concatenate(pair, axis=-2) for pair in zip(self, other, strict=True)))

    def with_role(self, least: int) -> "Candidates":
        return self.take(np.flatnonzero(self.role >= least))

    def chosen(self, index: Array) -> "Candidates":
        """One for each point."""
        return Candidates(*(np.take_along_axis(a, index.reshape((1,) * (a.ndim - 1) + (-1,)), -2) for a in self))


class Placed(NamedTuple):
    """Candidates in a section. ``slices`` are cut already, if the geometry is the same at every point."""

    candidates: Candidates
    trials: Array
    surface: Surface
    shape_penalty: Array
    slices: Slices | None


class Rating(NamedTuple):
    value: Array
    placed: Placed
    stands_in: Array


def adjusted(fs: Array, penalty: Array | float, uncounted: Array) -> Array:
    """A polyline that was found on a limit passes it at other points, or leaves it.

    The change in its penalty is what a polyline that stayed on the limit would differ by, to first order.
    A gain counts for little, since no surface has been seen to have it.
    """
    xp, change = namespace(fs), penalty - uncounted
    most = xp.where(change > 0, _MOST_RAISED, _MOST_LOWERED)
    return fs * (1 + most * xp.tanh(change / most))


def value_of(some: Placed, solution: Solution) -> tuple[Array, Array]:
    """The factor of safety, which is infinite for what is no slip surface; and whether it is by a stand-in."""
    surface, uncounted = some.surface, some.candidates.penalty
    fs = adjusted(solution.fs, some.shape_penalty + admissibility.penalty(surface, solution), uncounted)
    fs = np.where(admissibility.is_true_root(surface, solution) & (fs < np.inf), fs, np.inf)
    if surface.circle is None:
        other = adjusted(admissibility.stand_in(surface, solution) + np.zeros(1), some.shape_penalty, uncounted)
    else:
        # A kept circle that has lost its root must not drop out with its mechanism.
        other = np.where((fs < np.inf) | ~solution.guess_converged, np.inf, _UNSOLVED * solution.guess)
    return np.where(surface.valid & solution.driven, np.fmin(fs, other), np.inf), other < fs


def placed(region: Region, objective: Objective, candidates: Candidates) -> Placed:
    outline = region.without_materials()
    if section.count_points((outline, candidates)) > 1:
        return _placed(outline, objective.family, objective.slices, candidates)
    return _cut_once(ByValue((outline, candidates)), cast(Hashable, objective.family), objective.slices)


def _placed(region: Region, family: Family, count: int, candidates: Candidates) -> Placed:
    trials = cast(Kept, family).placed(region, candidates.anchors)
    return Placed(candidates, trials, *family.surface(region, trials, count), None)


@functools.lru_cache(maxsize=8)
def _cut_once(key: ByValue[tuple[Region, Candidates]], family: Family, count: int) -> Placed:
    region, candidates = key.record
    found = _placed(region, family, count, jax.tree.map(np.copy, candidates))
    return found._replace(slices=slices.cut(region.geometry, found.surface))


def solved(region: Region, objective: Objective, some: Placed) -> tuple[Slices, Solution]:
    cut = some.slices or slices.cut(region.geometry, some.surface)
    body = statics.free_body(region.materials, cut)
    hint = Hint(some.candidates.gain, some.candidates.ratio)
    return cut, procedures.solve(body, objective.procedure, objective.tolerance, hint)


def rated(region: Region, objective: Objective, candidates: Candidates) -> Rating:
    """Each candidate at each point."""
    everything = placed(region, objective, candidates)
    count, points = len(candidates.role), section.count_points((region, candidates))
    rows = -(-count // -(-count * objective.slices * min(points, _POINTS_AT_ONCE) // IN_CACHE))
    columns = -(-points // -(-points * objective.slices * rows // IN_CACHE))
    value, stands_in = np.empty((count, points)), np.empty((count, points), bool)
    for row in (slice(start, start + rows) for start in range(0, count, rows)):
        some = section.of_surfaces(everything, row) if rows < count else everything
        for column in (slice(start, start + columns) for start in range(0, points, columns)):
            if some.slices is None:
                here, own = section.at_points((region, some), column)
            else:
                here, own = region._replace(materials=section.at_points(region.materials, column)), some
            value[row, column], stands_in[row, column] = value_of(own, solved(here, objective, own)[1])
    return Rating(value, everything, stands_in)
