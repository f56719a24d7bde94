"""The Nataf transform: the correlation of the underlying normals that gives the variables their Pearson correlation."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from geobeta.probability.marginals import GRID, WEIGHTS

_TERMS = 48


def _hermite() -> np.ndarray:
    """Orthonormal Hermite polynomials of degree 1 and up on the grid, times its weights."""
    rows = [np.ones_like(GRID), GRID]
    for k in range(1, _TERMS):
        rows.append((GRID * rows[-1] - math.sqrt(k) * rows[-2]) / math.sqrt(k + 1))
    return np.array(rows[1:]) * WEIGHTS


def normal_correlation(x: Array, pairs: np.ndarray, wanted: Array) -> tuple[Array, Array, Array]:
    """The normal correlation of each pair, and the least and greatest Pearson correlation that it can have.

    Row i of ``x`` is variable i on the grid. By Mehler's formula the Pearson correlation is a power series in the
    normal one, whose coefficients are products of the two variables' Hermite coefficients.
    """
    terms = (x - (x @ WEIGHTS)[:, None]) @ _hermite().T
    size = jnp.sum(terms**2, axis=1, keepdims=True)
    # A variable without spread is correlated with nothing; treating it as normal keeps the matrix defined.
    varies = size > 1e-28 * jnp.max(x**2, axis=1, keepdims=True)
    terms = jnp.where(varies, terms / jnp.sqrt(jnp.where(varies, size, 1.0)), np.eye(1, _TERMS))
    series = terms[pairs[:, 0]] * terms[pairs[:, 1]]
    degrees = np.arange(1, _TERMS + 1)

    def pearson(r: Array, series: Array) -> tuple[Array, Array]:
        powers = jnp.cumprod(jnp.where(degrees > 1, r[:, None], 1.0), axis=1)
        return r * jnp.sum(series * powers, axis=1), jnp.sum(series * degrees * powers, axis=1)

    fixed, target = lax.stop_gradient((series, wanted))

    def halve(step: Array, r: Array) -> Array:
        return r + jnp.where(pearson(r, fixed)[0] > target, -0.5, 0.5) * 0.5**step

    r = lax.fori_loop(0, 30, halve, jnp.zeros_like(target))
    for _ in range(2):  # two of Newton's steps at the root give three derivatives
        value, slope = pearson(r, series)
        r -= (value - wanted) / slope
    return r, series @ (-1.0) ** degrees, series.sum(axis=1)


def matrix(size: int, pairs: np.ndarray, values: Array) -> Array:
    upper = jnp.zeros((size, size)).at[pairs[:, 0], pairs[:, 1]].set(values)
    return upper + upper.T + jnp.eye(size)


def conflict(correlation: np.ndarray, names: Sequence[str]) -> list[str]:
    """A smallest set of variables whose correlations cannot hold together."""

    def impossible(indices: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(correlation[np.ix_(indices, indices)])[0] <= 1e-12)

    kept = list(range(len(names)))
    for index in range(len(names) if len(names) <= 100 else 0):
        rest = [i for i in kept if i != index]
        if len(rest) > 1 and impossible(rest):
            kept = rest
    return [names[i] for i in kept]
