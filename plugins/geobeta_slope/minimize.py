"""Two local searches without derivatives, each of a fixed length so that many can run side by side."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Objective = Callable[[Array], Array]
_PAIRS = ((0, 1), (0, 2), (1, 2))
_STENCIL = np.vstack([np.zeros(3), np.eye(3), -np.eye(3), [np.eye(3)[i] + np.eye(3)[j] for i, j in _PAIRS]])


def evolve(objective: Objective, start: Array, scales: Array, size: int, generations: int) -> tuple[Array, Array]:
    """An evolution strategy that learns the shape of the valley, so that corners and walls do not stop it."""
    n, parents = len(start), size // 2
    weights = np.log(parents + 0.5) - np.log(np.arange(1, parents + 1))
    weights /= weights.sum()
    mass = 1 / (weights @ weights)
    memory, rank_one = (mass + 2) / (n + mass + 5), 2 / ((n + 1.3) ** 2 + mass)
    rank_many = min(1 - rank_one, 4 * (mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))

    def generation(state: tuple[Array, ...], z: Array) -> tuple[tuple[Array, ...], None]:
        mean, matrix, path, best, least = state
        points = mean + z @ matrix.T
        values = jax.vmap(objective)(points)
        order = jnp.argsort(values)[:parents]
        best, least = jnp.where(values[order[0]] < least, points[order[0]], best), jnp.minimum(values[order[0]], least)
        chosen = z[order]
        path = (1 - memory) * path + np.sqrt(mass * memory * (2 - memory)) * (weights @ chosen)
        change = rank_one * (jnp.outer(path, path) - np.eye(n)) + rank_many * (
            (chosen.T * weights) @ chosen - np.eye(n)
        )
        growth = jnp.exp(jnp.clip(memory / 2 * (path @ path / n - 1), -1.0, 0.5))
        # If most points are inadmissible their order says nothing, so the search draws in around its best point.
        lost = ~jnp.isfinite(values[order[parents // 2]])
        mean = jnp.where(lost, best, weights @ points[order])
        matrix = jnp.where(lost, 0.7 * matrix, growth * (matrix + matrix @ change / 2))
        return (mean, matrix, jnp.where(lost, 0.0, path), best, least), None

    noise = np.random.default_rng(0).standard_normal((generations, size, n))
    noise[0, 0] = 0
    first: Any = (start, jnp.diag(scales), jnp.zeros(n), start, jnp.array(jnp.inf))
    state = lax.scan(generation, first, jnp.asarray(noise))[0]
    return state[3], state[4]


def refine(
    objective: Objective, start: Array, scales: Array, snap: Callable[..., Any], rounds: int
) -> tuple[Array, ...]:
    """Newton's method in three numbers, on quadratics through ten points; it never returns worse than its start.

    ``snap(point, within)`` moves a number on to a corner that is so near, and says which are on one. A number stays
    on its corner while both sides are higher.
    """

    def one(_: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
        centre, step, best, least = state
        centre, cornered = snap(centre, 0.4 * step * scales)
        points = centre + step * scales * _STENCIL
        values = jax.vmap(objective)(points)
        lowest = jnp.argmin(values)
        sound = values[0] <= least + 1e-3 * step * jnp.abs(least)
        best, least = jnp.where(values[lowest] < least, points[lowest], best), jnp.minimum(values[lowest], least)

        rises = values[1:] - values[0]
        ahead, behind = rises[:3], rises[3:6]
        free = ~(cornered & (jnp.minimum(ahead, behind) >= 0)) & jnp.isfinite(ahead + behind)
        slope = jnp.where(free, (ahead - behind) / 2, 0.0)
        bends = jnp.where(free, jnp.maximum(ahead + behind, 0.05 * jnp.abs(slope)) + 1e-14, 1.0)
        mixed = [rises[6 + k] - ahead[i] - ahead[j] for k, (i, j) in enumerate(_PAIRS)]
        d, e, f = (
            jnp.where(
                free[i] & free[j] & jnp.isfinite(value),
                jnp.clip(value / jnp.sqrt(bends[i] * bends[j]), -0.98, 0.98),
                0.0,
            )
            for value, (i, j) in zip(mixed, _PAIRS, strict=True)
        )
        adjugate = jnp.array(
            [[1 - f * f, e * f - d, d * f - e], [e * f - d, 1 - e * e, d * e - f], [d * f - e, d * e - f, 1 - d * d]]
        )
        determinant = 1 + 2 * d * e * f - d * d - e * e - f * f
        inverse = jnp.where(determinant > 1e-3, adjugate / determinant, np.eye(3))
        move = -(inverse * (slope / jnp.sqrt(bends))).sum(axis=1) / jnp.sqrt(bends)
        reach = jnp.abs(move).max()
        leaving = (cornered & free).any()
        follow = sound & jnp.isfinite(reach) & ~leaving
        centre = jnp.where(follow, centre + step * scales * move * jnp.minimum(1.0, 5 / reach), best)
        factor = jnp.where(follow, jnp.clip(reach / 3, 0.25, 1.5), jnp.where(sound & leaving, 0.8, 0.4))
        return centre, jnp.maximum(step * factor, 1e-3), best, least

    return lax.fori_loop(0, rounds, one, (start, jnp.ones(()), start, jnp.array(jnp.inf)))[2:]
