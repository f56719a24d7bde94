"""A small weighted sample of where a limit state fails, to aim and to check a model's search. It gives no answer."""

from typing import NamedTuple

import numpy as np

from geobeta.engine.space import Space

_MOST_CENTRES, _APART, _FAR = 4, 2.0, 9.0
_SECONDS = 0.03


class Failures(NamedTuple):
    """Points in u, with g and their weights towards a probability."""

    u: np.ndarray
    g: np.ndarray
    weights: np.ndarray

    @property
    def failing(self) -> np.ndarray:
        """Their indices, the most likely first."""
        index = np.flatnonzero(self.g <= 0)
        return index[np.argsort(np.linalg.norm(self.u[index], axis=1), kind="stable")]

    def pf(self) -> float:
        return float(self.weights[self.failing].sum())

    def typical(self, count: int) -> np.ndarray:
        """Failing points by their weights; or else those that come nearest to failing."""
        if not len(index := self.failing):
            return self.u[np.argsort(self.g)[:count]]
        shares = np.cumsum(self.weights[index]) / self.pf()
        return self.u[index[np.unique(shares.searchsorted((np.arange(count) + 0.5) / count).clip(max=len(index) - 1))]]

    def likeliest(self) -> np.ndarray:
        """Of each region of failure, as far as distance tells them apart."""
        found: list[np.ndarray] = []
        for point in self.u[self.failing[:200]]:
            is_apart = all(np.linalg.norm(point - other) > _APART for other in found)
            if is_apart and len(found) < _MOST_CENTRES and (not found or point @ point < found[0] @ found[0] + 10):
                found.append(point)
        return np.reshape(found, (-1, self.u.shape[1]))


def around(space: Space, centres: np.ndarray, seed: int, effort: float = 1.0) -> Failures:
    """From standard normals about each of the centres and about the origin, and from a wider one about that."""
    n, size = space.dimension, int(np.clip(effort * _SECONDS / space.seconds, 96 * effort, 512 * effort))
    # In many dimensions a sample is no guide to where the others fail; a design point is.
    centres = centres[np.linalg.norm(centres, axis=1) < _FAR]
    means = np.vstack([np.zeros((2, n)), centres])
    spreads = np.append(np.sqrt(1 + 16 / n), np.ones(len(means) - 1))
    shares = np.array([0.15, 0.15, *np.full(len(centres), 0.7 / len(centres))] if len(centres) else [0.7, 0.3])
    source = np.cumsum(shares).searchsorted((np.arange(size) + 0.5) / size)
    u = means[source] + spreads[source, None] * np.random.default_rng([seed, 3]).standard_normal((size, n))
    densities = np.log(shares) - n * np.log(spreads) - ((u[:, None] - means) ** 2).sum(axis=2) / (2 * spreads**2)
    weights = np.exp(-(u**2).sum(axis=1) / 2 - np.logaddexp.reduce(densities, axis=1)) / size
    return Failures(u, space.g(u), weights)
