"""The search for the critical surface.

Once, at the means: a grid over the whole section, from which the best few distinct surfaces are polished and a wide
spread of others is kept. Then for each sample: all those candidates, and a local search from the three best that
differ.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import geobeta as gb
from geobeta_slope import minimize, procedures, slices, trials
from geobeta_slope.section import Section
from geobeta_slope.slices import Surface

COARSE = 24
"""Slices during a search. A minimum is flat, so a rough place for it still gives an accurate factor of safety."""
POLISHED, SPREAD, STARTS, ROUNDS = 10, 134, 3, 6


class Plan(NamedTuple):
    """The fixed choices of a search."""

    shape: str
    procedure: str
    optimizer: str | None

    def surface(self, section: Section, trial: Array, floor: Array, count: int) -> Surface:
        return (trials.circle if self.shape == "circle" else trials.polyline)(section, trial, floor, count)

    @functools.partial(jax.jit, static_argnums=0)
    def attempt(self, section: Section, trial: Array, floor: Array) -> tuple[Array, Array, Array]:
        """The factor of safety, or infinity if inadmissible; Bishop's, if only convergence is lacking; and marks.

        Marks tell surfaces apart: their ends, the logarithm of their sag, and their floor if they lie on it.
        """
        trial = _in_range(section, trial)
        surface = self.surface(section, trial, floor, COARSE)
        found = procedures.solve(slices.cut(section, surface), surface, self.procedure, False)
        possible = surface.valid & found.driven & jnp.isfinite(found.guess)
        admissible = (
            possible & found.converged & (found.least_m >= procedures.LEAST_M) & jnp.isfinite(found.fs) & found.credible
        )
        X, Y = surface.X[-1], surface.Y[-1]
        sag = jnp.nan_to_num((surface.X[COARSE // 2] * Y - surface.Y[COARSE // 2] * X) / (X * X + Y * Y))
        lies_on = floor * (trial[2] > 0.9 * (self.shape == "circle"))
        marks = jnp.stack([trial[0], trial[1], jnp.log(jnp.maximum(sag, 0.0) + 0.05), lies_on])
        return (
            jnp.where(admissible, found.fs, jnp.inf),
            jnp.where(possible & ~(found.converged & found.credible), found.guess, jnp.inf),
            marks,
        )


class Candidates(NamedTuple):
    """The critical one first. Their ends count knots, not metres, so that they move with the section.

    ``skipped`` is the least factor by Bishop among the circles that had no solution, over the critical factor, which
    is ``least`` with the few slices of a search.
    """

    trials: Array
    floors: Array
    marks: Array
    skipped: Array
    least: Array


def _in_range(section: Section, trial: Array) -> Array:
    return jnp.append(trials.folded(trial[:3], jnp.stack([section.along[-1]] * 2 + [1.0])), trial[3:])


def by_knots(section: Section, trial: Array) -> Array:
    return jnp.append(jnp.interp(trial[:2], section.knots, np.arange(len(section.knots), dtype=float)), trial[2:])


def by_metres(section: Section, trial: Array) -> Array:
    shares = jnp.clip(trial[:2, None] - np.arange(len(section.knots) - 1), 0.0, 1.0)
    return jnp.append((shares * jnp.diff(section.knots)).sum(axis=1), trial[2:])


def _stations(section: Section) -> Array:
    """Places along the ground: its chief corners, outcrops and load edges, and more that crowd around them."""
    knots, total = section.knots, section.along[-1]
    x, y = section.point(knots[:, None] + 0.05 * section.relief * np.array([-1.0, 0.0, 1.0]))
    angles = jnp.arctan2(jnp.diff(y), jnp.diff(x) + 1e-9)
    added = jnp.abs(knots[:, None] - section.along).min(axis=1) > 1e-6
    weights = jnp.sqrt(jnp.abs(angles[:, 1] - angles[:, 0])) + 0.4 * added + 1e-3
    weights *= jnp.append(1.0, jnp.diff(knots) > 1e-6)
    gaps = jnp.where(jnp.diff(knots) > 1e-6, jnp.diff(knots), jnp.inf)
    widths = jnp.clip(
        0.5 * jnp.minimum(jnp.append(gaps, jnp.inf), jnp.append(jnp.inf, gaps)),
        0.15 * section.relief,
        0.7 * section.relief,
    )
    fine = total * np.linspace(0, 1, 2048)
    crowd = weights @ jnp.arctan((fine - knots[:, None]) / widths[:, None])
    count = min(len(knots), 12)
    density = 0.25 * fine / total + 0.75 * (crowd - crowd[0]) / (crowd[-1] - crowd[0])
    return jnp.append(jnp.interp(np.linspace(0, 1, 22 + count), density, fine), knots[lax.top_k(weights, count)[1]])


def _grid(section: Section, plan: Plan) -> tuple[Array, Array]:
    stations = _stations(section)
    on_layers: tuple[float, ...] = (0.5, 1.0) if plan.shape == "circle" else (0.2, 0.45, 0.8)
    floors = 0 if section.tops is None else len(section.tops.x)
    on_layers = on_layers if floors <= 3 else on_layers[-1:]
    kinds = [(depth, 0) for depth in (0.03, 0.2, 0.42, 0.7, 1.0)]
    kinds += [(depth, floor + 1) for floor in range(floors) for depth in on_layers]
    # Without loads, a slide can only leave the ground at the lower of its two ends.
    loaded = section.load_edges is not None
    pairs = ~np.eye(len(stations), dtype=bool) if loaded else np.tri(len(stations), k=-1, dtype=bool)
    first, second, kind = np.nonzero(np.ones((1, 1, len(kinds))) * pairs[..., None])
    if not loaded:
        stations = stations[jnp.argsort(-section.point(stations)[1])]
    depth, floor = np.array(kinds)[kind].T
    grid = jnp.stack([stations[first], stations[second], depth], axis=1)
    if section.load_edges is not None:
        # The ground can give way under the edge of a load at any scale.
        reach = section.least_depth * np.array([-8.0, -2.5, 2.5, 8.0])
        ends = [(section.load_edges[:, None] + sign * reach).ravel() for sign in (-1, 1)]
        grid = jnp.vstack([grid, jnp.stack([*ends, jnp.full(len(ends[0]), 0.3)], axis=1)])
        floor = np.append(floor, np.zeros(len(ends[0])))
    return (
        grid if plan.shape == "circle" else jnp.hstack([grid, jnp.tile(trials.ROUND, (len(grid), 1))])
    ), jnp.asarray(floor)


def _likeness(marks: Array, one: Array) -> Array:
    size = jnp.minimum(jnp.abs(marks[:, 1] - marks[:, 0]), jnp.abs(one[1] - one[0])) + 1e-9
    apart = ((marks[:, :2] - one[:2]) ** 2).sum(axis=1) / (0.2 * size) ** 2 + ((marks[:, 2] - one[2]) / 0.3) ** 2
    return 1 / (1 + apart + (marks[:, 3] != one[3])) ** 2


def _diverse(values: Array, marks: Array, count: int, penalty: float) -> Array:
    """The lowest again and again, each time raising those like it."""

    def pick(scores: Array, _: None) -> tuple[Array, Array]:
        index = jnp.argmin(scores)
        return scores.at[index].add(10.0) + penalty * _likeness(marks, marks[index]), index

    return lax.scan(pick, jnp.log(jnp.maximum(values, 0.0) + 0.01), length=count)[1]


def _scales(trial: Array, size: float) -> Array:
    span = jnp.abs(trial[1] - trial[0])
    return size * jnp.stack([span, span, 1.5])


def _refined(section: Section, plan: Plan, trial: Array, floor: Array, rounds: int) -> tuple[Array, Array]:
    """The best ends and depth near a trial, and the factor of safety there."""

    def snap(point: Array, within: Array) -> tuple[Array, Array]:
        point = _in_range(section, point)
        knots = section.knots[jnp.argmin(jnp.abs(point[:2, None] - section.knots), axis=1)]
        nearest = jnp.append(knots, jnp.round(point[2]))
        near = jnp.abs(nearest - point) < within
        return jnp.where(near, nearest, point), near

    def objective(point: Any) -> Array:
        return plan.attempt(section, jnp.append(point, trial[3:]), floor)[0]

    point, least = minimize.refine(objective, trial[:3], _scales(trial, 0.02), snap, rounds)
    return _in_range(section, jnp.append(point, trial[3:])), least


def survey(section: Section, plan: Plan) -> Candidates:
    section = lax.stop_gradient(section)
    grid, floors = _grid(section, plan)

    spare = np.arange(len(grid) + -len(grid) % 64) % len(grid)
    values, unsolved, marks = lax.map(
        lambda row: plan.attempt(section, *row), (grid[spare], floors[spare]), batch_size=64
    )
    starts, others = _diverse(values, marks, POLISHED, 1.0), _diverse(values, marks, SPREAD, 0.25)
    grid, floors = grid[spare], floors[spare]
    grid_floors = floors

    def polish(trial: Array, floor: Array) -> tuple[Array, Array]:
        # Newton's method alone would stop on the ridges that nails make, and cannot shape a polyline.
        if plan.shape == "polyline" or section.nails is not None:
            scales = jnp.append(_scales(trial, 0.04), np.full(len(trial) - 3, 0.3))
            effort = (10, 60) if plan.shape == "circle" else (20, 220)
            trial = minimize.evolve(lambda trial: plan.attempt(section, trial, floor)[0], trial, scales, *effort)[0]
        return _refined(section, plan, _in_range(section, trial), floor, 3 * ROUNDS)

    if plan.optimizer is None:
        (polished, least), polished_floors = jax.vmap(polish)(grid[starts], floors[starts]), floors[starts]
    else:
        polished, least, polished_floors = _by_optimizer(section, plan)
    order = jnp.argsort(least)
    polished, polished_floors = polished[order], polished_floors[order]
    found, floors = jnp.vstack([polished, grid[others]]), jnp.append(polished_floors, floors[others])
    # A polished surface takes the marks of the nearest in the grid, which is quicker to compile than its own.
    gaps = ((grid[:, :3] - polished[:, None, :3]) ** 2 * jnp.stack([1.0, 1.0, section.relief**2])).sum(axis=2)
    own = marks[
        jnp.argmin(jnp.where((grid_floors == polished_floors[:, None]) & jnp.isfinite(values), gaps, jnp.inf), axis=1)
    ]
    found = jax.vmap(lambda trial: by_knots(section, trial))(found)
    return Candidates(found, floors, jnp.vstack([own, marks[others]]), unsolved.min() / least.min(), least.min())


def _by_optimizer(section: Section, plan: Plan) -> tuple[Array, Array, Array]:
    """A plugin's optimizer over the ends and the depth, once for each floor; then the same last steps as without."""
    optimizer = gb.lookup("optimizer", plan.optimizer or "", "model.optimizer")
    if not optimizer.traceable or plan.shape != "circle":
        raise gb.InputError(
            'must be one that JAX can trace, such as "pso", and searches only circles', "model.optimizer"
        )
    bounds = jnp.stack([jnp.zeros(3), jnp.stack([section.along[-1]] * 2 + [1.0])], axis=1)

    def run(floor: Array) -> tuple[Array, Array, Array]:
        found = optimizer(jax.vmap(lambda trial: plan.attempt(section, trial, floor)[0]), None, bounds)
        return *_refined(section, plan, found.x, floor, 2 * ROUNDS), floor

    return lax.map(run, jnp.arange(len(section.soils.c), dtype=float))


def follow(section: Section, plan: Plan, candidates: Candidates) -> tuple[Array, Array]:
    """The best trial for this sample, by knots, and its floor. They are constants to autodiff."""
    section, candidates = lax.stop_gradient((section, candidates))
    starts = jax.vmap(lambda trial: by_metres(section, trial))(candidates.trials)
    values = jax.vmap(lambda *row: plan.attempt(section, *row)[0])(starts, candidates.floors)
    # A random field has many more local minima.
    chosen = _diverse(values, candidates.marks, STARTS + 2 * bool(section.soils.fields), 1.0)

    found, least = jax.vmap(lambda trial, floor: _refined(section, plan, trial, floor, ROUNDS))(
        starts[chosen], candidates.floors[chosen]
    )
    return by_knots(section, found[jnp.argmin(least)]), candidates.floors[chosen[jnp.argmin(least)]]
