"""The derivatives of a searched factor of safety, by JAX, at the surface that the search found.

At a minimum the surface's own movement changes nothing to first order, so it is held by its anchors. A circle
on a ridge of the factor is moved with that ridge.
"""

from collections.abc import Set
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from geobeta_slope import critical_surface
from geobeta_slope.arrays import Array, stacked
from geobeta_slope.critical_surface import Inputs
from geobeta_slope.mechanics import procedures, section, slices, statics
from geobeta_slope.mechanics.procedures import Solution
from geobeta_slope.mechanics.slices import Slices
from geobeta_slope.mechanics.spencer_morgenstern_price import Jacobian
from geobeta_slope.mechanics.surfaces import Forces
from geobeta_slope.search import admissibility, candidates, kept_surfaces, region as regions
from geobeta_slope.search.candidates import Candidates
from geobeta_slope.search.kept_surfaces import Library
from geobeta_slope.search.multistart import FAMILIES, Plan

_TOLERANCE = 1e-8  # tighter than a search's, since the derivative holds only at the root
_OF_MATERIALS = {"c", "phi", "gamma", "ru", "c_gradient", "c_ref_y", "kh", "kv"}
_OF_LOADS = {"water_table", "gamma_w", "q", "p", "water_depth", "spacing", "tensile", "bond", "plate"}
"""These inputs change the forces on the slices, but move no surface."""


class Critical(NamedTuple):
    """The least surface of one shape at each point.

    Its factor has a derivative only if it is ``solved``, or a polyline's simplified factor ``stands_in``.
    """

    candidate: Candidates
    slices: Slices
    shape_penalty: Array
    onto_ridge: Array
    solution: Solution
    solved: Array
    stands_in: Array


class Located(NamedTuple):
    factors: Array
    governs: Array
    critical: tuple[Critical, ...]


def _harmless(solution: Solution, solved: Array, stands_in: Array) -> Solution:
    """Where it is not solved, one whose derivative is finite, since even a zero cannot undo a NaN."""

    def unless_solved(value: Array, harmless: float) -> Array:
        return np.where(solved, value, harmless)

    return solution._replace(
        fs=unless_solved(solution.fs, 1.0),
        guess=np.where(solved | stands_in, solution.guess, 1.0),
        ratio=unless_solved(solution.ratio, 0.0),
        least_m=unless_solved(solution.least_m, 1.0),
        jacobian=solution.jacobian and Jacobian(*map(unless_solved, solution.jacobian, (1.0, 0.0, 0.0, 1.0))),
    )


@np.errstate(all="ignore")
def locate(inputs: Inputs, plan: Plan, library: Library, at_means: bool) -> Located:
    """At each point, in NumPy. The shapes of its arrays depend on no number."""
    region, held = critical_surface.region_of(inputs), at_means or inputs["surface"] == "held"
    found, critical = kept_surfaces.least(region, plan, library, held), []
    for shape, least in found.items():
        family, objective = FAMILIES[shape], plan.objective(shape)._replace(tolerance=_TOLERANCE)
        placed = candidates.placed(region, objective, least.placed.candidates.chosen(least.choice))
        cut, solution = candidates.solved(region, objective, placed)
        solved = np.isfinite(least.value) & admissibility.is_true_root(placed.surface, solution)
        stands_in = np.isfinite(least.value) & least.stands_in[None] & family.PENALIZED
        solution = _harmless(solution, solved, stands_in)
        down, out, sides = (force + 0 * cut.bases.X for force in (cut.active.down, cut.active.out, cut.sides))
        cut = cut._replace(active=Forces(down, out, cut.active.moment), sides=sides)
        onto_ridge = family.onto_ridge(region, placed.trials)
        critical.append(Critical(placed.candidates, cut, placed.shape_penalty, onto_ridge, solution, solved, stands_in))
    factors = stacked(np, [np.where(np.isfinite(least.value), least.value, np.nan) for least in found.values()])
    return Located(factors, critical_surface.governing(found, library, held), tuple(critical))


def factors(inputs: Inputs, plan: Plan, located: Located, varied: Set[str], penalized: bool) -> list[jax.Array]:
    """In JAX, for the derivatives by the inputs with the ``varied`` keys. What those cannot change is not traced.

    Nor is the penalty on a polyline's root or its stand-in, unless it may be ``penalized``.
    """
    inputs = section.with_points(inputs)
    materials, found = section.materials(inputs), []
    geometry = None if varied <= _OF_MATERIALS else section.geometry(inputs)
    region = None if geometry is None or varied <= _OF_MATERIALS | _OF_LOADS else regions.build(inputs, geometry)
    for shape, (candidate, cut, shape_penalty, onto_ridge, solution, solved, stands_in) in zip(
        plan.procedures, located.critical, strict=True
    ):
        family, procedure = FAMILIES[shape], plan.procedures[shape]
        if region is not None:
            trials = family.with_ridge(region, family.placed(region, candidate.anchors), onto_ridge)
            surface, shape_penalty = family.surface(region, trials, plan.slices)
            cut = slices.cut(region.geometry, surface)
        elif geometry is not None:
            cut = slices.loaded(geometry, cut)
        wholly = penalized and family.PENALIZED
        body = statics.free_body(materials, cut)
        root = procedures.differentiable(body, procedure, solution, wholly)
        penalty = shape_penalty + (admissibility.penalty(cut.surface, root) if wholly else 0.0)
        adjusted = candidates.adjusted(root.fs, penalty, candidate.penalty) if family.PENALIZED else root.fs
        fs = jnp.where(solved, adjusted, 0.0)
        if wholly and solution.jacobian is not None:
            janbu = admissibility.raised(
                cut.surface, procedures.differentiable(body, "janbu", solution._replace(jacobian=None)).fs
            )
            fs = jnp.where(stands_in, candidates.adjusted(janbu, shape_penalty, candidate.penalty), fs)
        found.append(fs.reshape(1))
    return found
