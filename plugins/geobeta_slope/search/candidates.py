"""The surfaces that a search keeps, and the least factor among them at any number of points."""

from typing import NamedTuple

import numpy as np

from geobeta_slope import procedures, section, slices, statics
from geobeta_slope.arrays import Array, namespace, pick
from geobeta_slope.procedures import Hint, Solution
from geobeta_slope.search import admissibility, survey
from geobeta_slope.search.descent import Minima, descend
from geobeta_slope.search.family import IN_CACHE, Objective
from geobeta_slope.search.region import Region
from geobeta_slope.surfaces import Surface

UNUSED, SEED, RIVAL, KEPT = range(4)
"""A candidate's role: none; a start to descend from; a local minimum; or one that is the least somewhere."""
_MOST_ADJUSTED = 0.04
_UNSOLVED = 1.1
_ROAMING_SLICES = 20
_ROAMING = {"circle": (3, 4), "polyline": (1, 4)}
"""Starts and rounds of the descent that a sample makes for itself."""


class Candidates(NamedTuple):
    """Surfaces of one shape, each with its hint and its penalty where it was found. Arrays end in (surfaces, points)."""

    anchors: Array
    gain: Array
    ratio: Array
    penalty: Array
    role: Array

    @classmethod
    def of(cls, region: Region, objective: Objective, minima: Minima, role: int) -> "Candidates":
        anchors = objective.family.anchored(section.at_points(region, minima.points), minima.trials[:, None])
        value, fs, gain, ratio, _ = (row[:, None] for row in minima.scores)
        return cls(anchors[:, 0, :, None], gain, ratio, value / fs - 1, np.full(fs.shape, float(role)))

    def take(self, index: Array | slice) -> "Candidates":
        return Candidates(*(array[..., index, :] for array in self))

    def beside(self, other: "Candidates") -> "Candidates":
        return Candidates(*(np.concatenate(pair, axis=-2) for pair in zip(self, other, strict=True)))

    def with_role(self, least: int) -> "Candidates":
        return self.take(np.flatnonzero(self.role >= least))

    def chosen(self, index: Array) -> "Candidates":
        """One for each point."""
        return Candidates(*(np.take_along_axis(a, index.reshape((1,) * (a.ndim - 1) + (-1,)), -2) for a in self))


class Rating(NamedTuple):
    """``value`` is the factor of safety of each candidate at each point, and infinite where it is no slip surface."""

    value: Array
    trials: Array
    surface: Surface


def adjusted(fs: Array, penalty: Array | float, where_found: Array) -> Array:
    """A polyline that was found on a limit passes it at other points, or leaves it.

    The change in its penalty is what a polyline that stayed on the limit would differ by, to first order.
    """
    return fs * (1 + _MOST_ADJUSTED * namespace(fs).tanh((penalty - where_found) / _MOST_ADJUSTED))


def value_of(candidates: Candidates, surface: Surface, solution: Solution, shape_penalty: Array) -> Array:
    """Where a kept surface has lost its root, its simplified factor stands in, raised so that any root prevails."""
    fs = adjusted(solution.fs, shape_penalty + admissibility.penalty(surface, solution), candidates.penalty)
    stand_in = np.inf if solution.jacobian is None else _UNSOLVED * candidates.gain * solution.guess
    value = np.where(admissibility.is_true_root(surface, solution), fs, stand_in)
    return np.where(surface.valid & solution.driven & (value < np.inf), value, np.inf)


def hint_of(candidates: Candidates) -> Hint:
    return Hint(candidates.gain, candidates.ratio)


def rated(region: Region, objective: Objective, candidates: Candidates) -> Rating:
    """The slices are cut once for all points, unless their geometry differs."""
    trials = objective.family.placed(region, candidates.anchors)
    surface = objective.family.surface(region, trials, objective.slices)
    penalty = objective.family.penalty(region, trials)
    count, points = trials.shape[1], max(trials.shape[2], section.count_points(region))
    is_fixed = section.count_points((region.geometry, trials)) == 1
    rows = min(count, max(IN_CACHE // (objective.slices * min(points, 64)), 1))
    columns = IN_CACHE // (objective.slices * rows) + 1
    value = np.empty((count, points))
    for row in (slice(start, start + rows) for start in range(0, count, rows)):
        some = (
            section.of_surfaces((candidates, surface, penalty), row) if rows < count else (candidates, surface, penalty)
        )
        cut = slices.cut(region.geometry, some[1]) if is_fixed else None
        for column in (slice(start, start + columns) for start in range(0, points, columns)):
            own, shapes, penalties = some if is_fixed else section.at_points(some, column)
            here = cut or slices.cut(section.at_points(region.geometry, column), shapes)
            body = statics.free_body(section.at_points(region.materials, column), here)
            solution = procedures.solve(body, objective.procedure, objective.tolerance, hint_of(own))
            value[row, column] = value_of(own, shapes, solution, penalties)
    return Rating(value, trials, surface)


def roamed(region: Region, plan: survey.Plan, shape: str, candidates: Candidates) -> tuple[Candidates, Array]:
    """For each point, the end of a short descent from its best candidates; and which of them that started from."""
    objective, (count, rounds) = plan.objective(shape, _ROAMING_SLICES), _ROAMING[shape]
    value, trials, _ = rated(region, objective._replace(tolerance=2e-3), candidates)
    kinds = survey.circle_kinds(trials[..., 0]) if shape == "circle" else np.zeros(len(value))
    index = survey.distinct(value, trials[..., 0], kinds, count)
    starts = np.take_along_axis(trials, index[None], axis=1).reshape(len(trials), -1)
    points = np.arange(index.size) % index.shape[1]
    minima = descend(objective, region, starts, points, 0.1, 2e-4, rounds)
    best = minima.scores.value.reshape(index.shape).argmin(axis=0)
    minima, origin = minima.take(best * index.shape[1] + np.arange(index.shape[1])), pick(index, best)
    found = Candidates(*(np.swapaxes(a, -1, -2) for a in Candidates.of(region, objective, minima, KEPT)))
    lost = ~np.isfinite(minima.scores.value)
    found = Candidates(*(np.where(lost, *pair) for pair in zip(candidates.chosen(origin), found, strict=True)))
    # The few slices of that descent can mislead it, so the surface that it started from stays a candidate.
    pairs = zip(found, candidates.chosen(origin), strict=True)
    return Candidates(*(np.concatenate(pair, axis=-2) for pair in pairs)), origin
