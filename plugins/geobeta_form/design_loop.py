"""FORM within a design's compiled loop: quick, and without the checks that the chosen design gets afterwards."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import ndtr, ndtri

import geobeta as gb
from geobeta_form import hlrf_sqp
from geobeta_form.hlrf_sqp import Settings, State, Status
from geobeta_form.multinormal import combinations, first_to_fail

_SETTINGS = Settings("robust", 20, 1e-3)
_FAR = 10.0
_MOST_CUT_SETS = 40
"""With more, the k-th least beta stands for a system's."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def index(traced: gb.Traced) -> tuple[Array, Array]:
    """Beta, which can be differentiated, and the direction of the design point. Far out, beta is only rough."""
    fixed = traced.fixed()

    def advance(carry: tuple[State, Array]) -> tuple[State, Array]:
        """Beside the search's state, the least distance at which g was seen to have changed sign."""
        state, crossed = carry
        g, gradient = fixed.value_and_grad(state.trial)
        beyond = (state.calls > 0) & ((g > 0) != (state.first_g > 0))
        crossed = jnp.where(beyond, jnp.minimum(crossed, jnp.linalg.norm(state.trial)), crossed)
        return hlrf_sqp.step(state, g, gradient, _SETTINGS), crossed

    def running(carry: tuple[State, Array]) -> Array:
        return (carry[0].status == Status.RUNNING) & ((jnp.sum(carry[0].u ** 2) < _FAR**2) | (carry[1] < _FAR))

    state, crossed = lax.while_loop(
        running, advance, (hlrf_sqp.start(jnp.zeros(traced.dimension), _SETTINGS), jnp.array(jnp.inf))
    )
    size, radius, g = jnp.linalg.norm(state.gradient), jnp.linalg.norm(state.u), traced.g(state.u)
    # A search that has stalled beside the surface, as at a corner, still has the distance about right.
    near, sign = jnp.abs(state.g) < 0.1 * size, jnp.where(state.first_g > 0, 1.0, -1.0)
    beta = sign * radius + (state.g + (g - lax.stop_gradient(g)) / state.scale) / jnp.where(near, size, 1.0)
    # Otherwise all that is known is how far the search went without crossing, and where it first crossed.
    rough = jnp.minimum(crossed, jnp.where(state.status == Status.FLAT, _FAR, radius))
    trusted = near & (radius < crossed + 0.05)
    return jnp.where(trusted, beta, sign * rough), jnp.nan_to_num(-state.gradient / size)


def combine(k: int, betas: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A system's beta for each design, roughly and smoothly, and its derivatives by the modes' betas.

    A series system takes Ditlevsen's upper bound on Pf, and any other the planes at its modes' own design points.
    """
    order, rows = np.argsort(betas, axis=1), np.arange(len(betas))
    least, pick = betas[rows, order[:, k - 1]], np.eye(betas.shape[1])[order[:, k - 1]]
    if k > 1:
        if math.comb(betas.shape[1], k) > _MOST_CUT_SETS:
            return least, pick
        beta, slopes = _together(k, betas, directions)
        return np.where(np.isfinite(beta), beta, least), np.where(np.isfinite(slopes), slopes, pick)
    a, b = np.take_along_axis(betas, order, 1)[:, :, None], np.take_along_axis(betas, order, 1)[:, None, :]
    ranked = np.take_along_axis(directions, order[..., None], 1)
    rho = np.clip(ranked @ ranked.transpose(0, 2, 1), -0.9999, 0.99999)
    # P(both fail), by integrating the bivariate density over the correlation's arcsine.
    angle = np.arcsin(rho)[..., None] * (_NODES + 1) / 2
    density = np.exp(-((a * a + b * b)[..., None] - 2 * (a * b)[..., None] * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    both = ndtr(-a) * ndtr(-b) + density @ _WEIGHTS * np.arcsin(rho) / (4 * np.pi)
    both = np.where(np.tri(betas.shape[1], k=-1, dtype=bool), both, 0.0)
    partner = np.eye(betas.shape[1])[np.argmax(both, axis=2)] * (both > 0)
    pf = ndtr(-betas).sum(axis=1) - (partner * both).sum(axis=(1, 2))
    usable = (pf > 0) & (pf < 0.5)
    beta, spread = -ndtri(np.where(usable, pf, 0.5)), np.sqrt(1 - rho**2)
    shares = (
        1 - (partner * ndtr((rho * a - b) / spread)).sum(axis=2) - (partner * ndtr((rho * b - a) / spread)).sum(axis=1)
    )
    slopes = np.empty_like(betas)
    np.put_along_axis(slopes, order, shares * np.exp(np.minimum(beta[:, None] ** 2 - a[..., 0] ** 2, 50) / 2), 1)
    rough = np.where(np.isnan(betas).any(axis=1), np.nan, np.minimum(least, 0.0) + least * (pf <= 0))
    return np.where(usable, beta, rough), np.where(usable[:, None], slopes, pick)


def _together(k: int, betas: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beta of at least k failing, on a coarse lattice, and its differences. They are not finite if Pf is 0 or 1."""
    count, step, order = betas.shape[1], 0.01, np.argsort(betas, axis=1)
    shifted = betas + step * np.eye(count + 1, count, -1)[:, None]
    ranked, alphas = np.take_along_axis(shifted, order[None], 2), np.take_along_axis(directions, order[..., None], 1)
    # A mode without a design point has no direction. It gets an axis of its own, so as to be independent.
    alphas = np.concatenate([alphas, np.eye(count) * ~alphas.any(axis=2, keepdims=True)], axis=2)
    parts = (first_to_fail(failing, ranked, alphas) for failing in combinations(count, k))
    with np.errstate(invalid="ignore"):
        found = -ndtri(sum(part.probability(max(64, 1024 // len(betas))) for part in parts))
        return found[0], ((found[1:] - found[0]) / step).T
