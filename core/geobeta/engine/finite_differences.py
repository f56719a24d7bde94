"""Finite differences, for limit states that have no derivatives or only useless ones."""

from collections.abc import Callable

import numpy as np

FINE, WIDE = 1e-4, 0.1

Batched = Callable[[np.ndarray], np.ndarray]


def gradient(
    g: Batched, point: np.ndarray, value: float, axes: np.ndarray, steps: np.ndarray, wary: bool
) -> np.ndarray:
    """Central differences along the rows of ``axes``, each one standard deviation long.

    A program that rounds its result is a staircase: flat over a fine step, or with a jump on one side. Where a wide
    step then shows a steady slope, that entry of ``steps`` is widened in place and stays so. If only a
    part of g is rounded, a fine step shows nothing amiss; so when ``wary``, it tries the wide ones regardless.
    """

    def sides(which: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shifts = axes[which] * size[:, None]
        ahead, behind = g(np.concatenate([point + shifts, point - shifts])).reshape(2, -1)
        ahead, behind = (ahead - value) / size, (value - behind) / size
        return np.where(np.isfinite(ahead), ahead, behind), np.where(np.isfinite(behind), behind, ahead)

    with np.errstate(invalid="ignore"):
        ahead, behind = sides(np.arange(len(axes)), steps)
        slopes = (ahead + behind) / 2
        rough = (ahead == 0) | (behind == 0) | (np.abs(ahead - behind) > 0.02 * np.linalg.norm(slopes))
        suspect = np.flatnonzero((rough | wary) & (steps < WIDE))
        if len(suspect):
            ahead, behind = sides(suspect, np.full(len(suspect), WIDE))
            missed = np.abs((ahead + behind) / 2 - slopes[suspect]) - 0.002 * np.linalg.norm(slopes)
            steady = (ahead * behind > 0) & (rough[suspect] | (missed > np.abs(ahead - behind)))
            steps[suspect[steady]] = WIDE
            slopes[suspect[steady]] = (ahead + behind)[steady] / 2
    return slopes


def hessian(g: Batched, point: np.ndarray, step: float) -> np.ndarray:
    """Second differences in n² + n + 1 evaluations."""
    shifts = step * np.eye(len(point))
    value = g(point[None])[0]

    def second(along: np.ndarray) -> np.ndarray:
        return (g(np.concatenate([point + along, point - along])).reshape(2, -1).sum(axis=0) - 2 * value) / step**2

    diagonal = second(shifts)
    matrix = np.diag(diagonal)
    for i in range(1, len(point)):
        matrix[i, :i] = matrix[:i, i] = (second(shifts[:i] + shifts[i]) - diagonal[:i] - diagonal[i]) / 2
    return matrix
