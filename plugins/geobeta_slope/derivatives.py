"""The derivatives of a searched factor of safety, by JAX, at the surface that the search found.

At a minimum the surface's own movement changes nothing to first order, so it is held by its anchors.
"""

from typing import NamedTuple

import jax
import numpy as np

from geobeta_slope import procedures, searched, section, slices, statics
from geobeta_slope.arrays import Array, stacked
from geobeta_slope.procedures import Solution
from geobeta_slope.search import admissibility, candidates
from geobeta_slope.search import library as libraries
from geobeta_slope.search.candidates import Candidates
from geobeta_slope.search.family import Objective
from geobeta_slope.search.library import Library
from geobeta_slope.search.survey import Plan
from geobeta_slope.searched import Inputs
from geobeta_slope.slices import Slices
from geobeta_slope.surfaces import Forces

OF_MATERIALS = ("c", "phi", "gamma", "ru", "c_gradient", "c_ref_y", "kh", "kv")
"""The inputs that leave the slices as they were cut."""


class Critical(NamedTuple):
    """The least surface of one shape at one point. Its factor has a derivative only if it is ``solved``."""

    candidate: Candidates
    slices: Slices
    shape_penalty: Array
    solution: Solution
    solved: Array


class Located(NamedTuple):
    factors: Array
    governs: Array
    critical: tuple[Critical, ...]


@np.errstate(all="ignore")
def locate(inputs: Inputs, plan: Plan, library: Library, at_means: bool) -> Located:
    """At one point, in NumPy. The shapes of its arrays depend on no number."""
    region, held = searched.region_of(inputs), at_means or inputs["surface"] == "held"
    found, critical = libraries.least(region, plan, library, held), []
    for shape, least in found.items():
        placed = section.of_surfaces(least.placed, least.index)
        cut, solution = candidates.solved(region, plan.objective(shape)._replace(tolerance=1e-8), placed)
        solved = np.isfinite(least.value) & admissibility.is_true_root(placed.surface, solution)
        down, out = (force + 0 * cut.bases.X for force in cut.active[:2])
        cut = cut._replace(active=Forces(down, out, cut.active.moment))
        critical.append(Critical(placed.candidates, cut, placed.shape_penalty, solution, solved))
    factors = stacked(np, [np.where(np.isfinite(least.value), least.value, np.nan) for least in found.values()])
    return Located(factors, searched.governing(found, library, held), tuple(critical))


def factor(inputs: Inputs, objective: Objective, critical: Critical, cut_again: bool) -> jax.Array:
    """In JAX, for its derivatives. Only with ``cut_again`` does it have any by the geometry, water, loads and nails."""
    cut, shape_penalty = critical.slices, critical.shape_penalty
    if cut_again:
        region = searched.region_of(inputs)
        trials = objective.family.placed(region, critical.candidate.anchors)
        cut = slices.cut(region.geometry, objective.family.surface(region, trials, objective.slices))
        shape_penalty = objective.family.penalty(region, trials)
    body = statics.free_body(section.materials(section.with_points(inputs)), cut)
    is_circle = cut.surface.circle is not None
    solution = procedures.differentiable(body, objective.procedure, critical.solution, not is_circle)
    if is_circle:
        return jax.numpy.sum(solution.fs)
    penalty = shape_penalty + admissibility.penalty(cut.surface, solution)
    return jax.numpy.sum(candidates.adjusted(solution.fs, penalty, critical.candidate.penalty))
