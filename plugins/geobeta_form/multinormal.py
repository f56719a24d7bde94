"""The probability that at least k of several linear margins fail, with good relative accuracy however small it is."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

import geobeta as gb

_POINTS = 4096
_MOST_TERMS = 2000


class Polyhedron(NamedTuple):
    """The points with ``directions[i] · u ≥ limits[i]`` for all i. Any leading axes hold several polyhedra."""

    limits: np.ndarray
    directions: np.ndarray

    def probability(self, count: int = _POINTS) -> np.ndarray:
        if self.limits.shape[-1] < 2:
            return ndtr(-self.limits).prod(axis=-1)
        return self._conditioned(count, self.limits.shape[-1] - 1)[0].mean(axis=-1)

    def points(self, count: int = 512) -> tuple[np.ndarray, np.ndarray]:
        """Weights, whose mean is the probability, and points inside that lie in the span of the directions."""
        weights, normals, factor = self._conditioned(count, len(self.limits))
        return weights, (np.linalg.pinv(self.directions, 1e-4) @ factor @ normals).T

    def face(self, i: int) -> tuple[float, np.ndarray]:
        """The fall in probability as limit i rises, and the centroid of that face."""
        limit, direction = self.limits[i], self.directions[i]
        limits, directions = np.delete(self.limits, i), np.delete(self.directions, i, axis=0)
        cosines = directions @ direction
        weights, points = Polyhedron(limits - cosines * limit, directions - np.outer(cosines, direction)).points(2048)
        density = math.exp(-limit * limit / 2) / math.sqrt(2 * math.pi)
        return density * weights.mean(), limit * direction + weights @ points / (weights.sum() or 1.0)

    def contains(self, u: np.ndarray) -> np.ndarray:
        return (self.directions @ u.T >= self.limits[:, None]).all(axis=0)

    def _conditioned(self, count: int, drawn: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each margin is conditioned on those before it, over a lattice. The first ``drawn`` get their normals."""
        size = self.limits.shape[-1]
        factor = np.linalg.cholesky(self.directions @ self.directions.swapaxes(-1, -2) + 1e-12 * np.eye(size))
        weights, normals = np.ones(count), np.zeros((*self.limits.shape, count))
        for i in range(size):
            expected = (factor[..., i, None, :i] @ normals[..., :i, :])[..., 0, :]
            beyond = ndtr((expected - self.limits[..., i, None]) / factor[..., i, i, None])
            weights = weights * beyond
            if i < drawn:
                normals[..., i, :] = -ndtri(np.clip(_lattice(size, count)[i] * beyond, 1e-320, 1 - 1e-16))
        return weights, normals, factor


def combinations(n: int, k: int) -> Iterator[tuple[int, ...]]:
    if math.comb(n, k) > _MOST_TERMS:
        raise gb.AnalysisError(f"{k} of {n} modes can fail in too many ways for FORM; use a sampling method")
    return itertools.combinations(range(n), k)


def first_to_fail(failing: tuple[int, ...], betas: np.ndarray, alphas: np.ndarray, among: int = 0) -> Polyhedron:
    """Where these margins fail, and no other does before the last of them or ``among`` the first so many.

    Over all the combinations of k margins, these are disjoint parts of the event that at least k fail.
    """
    # The rarest failure is integrated first, which is what keeps the relative error small.
    rows = [*failing[::-1], *(i for i in range(max(among, failing[-1])) if i not in failing)]
    signs = np.where(np.arange(len(rows)) < len(failing), 1.0, -1.0)
    return Polyhedron(signs * betas[..., rows], signs[:, None] * alphas[..., rows, :])


def at_least(k: int, betas: np.ndarray, alphas: np.ndarray) -> float:
    """Margin i fails where alphas[i] · u ≥ betas[i]."""
    order = np.argsort(betas)
    betas, alphas = betas[order], alphas[order]
    if k == 1:
        kept = ndtr(-betas) >= 1e-9 * ndtr(-betas[0])
        betas, alphas = betas[kept], alphas[kept]
    parts = (first_to_fail(failing, betas, alphas).probability() for failing in combinations(len(betas), k))
    return min(float(sum(parts)), 1.0)


@functools.lru_cache(maxsize=16)
def _lattice(size: int, count: int) -> np.ndarray:
    """Evenly spaced in the first coordinate; in the others, multiples of the roots of primes, folded."""
    primes = (p for p in itertools.count(2) if all(p % q for q in range(2, math.isqrt(p) + 1)))
    rates = np.sqrt(list(itertools.islice(primes, size - 1)))
    index = np.arange(count) + 0.5
    return np.vstack([index / count, np.abs(2 * (rates[:, None] * index % 1) - 1)])
