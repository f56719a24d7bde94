"""The probability that at least k of several linear margins fail, with good relative accuracy however small it is."""

import itertools
import math

import numpy as np
from scipy.special import ndtr, ndtri

import geobeta as gb

_POINTS = 4096
_MOST_TERMS = 2000


def at_least(k: int, betas: np.ndarray, alphas: np.ndarray) -> float:
    """Margin i fails where alphas[i] · u ≥ betas[i].

    The event is split into disjoint parts by which margins are the first k to fail, taken in order of beta.
    """
    order = np.argsort(betas)
    betas, alphas = betas[order], alphas[order]
    if k == 1:
        kept = ndtr(-betas) >= 1e-9 * ndtr(-betas[0])
        betas, alphas = betas[kept], alphas[kept]
    if math.comb(len(betas), k) > _MOST_TERMS:
        raise gb.AnalysisError(f"{k} of {len(betas)} modes can fail in too many ways for FORM; use a sampling method")
    total = 0.0
    for failing in itertools.combinations(range(len(betas)), k):
        # The rarest failure is integrated first, which is what keeps the relative error small.
        rows = [*failing[::-1], *(i for i in range(failing[-1]) if i not in failing)]
        signs = np.where(np.arange(len(rows)) < k, 1.0, -1.0)
        total += _all_beyond(signs * betas[rows], signs[:, None] * alphas[rows])
    return min(total, 1.0)


def _all_beyond(limits: np.ndarray, directions: np.ndarray) -> float:
    """P(directions[i] · u ≥ limits[i] for all i), by conditioning each margin on those before it, over a lattice."""
    if len(limits) == 1:
        return float(ndtr(-limits[0]))
    factor = np.linalg.cholesky(directions @ directions.T + 1e-12 * np.eye(len(limits)))
    uniform = _lattice(len(limits))
    weight, normals = np.ones(_POINTS), np.zeros((len(limits), _POINTS))
    for i, limit in enumerate(limits):
        beyond = ndtr((factor[i, :i] @ normals[:i] - limit) / factor[i, i])
        weight *= beyond
        if i + 1 < len(limits):
            normals[i] = -ndtri(np.clip(uniform[i] * beyond, 1e-320, 1 - 1e-16))
    return float(weight.mean())


def _lattice(size: int) -> np.ndarray:
    """Evenly spaced in the first coordinate; in the others, multiples of the roots of primes, folded."""
    primes = (p for p in itertools.count(2) if all(p % q for q in range(2, math.isqrt(p) + 1)))
    rates = np.sqrt(list(itertools.islice(primes, size - 1)))
    index = np.arange(_POINTS) + 0.5
    return np.vstack([index / _POINTS, np.abs(2 * (rates[:, None] * index % 1) - 1)])
