"""The points at which a model's search first learns its problem."""

import numpy as np

_AXES, _DIRECTIONS, _REACH = 12, 64, 5.0
_FURTHER_LESSONS, _CHECKS = 2, 36


def all_around(dimension: int) -> np.ndarray:
    """In u: the origin, points on its axes, and others all around, out to where failure is too rare to matter."""
    axes = 0.9 * _REACH * np.eye(_AXES, dimension)[:dimension]
    return np.vstack([np.zeros(dimension), axes, -axes, _around(dimension, _DIRECTIONS, 0)])


def lessons(dimension: int) -> list[np.ndarray]:
    """For a g that no analysis will aim or check, and that must therefore be close everywhere."""
    return [all_around(dimension), *(_around(dimension, 2 * _DIRECTIONS, 1 + seed) for seed in range(_FURTHER_LESSONS))]


def checks(dimension: int) -> np.ndarray:
    """For a full search after those lessons. They lie far out, where the lessons serve least well."""
    return _around(dimension, 2 * _CHECKS, 1 + _FURTHER_LESSONS)[_CHECKS:]


def _around(dimension: int, count: int, seed: int) -> np.ndarray:
    directions = np.random.default_rng(seed).standard_normal((count, dimension))
    radii = np.linspace(1, _REACH, count) * max(1.0, np.sqrt(dimension) / 3)
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
