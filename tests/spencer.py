"""Spencer's procedure on a polyline, sharing no code with geobeta: for soil above the water table, without loads."""

import numpy as np
from scipy import optimize

SLICES = 20_000


def level(line, x):
    return np.interp(x, *np.transpose(line)) if np.ndim(line) else np.full_like(x, line)


def factor(model, points):
    """The forces between slices are parallel, at θ. Their resultants Q must leave no force and no moment over."""
    points = np.array(sorted(map(tuple, points)))
    edges = np.linspace(points[0, 0], points[-1, 0], SLICES + 1)
    x, width, heading = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0], np.sign(points[-1, 1] - points[0, 1])
    y, alpha = level(points, x), np.arctan(heading * np.diff(level(points, edges)) / width)
    ground, layers = level(model["ground"], x), model["layers"]
    tops = np.array([ground, *(np.minimum(level(layer["top"], x), ground) for layer in layers[1:])])
    thickness = -np.diff(np.maximum(tops, y), axis=0, append=[y])
    weight = width * np.array([layer["gamma"] for layer in layers]) @ thickness
    # A base on a boundary takes the soil above it.
    own = (tops[1:] > y + 1e-3).sum(axis=0)
    c, phi, ru = (np.array([layer.get(key, 0) for layer in layers])[own] for key in ("c", "phi", "ru"))
    friction, length = np.tan(np.radians(phi)), width / np.cos(alpha)
    strength = c * length + (weight * np.cos(alpha) - ru * weight / np.cos(alpha)) * friction

    def left_over(unknowns):
        fs, theta = unknowns
        q = (strength / fs - weight * np.sin(alpha)) / (np.cos(alpha - theta) + np.sin(alpha - theta) * friction / fs)
        return q.sum(), q @ (heading * x * np.sin(theta) - y * np.cos(theta))

    found = optimize.root(left_over, [1.2, 0.3])
    assert found.success and abs(found.x[1]) < np.pi / 2, found
    return found.x[0]
