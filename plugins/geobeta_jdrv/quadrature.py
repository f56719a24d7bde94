"""The distribution of a function of a few standard normals, by a change of variables and quadrature.

The normals are turned so that one of them, t, points towards failure. The function's value y then replaces t, with the
Jacobian dt/dy from autodiff, and the other normals are integrated out by Gauss-Hermite quadrature:
f(y) = Σ w φ(t) |dt/dy| and F(y) = Σ w Φ(±t), each at the t where the node's line reaches y.
"""

import itertools
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator
from scipy.special import ndtr

import geobeta as gb

_FINER = 32
_POINTS = 201
_BLOCK = 1024


class Curves(NamedTuple):
    """A function and its slope along each node's line, finely spaced in t."""

    t: np.ndarray
    values: np.ndarray
    slopes: np.ndarray
    weights: np.ndarray

    @property
    def backward(self) -> float:
        """The probability of the places where it runs against its overall trend, which the change of variables
        forbids."""
        rises = np.diff(self.values) * np.sign(self.weights @ (self.values[:, -1] - self.values[:, 0]))
        return float(self.weights @ (rises < -1e-6 * self.moments()[1]) @ np.diff(ndtr(self.t)))

    def moments(self) -> tuple[float, float]:
        density = np.exp(-(self.t**2) / 2)
        weights = np.outer(self.weights, density / density.sum())
        mean = np.sum(weights * self.values)
        return float(mean), float(np.sqrt(np.sum(weights * (self.values - mean) ** 2)))

    def at_or_below_zero(self) -> tuple[float, float]:
        """That probability, and its complement."""
        failed = self.values <= 0
        line, cell = np.nonzero(failed[:, 1:] != failed[:, :-1])
        before, after = self.values[line, cell], self.values[line, cell + 1]
        roots = self.t[cell] + (self.t[1] - self.t[0]) * before / (before - after)
        entered = self.weights[line] * np.where(before > 0, 1.0, -1.0)
        return self.weights @ failed[:, 0] + entered @ ndtr(-roots), self.weights @ ~failed[:, -1] + entered @ ndtr(
            roots
        )

    def distribution(self) -> dict[str, np.ndarray]:
        mean, std = self.moments()
        levels = np.linspace(max(mean - 5 * std, self.values.min()), min(mean + 6 * std, self.values.max()), _POINTS)
        sign = 1 if self.weights @ (self.values[:, -1] - self.values[:, 0]) > 0 else -1
        pdf, cdf = np.zeros((2, _POINTS))
        for values, slopes, weight in zip(self.values[:, ::sign], self.slopes[:, ::sign], self.weights, strict=True):
            values, line = np.maximum.accumulate(values), sign * self.t[::sign]
            t = np.interp(levels, values, line, -np.inf, np.inf)
            jacobian = 1 / np.maximum(np.interp(t, line, np.abs(slopes)), 1e-12 * std)
            pdf += weight * np.exp(-t * t / 2) / np.sqrt(2 * np.pi) * jacobian
            cdf += weight * ndtr(t)
        return {"values": levels, "pdf": pdf, "cdf": cdf}


def nodes(direction: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights in the plane at right angles to the direction. Negligible corners are left out."""
    places, weights = np.polynomial.hermite_e.hermegauss(order)
    index = np.array(list(itertools.product(range(order), repeat=len(direction) - 1)), int)
    weights = np.prod(weights[index] / weights.sum(), axis=1)
    across = np.linalg.qr(direction[:, None], mode="complete")[0][:, 1:]
    kept = weights > 1e-12
    return places[index[kept]] @ across.T, weights[kept] / weights[kept].sum()


def _with_slopes(traced: gb.Traced, points: Any, direction: Any, offset: Any, *, output: int | None) -> Any:
    def both(u: Any) -> Any:
        g, values = traced.evaluate(traced.to_x(u) + offset, physical=True)
        return jax.numpy.stack([g, g if output is None else values.outputs[output]]), jax.numpy.append(
            values.holds, True
        )

    return jax.vmap(lambda u: jax.jvp(both, (u,), (direction,), has_aux=True))(points)


def curves(
    space: gb.Space, direction: np.ndarray, order: int, grid: np.ndarray, output: str | None, offset: np.ndarray
) -> tuple[Curves, Curves, list[str]]:
    """Of g and of the output, with ``offset`` added to the variables; and warnings about inputs out of range."""
    origins, weights = nodes(direction, order)
    u = (origins[:, None] + grid[:, None] * direction).reshape(-1, space.dimension)
    if space.traceable:
        run = space.compile(_with_slopes, output=None if output is None else list(space.problem.outputs).index(output))
        size = min(space.chunk, _BLOCK)
        padded = np.pad(u, ((0, -len(u) % size), (0, 0)), "edge").reshape(-1, size, space.dimension)
        parts = gb.in_order(lambda points: jax.device_get(run(points, direction, offset)), padded)
        values, slopes, holds = (np.concatenate(arrays)[: len(u)].T for arrays in zip(*parts, strict=True))
        holds = holds[:-1]  # added since a batched map cannot return an empty array
        space.count(len(u))
    else:
        found = space.evaluate(space.to_x(u) + offset, physical=True)
        values, slopes, holds = np.array([found.g, found.outputs.get(output or "", found.g)]), None, found.holds
    mass = np.outer(weights, np.exp(-(grid**2) / 2)).ravel()
    mass /= mass.sum()
    warnings = space.caveats(
        space.tally(u, gb.Points(values[0], {}, holds), mass), "of the probability (roughly)", 1e-4
    )
    values = values.reshape(2, len(origins), len(grid))
    if (bad := ~np.isfinite(values)).any():
        if mass @ bad.any(axis=0).ravel() > 1e-7:
            raise gb.AnalysisError(
                'g is not finite over part of the variables\' range, so it has no density; use "auto"'
            )
        values = _continued(values, bad)
    slopes = None if slopes is None or bad.any() or not np.isfinite(slopes).all() else slopes.reshape(values.shape)
    spline = (
        PchipInterpolator(grid, values, axis=2)
        if slopes is None
        else CubicHermiteSpline(grid, values, _limited(grid, values, slopes), axis=2)
    )
    t = np.linspace(grid[0], grid[-1], _FINER * (len(grid) - 1) + 1)
    g, y = (Curves(t, *pair, weights) for pair in zip(spline(t), spline(t, 1), strict=True))
    return g, y, warnings


def _continued(values: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """In the far tails, a place without a value counts as a failure."""
    return np.where(bad, np.minimum(np.min(np.where(bad, np.inf, values), axis=(1, 2), keepdims=True), -1e-9), values)


def _limited(grid: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """No slope above three times its neighbouring chords', which keeps a cubic from overshooting at a corner."""
    chords = np.abs(np.diff(values) / np.diff(grid))
    most = 3 * np.minimum(
        np.concatenate([chords[..., :1], chords], axis=-1), np.concatenate([chords, chords[..., -1:]], axis=-1)
    )
    return np.clip(slopes, -most, most)
