"""A check that a design is an optimum, which takes no optimizer's word.

It tries the steps that the slopes say would pay. One that pays shows a cheaper design. One that does not is stopped by
curvature or a corner, as at any optimum; or by a jump, along which an optimizer cannot find its way.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geobeta.optimization.objective import Objective

_RADII = (0.01, 0.05, 0.25)
"""Of the steps, as shares of each variable's range, or of its size if the range is far wider."""
_CUTS = 3
_LEAST_JUMP = 2e-3
"""Relative to the objective or a requirement, or in beta."""


class Doubts(NamedTuple):
    """A ``cheaper`` design that seems feasible; and which row jumps, or is flat, beside the design.

    Row 0 is the objective, and the others are the constraints.
    """

    cheaper: np.ndarray | None = None
    jumps: int | None = None
    flat: int | None = None


class _Linear(NamedTuple):
    """The objective and the constraints at x, and their slopes."""

    x: np.ndarray
    rows: np.ndarray
    slopes: np.ndarray

    def at(self, x: np.ndarray) -> np.ndarray:
        return self.rows + (x - self.x) @ self.slopes.T


class Neighbourhood:
    """Around one design. A neighbour is cheaper if it saves 1%, or 2% for an optimizer without derivatives."""

    def __init__(self, trials: Objective, x: np.ndarray) -> None:
        self.trials, self.variables = trials, list(trials.problem.design_variables.values())
        self.here = _Linear(x, *trials.linearized(x))
        self.lower, self.upper = np.array([item[:2] for item in self.variables], float).T
        span = (self.upper - self.lower) * [item.allowed is None for item in self.variables]
        self.widths = np.minimum(span, np.maximum(2 * np.abs(x), span / 10))
        cost, self.floor = self.here.rows[0], np.minimum(self.here.rows[1:], 0.0)
        self.scale = np.fmax(abs(cost), 0.05 * abs(trials.first_value - cost))
        self.steepest = np.abs(self.here.slopes[0]) @ self.widths
        if smooth := trials.goals.optimizer.smooth:  # a large fixed cost must not hide what can be saved
            self.scale = np.clip(self.steepest or self.scale, 1e-4 * self.scale, self.scale)
        self.saving = (0.01 if smooth else 0.02) * self.scale

    def doubts(self) -> Doubts:
        if not np.isfinite(self.here.rows).all():
            return Doubts()
        along, across = self._along_slopes(), self._one_at_a_time()
        return across._replace(cheaper=across.cheaper if along.cheaper is None else along.cheaper, jumps=along.jumps)

    def _gain(self, rows: np.ndarray) -> np.ndarray:
        """What each design saves, or nothing if it breaks a constraint."""
        is_feasible = (rows[..., 1:] >= self.floor - 1e-9).all(axis=-1)
        return np.where(is_feasible, self.here.rows[0] - rows[..., 0], 0.0)

    def _along_slopes(self) -> Doubts:
        slack, residual = self._duality_gap()
        for radius in _RADII:
            worthwhile = min(self.saving, 0.05 * radius * self.steepest)
            tried = list(self._trials(radius, worthwhile)) if 0 < worthwhile < slack + radius * residual else []
            if not tried:
                continue
            if (gain := self._gain(tried[-1].rows)) > self.saving:
                return Doubts(cheaper=tried[-1].x)
            if not gain > 0:
                # Curvature would be worse in a longer step, and a jump further on is not what the design stopped at.
                return Doubts(jumps=self._jump(tried[0]))
        return Doubts()

    def _duality_gap(self) -> tuple[float, float]:
        """By the slopes, no step saves more than the first of these plus its radius times the second.

        Both vanish where the conditions of Karush, Kuhn and Tucker hold, so a sound design needs no trials.
        """
        from scipy.optimize import nnls

        x, rows, slopes = self.here
        normals = np.vstack([slopes[1:], np.eye(len(x)), -np.eye(len(x))]) * self.widths
        slacks = np.concatenate([rows[1:] - self.floor, x - self.lower, self.upper - x])
        is_near = slacks < _RADII[0] * np.abs(normals).sum(axis=1)
        multipliers = nnls(normals.T * is_near, slopes[0] * self.widths)[0] * is_near
        return multipliers @ slacks, np.abs(slopes[0] * self.widths - multipliers @ normals).sum()

    def _trials(self, radius: float, worthwhile: float) -> Iterator[_Linear]:
        """By cutting planes: the best step by all the slopes seen so far, until one saves something or none can."""
        from scipy.optimize import linprog

        x, reach, seen = self.here.x, radius * self.widths, [self.here]
        ends = zip((self.lower - x) / (reach + 1e-300), (self.upper - x) / (reach + 1e-300), strict=True)
        bounds = [*((max(low, -1), min(high, 1)) for low, high in ends), (None, None)]
        for _ in range(_CUTS):
            # The unknowns are the step, and the change in the objective in units of what is worthwhile.
            matrix, limits = [], []
            for cut in seen:
                inside = np.maximum(self.floor - cut.rows[1:], 0) / 2
                signs = np.append(1 / worthwhile, -np.ones(len(self.floor)))
                matrix.append(np.column_stack([signs[:, None] * cut.slopes * reach, -np.eye(1, len(signs))[0]]))
                limits.append(signs * (np.append(self.here.rows[0], self.floor + inside) - cut.at(x)))
            best = linprog(np.eye(len(x) + 1)[-1], np.vstack(matrix), np.concatenate(limits), bounds=bounds)
            if not (best.success and best.fun < -1):
                return
            trial = np.clip(x + best.x[:-1] * reach, self.lower, self.upper)
            seen.append(_Linear(trial, *self.trials.linearized(trial)))
            yield seen[-1]
            if self._gain(seen[-1].rows) > 0 or not np.isfinite(seen[-1].rows).all():
                return

    def _jump(self, end: _Linear) -> int | None:
        """The row that spoilt a step, if what the slopes did not foresee stays whole as the step is cut finer."""
        shortfalls = self.floor - end.rows[1:]
        row = 0 if np.isnan(end.rows[0]) or (shortfalls <= 0).all() else 1 + int(np.argmax(shortfalls))
        x, parts = np.array([self.here.x, end.x]), max(2, min(self.trials.batch, 32))
        surprise = np.array([0.0, (end.rows - self.here.at(end.x))[row]])
        least = max(abs(surprise[1]) / 4, _LEAST_JUMP * (1.0 if row else min(self.scale, 1e3 * abs(surprise[1]))))
        for _ in range(10 if parts == 2 else 2):
            if np.isnan(surprise).any():  # the model refuses what lies beyond
                return row
            x = np.linspace(x[0], x[1], parts + 1)
            surprise = np.insert(surprise, 1, (self.trials.rows(x[1:-1]) - self.here.at(x[1:-1]))[:, row])
            worst = int(np.argmax(np.abs(np.diff(surprise))))
            x, surprise = x[worst : worst + 2], surprise[worst : worst + 2]
            if np.ptp(surprise) <= least:
                return None
        return row

    def _one_at_a_time(self) -> Doubts:
        """Where slopes say nothing: the next allowed values, and the range of what the objective seems not to feel."""
        x, slopes, moves = self.here.x, self.here.slopes, []
        # The ends show a flat stretch. A population's designs cost nothing more, and may show a cheaper one.
        shares = np.array([-1, 1] if self.trials.batch == 1 else [-1, -0.25, -0.05, 0.05, 0.25, 1])
        for i, item in enumerate(self.variables):
            values: list[float] = []
            if item.allowed is not None:
                place = item.allowed.index(x[i])
                values += item.allowed[max(place - 1, 0) : place + 2]
            elif slopes[0, i] == 0:
                values += list(x[i] + (item.upper - item.lower) * shares)
            moves += [
                (i, v) for v in np.unique(np.clip(values, *item[:2])) if v != x[i] and slopes[0, i] * (v - x[i]) <= 0
            ]
        designs = np.array([np.where(np.arange(len(x)) == i, value, x) for i, value in moves]).reshape(-1, len(x))
        lower = np.flatnonzero(self.trials.values(designs) < self.here.rows[0] - 1e-6 * self.scale)
        if not len(lower):
            return Doubts()
        rows = self.trials.rows(designs[lower])
        is_blind = np.append(
            any(slopes[0, moves[j][0]] == 0 for j in lower),
            (rows[:, 1:] < self.floor).any(axis=0) & ~slopes[1:].any(axis=1),
        )
        gains, flat = self._gain(rows), None
        if self.trials.goals.optimizer.smooth and is_blind.any():
            flat = int(np.argmax(is_blind))
        return Doubts(designs[lower[np.argmax(gains)]] if gains.max() > self.saving else None, flat=flat)
