"""Sequential quadratic programming, by SciPy's SLSQP, from several starts."""

import contextlib
import warnings
from collections import deque
from typing import Annotated, Any

import numpy as np

import geobeta as gb
from geobeta_optimizers.population import Seed

_INSIDE = 2e-5
"""SLSQP ends on either side of a constraint, so it is aimed a little inside."""


class _Stalled(Exception):
    """The search has stopped moving, as it does at a corner or where constraints are at odds."""


class _Scaled:
    """The problem in the unit box, without the variables that their bounds fix. It keeps the best point that it
    sees."""

    def __init__(self, objective: Any, constraints: Any, bounds: np.ndarray) -> None:
        self.functions = objective, constraints or (lambda x: np.ones((len(x), 1)))
        self.low, self.span = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
        self.free, self.evaluations = self.span > 0, 0
        self.best: tuple[float, float, Any] = (np.inf, np.inf, np.full(self.free.sum(), 0.5))
        self.history: list[float] = []
        self._last: tuple[bytes, float, Any] = (b"-", 0.0, None)

    def place(self, z: np.ndarray) -> np.ndarray:
        x = self.low.copy()
        x[self.free] += np.where(z < 1e-9, 0.0, np.where(z > 1 - 1e-9, 1.0, z)) * self.span[self.free]
        return x

    def values(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        if z.tobytes() != self._last[0]:
            value, margins = (np.asarray(function(self.place(z)[None]), float)[0] for function in self.functions)
            margins = np.nan_to_num(np.clip(margins, -1e3, 1e3), nan=-1e3)
            self._last, self.evaluations = (z.tobytes(), value, margins), self.evaluations + 1
            if np.isfinite(value) and (np.maximum(-margins, 0).sum(), value) < self.best[:2]:
                self.best = (np.maximum(-margins, 0).sum(), value, z.copy())
        return self._last[1:]

    def slopes(self, z: np.ndarray, which: int) -> np.ndarray:
        function, x = self.functions[which], self.place(z)
        if hasattr(function, "jacobian"):
            return np.nan_to_num(function.jacobian(x)[..., self.free] * self.span[self.free], posinf=0, neginf=0)
        steps = np.diag(np.where(z > 0.5, -1e-6, 1e-6))
        found = np.asarray(function(np.array([x, *(self.place(z + step) for step in steps)])), float)
        self.evaluations += 0 if which else len(steps)
        return np.nan_to_num((found[1:] - found[0]).T / np.diag(steps), posinf=0, neginf=0)

    def descend(self, z: np.ndarray, iterations: int) -> None:
        from scipy.optimize import minimize

        if not np.isfinite(self.values(z)[0]):
            return
        scale = float(np.linalg.norm(self.slopes(z, 0))) or 1.0
        recent: deque[np.ndarray] = deque(maxlen=8)

        def objective(z: np.ndarray) -> float:
            recent.append(z.copy())
            if len(recent) == recent.maxlen and np.ptp(recent, axis=0).max() < 2e-4:
                raise _Stalled
            return float(np.nan_to_num(self.values(z)[0] / scale, nan=1e6, posinf=1e6))

        with contextlib.suppress(_Stalled):
            minimize(
                objective,
                z,
                jac=lambda z: self.slopes(z, 0) / scale,
                method="SLSQP",
                bounds=[(0, 1)] * len(z),
                constraints={
                    "type": "ineq",
                    "fun": lambda z: self.values(z)[1] - _INSIDE,
                    "jac": lambda z: self.slopes(z, 1),
                },
                callback=lambda z: self.history.append(self.best[1] if self.best[0] == 0 else np.nan),
                options={"maxiter": iterations, "ftol": 5e-6},
            )

    def restore(self, z: np.ndarray, iterations: int) -> None:
        """Only towards feasibility, for when SLSQP finds its constraints at odds."""
        from scipy.optimize import minimize

        def violation(z: np.ndarray) -> tuple[float, np.ndarray]:
            short = np.minimum(self.values(z)[1] - 0.002, 0)
            return short @ short, 2 * short @ self.slopes(z, 1)

        minimize(violation, z, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * len(z), options={"maxfun": iterations})


def slsqp(
    objective: Any,
    constraints: Any,
    bounds: Any,
    *,
    starts: Annotated[int, gb.Input(lower=1, upper=1000, meaning="searches, of which the best is kept")] = 4,
    start: Annotated[tuple[float, ...] | None, gb.Input(meaning="of the first search; the others are random")] = None,
    iterations: Annotated[int, gb.Input(lower=1, upper=10_000, meaning="the most in each search")] = 80,
    seed: Seed = 0,
) -> gb.Optimum:
    """Sequential quadratic programming from several starts, on exact derivatives where the problem has them."""
    problem, generator = _Scaled(objective, constraints, np.asarray(bounds, float)), np.random.default_rng(seed)
    if start is not None and len(start) != len(problem.free):
        raise gb.InputError(f"needs {len(problem.free)} numbers, one for each variable", "start")
    z = problem.best[2] if start is None else (start - problem.low)[problem.free] / problem.span[problem.free]
    problem.values(z := np.clip(z, 0, 1))
    with warnings.catch_warnings(), gb.progress(starts, "optimizing") as advance:
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        for _ in range(starts if len(z) else 0):
            for _ in range(50):
                if np.isfinite(problem.values(z)[0]):
                    break
                z = generator.random(len(z))
            problem.descend(z, iterations)
            if 0 < problem.best[0] < np.inf:
                problem.restore(problem.best[2], iterations // (4 if starts == 1 else 1))
                if problem.best[0] == 0:
                    problem.descend(problem.best[2], iterations)
            z = generator.random(len(z))
            advance(1)
    violation, value, z = problem.best
    return gb.Optimum(problem.place(z), float(value), bool(violation == 0), problem.evaluations, tuple(problem.history))
