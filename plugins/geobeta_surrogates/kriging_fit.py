"""Kriging: a trend plus a Gaussian process, with a length for each input and a nugget, by maximum likelihood."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy import linalg

import geobeta as gb

MOST_ROWS, MOST_INPUTS = 3000, 30
_TUNING_ROWS = 250


def _correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    square = a @ b.T
    square -= np.einsum("ij,ij->i", a, a)[:, None] / 2
    square -= np.einsum("ij,ij->i", b, b) / 2
    return np.exp(square, out=square)


class Process:
    """Inputs must be of about unit size. ``logs`` holds the logarithms of the lengths, then of the nugget."""

    def __init__(self, x: np.ndarray, y: np.ndarray, logs: np.ndarray, sloped: bool) -> None:
        self.x, self.y, self.logs, self.sloped = x, y, logs, sloped
        self.lengths, self.nugget = np.exp(logs[:-1]), np.exp(logs[-1])
        self.correlation, basis = _correlation(x / self.lengths, x / self.lengths), self._basis(x)
        factor = linalg.cholesky(self.correlation + self.nugget * np.eye(len(y)), lower=True, check_finite=False)
        self.whiten = linalg.solve_triangular(factor, np.eye(len(y)), lower=True, check_finite=False)
        self.trend = np.linalg.lstsq(self.whiten @ basis, self.whiten @ y)[0]
        rest = self.whiten @ (y - basis @ self.trend)
        self.weights, self.variance = self.whiten.T @ rest, rest @ rest / len(y) + 1e-20 * y.var() + 1e-300
        self.misfit = len(y) * np.log(self.variance) / 2 + np.log(np.diag(factor)).sum()

    def _basis(self, x: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(x)), x if self.sloped else np.zeros_like(x)])

    def slopes(self) -> np.ndarray:
        """Of ``misfit``, the negative log likelihood, by ``logs``."""
        pull = (self.whiten.T @ self.whiten - np.outer(self.weights, self.weights) / self.variance) / 2
        each, z = pull * self.correlation, self.x / self.lengths
        return np.append(
            2 * each.sum(axis=0) @ z**2 - 2 * np.einsum("ij,ij->j", each @ z, z), self.nugget * np.trace(pull)
        )

    def predict(self, x: np.ndarray, spread: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The mean and, if wanted, the standard deviation."""
        near = _correlation(x / self.lengths, self.x / self.lengths)
        mean = self._basis(x) @ self.trend + near @ self.weights
        white = near @ self.whiten.T if spread else np.ones((len(x), 1))
        return mean, np.sqrt(self.variance * np.maximum(1 - np.einsum("ij,ij->i", white, white), 1e-14))


def tuned(
    x: np.ndarray, y: np.ndarray, *, noise: float, start: np.ndarray | None = None, sloped: bool = False
) -> Process:
    """``noise`` is the largest nugget, as a share of the process's variance."""
    from scipy.optimize import minimize

    def misfit(logs: np.ndarray) -> tuple[float, np.ndarray]:
        process = Process(x, y, logs, sloped)
        return process.misfit, process.slopes()

    n, bounds = x.shape[1], [(np.log(0.2), np.log(50.0))] * x.shape[1] + [(np.log(1e-9), np.log(noise))]
    starts = [np.append(np.full(n, np.log(size * np.sqrt(n))), np.log(noise / 100)) for size in (0.7, 2.0)]
    found = [
        minimize(misfit, logs, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": 40})
        for logs in (starts if start is None else [start])
    ]
    return Process(x, y, min(found, key=lambda item: item.fun).x, sloped)


def kriging(x: np.ndarray, y: np.ndarray, names: Sequence[str]) -> gb.Fitted:
    """Kriging with a linear trend, which smooths noisy results and interpolates exact ones. It gives no formula.

    It is cross-validated by leaving out one row at a time, with its lengths held.
    """
    if not len(names) + 3 <= len(y) <= MOST_ROWS or len(names) > MOST_INPUTS:
        message = f"kriging takes from {len(names) + 3} to {MOST_ROWS:,} rows and up to {MOST_INPUTS} inputs"
        raise gb.InputError(f"{message}, not {len(y):,} and {len(names)}; fit linear, quadratic or epr instead")
    centre, scale = x.mean(axis=0), x.std(axis=0)
    z, rows = (x - centre) / scale, np.random.default_rng(0).permutation(len(y))[:_TUNING_ROWS]
    process = Process(z, y, tuned(z[rows], y[rows], noise=10.0, sloped=True).logs, True)
    # A row's error when left out follows from the inverse covariance, less the part that the trend takes up.
    basis = np.linalg.qr(process.whiten @ np.column_stack([np.ones(len(y)), z]))[0]
    diagonal = (process.whiten**2).sum(axis=0) - ((basis.T @ process.whiten) ** 2).sum(axis=0)
    parameters = {"centre": centre, "scale": scale, "lengths": process.lengths, "points": z}
    parameters |= {"weights": process.weights, "trend": process.trend}
    held_out = y - process.weights / np.where(diagonal > 1e-12, diagonal, np.nan)
    return gb.Fitted(process.predict(z, False)[0], held_out, parameters=parameters)


def predict(parameters: Mapping[str, Any], x: Any) -> Any:
    centre, scale, lengths, points, weights, trend = (
        np.array(parameters[key], float) for key in ("centre", "scale", "lengths", "points", "weights", "trend")
    )
    z = (x - centre) / scale
    return trend[0] + trend[1:] @ z + weights @ jnp.exp(-jnp.sum(((z - points) / lengths) ** 2, axis=1) / 2)
