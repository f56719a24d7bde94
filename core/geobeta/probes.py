"""The points at which a model's search first learns its problem."""

import numpy as np

_AXES, _DIRECTIONS, _REACH = 12, 64, 5.0


def spread(dimension: int) -> np.ndarray:
    """In u: the origin, points on its axes, and others all around, out to where failure is too rare to matter."""
    axes = 0.9 * _REACH * np.eye(_AXES, dimension)[:dimension]
    directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, dimension))
    radii = np.linspace(1, _REACH, _DIRECTIONS) * max(1.0, np.sqrt(dimension) / 3)
    return np.vstack(
        [np.zeros(dimension), axes, -axes, directions * (radii / np.linalg.norm(directions, axis=1))[:, None]]
    )
