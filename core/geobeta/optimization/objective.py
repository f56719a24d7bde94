"""The objective and constraints of trial designs, as an optimizer sees them.

A light model is compiled whole, and any other is analysed design by design. Either way, beta's derivative needs only g
at the design point.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from geobeta.analyses import analysis
from geobeta.base import InputError, Vector
from geobeta.contract import BUNDLED, collect
from geobeta.engine import Named, Problem, Space, evaluation, g_nearby
from geobeta.optimization.goals import Goals
from geobeta.optimization.scores import Compiled, Scores, Slopes, compiled, quantities_at, traces_of

METHOD = BUNDLED + "form"
_COMPILED_BELOW = 5e-5
_NEVER = 10.0
"""The beta of a limit state that cannot fail."""


class _Last(NamedTuple):
    """The designs last scored, since their objective and their constraints are asked for apart."""

    x: bytes
    scores: Scores
    slopes: Slopes | None


class Objective:
    """``offsets`` is added to each target beta. ``evaluations`` counts the designs; ``batch`` is the size compiled."""

    def __init__(self, problem: Problem, goals: Goals, names: Sequence[str]) -> None:
        self.problem, self.goals, self.names = problem, goals, list(names)
        self.method = problem.instance.plugins.get("method", METHOD)
        members = {name: problem.instance.layout.members(name) for name in goals.targets}
        self.modes = tuple(name for name in problem.limit_states if any(name in group for group in members.values()))
        self._rows = {name: np.array([self.modes.index(mode) for mode in group]) for name, group in members.items()}
        self._index = np.array([problem.instance.layout.numbers[f"variables.{name}"].index for name in names])
        self.offsets, self.evaluations, self.batch = dict.fromkeys(goals.targets, 0.0), 0, 1
        first = self.plain_of(problem)
        self.first_value = float(first[0])
        self._scales = np.nan_to_num(np.abs(first[1:]).reshape(-1, 2).min(axis=1), nan=1.0, posinf=1.0)
        self._scales = np.where(self._scales > 1e-12, self._scales, 1.0)
        self._compiled = self._compile()
        self._last: _Last | None = None
        self._points: dict[str, Mapping[str, Any]] = {}
        self._searched: dict[str, Problem] = {}

    def _compile(self) -> Compiled | None:
        program = self.problem.instance.program
        is_slow = self.modes and Space(self.problem).seconds > _COMPILED_BELOW
        if program.opaque or not program.has_exact_slopes or program.searches or is_slow:
            return None
        quantities = self.goals.quantities
        traces = traces_of(quantities, self._names(self.problem))
        return None if traces is None else program.once(compiled, quantities, self.modes, self.method.index, traces)

    def _numbers(self, x: np.ndarray) -> np.ndarray:
        numbers = np.tile(self.problem.instance.definition.numbers, (len(x), 1))
        numbers[:, self._index] = x
        return numbers

    @staticmethod
    def _names(problem: Problem) -> Named:
        names = problem.instance.given_at().variables
        return names | evaluation.unshadowed(problem.instance.layout, problem.outputs, names)

    def plain_of(self, problem: Problem) -> np.ndarray:
        names = self._names(problem)
        with np.errstate(all="ignore"), collect():
            return np.array(quantities_at(self.goals.quantities, names, np), float)

    def _changed(self, x: np.ndarray) -> Problem | None:
        try:
            return self.problem.replace(dict(zip(self.names, x.tolist(), strict=True)))
        except InputError:
            return None

    def _by_calls(self, x: np.ndarray) -> Scores:
        problem, count, self._points = self._changed(x), len(self.modes), {}
        plain, betas = np.full(len(self.goals.quantities), np.nan), np.full(count, np.nan)
        directions = np.zeros((count, len(self.problem.names)))
        for i, name in enumerate(self.modes if problem else ()):
            assert problem is not None
            result, self._searched[name] = analysis.settled(problem.select(name), self.method, {"compiled": False})
            if result.status == "ok":
                self._points[name] = result.design_points[0]
                betas[i], directions[i] = result.beta, self._points[name]["direction"]
            elif getattr(result, "never_fails", False):
                betas[i] = _NEVER
            elif (clearance := getattr(result, "clearance", 0.0)) > max(self.goals.targets.values()) + 1:
                betas[i] = min(clearance, _NEVER)
        return Scores(self.plain_of(problem) if problem else plain, betas, directions)

    def _differences(self, x: np.ndarray, gentler: bool = False) -> Slopes:
        """Of the design last analysed. They are one-sided beside an invalid design, or on the ``gentler`` side."""

        def values(x: np.ndarray) -> np.ndarray | None:
            if (problem := self._changed(x)) is None:
                return None
            points = [self._points.get(name) for name in self.modes]
            g = [
                g_nearby(problem.select(name), self._searched[name], point["u"]) / point["slope"] if point else 0.0
                for name, point in zip(self.modes, points, strict=True)
            ]
            return np.append(self.plain_of(problem), g)

        columns, steps = [], self._shifts(1e-3)
        if gentler:
            invalid = np.full(len(self.goals.quantities) + len(self.modes), np.nan)
            around = np.array([invalid if (row := values(at)) is None else row for at in _around(x, steps)])
            return Slopes(*np.split(_gentler_slopes(around, steps), [len(self.goals.quantities)]))
        for step in np.diag(steps):
            found = [(sign, value) for sign in (1, -1) if (value := values(x + sign * step)) is not None]
            (a, first), (b, second) = [*found, (0, values(x) if len(found) < 2 else None), (-9, None)][:2]
            zero = np.zeros(len(self.goals.quantities) + len(self.modes))
            columns.append(zero if first is None or second is None else (first - second) / ((a - b) * step.max()))
        return Slopes(*np.split(np.transpose(columns), [len(self.goals.quantities)]))

    def _shifts(self, share: float) -> np.ndarray:
        variables = self.problem.design_variables
        return np.array([share * (variables[name].upper - variables[name].lower) + 1e-12 for name in self.names])

    def scores(self, x: Vector) -> Scores:
        """For designs of shape (N, n)."""
        x = np.asarray(x, float)
        if self._last is None or x.tobytes() != self._last.x:
            self.evaluations += len(x)
            slopes = None
            if self._compiled is None:
                found = Scores(*map(np.array, zip(*map(self._by_calls, x), strict=True)))
            elif len(x) == 1 and self.goals.optimizer.smooth:
                basis = np.eye(len(self.problem.numbers))[self._index]
                found, slopes = jax.device_get(self._compiled.with_slopes(self._numbers(x)[0], basis))
                found = Scores(*(array[None] for array in found))
            else:
                self.batch = len(x)
                found = Scores(*map(np.asarray, self._compiled.of_many(self._numbers(x))))
            self._last = _Last(x.tobytes(), found, slopes)
        return self._last.scores

    def _slopes(self, x: np.ndarray) -> Slopes:
        found = self.scores(x[None])
        slopes = (self._last and self._last.slopes) or self._differences(x)
        self._last = _Last(np.asarray(x, float).tobytes(), found, slopes)
        return slopes

    def _combined(self, name: str, found: Scores) -> tuple[np.ndarray, np.ndarray]:
        """A target's beta for each design, and its derivatives by its modes'."""
        betas, directions = found.betas[:, self._rows[name]], found.directions[:, self._rows[name]]
        if name not in self.problem.systems:
            return betas[:, 0], np.ones_like(betas)
        return self.method.combine(self.problem.systems[name].k, betas, directions)

    def betas(self, x: Vector) -> dict[str, np.ndarray]:
        found, systems = self.scores(x), self.problem.systems
        single = {name: found.betas[:, rows[0]] for name, rows in self._rows.items()}
        return single | {name: self._combined(name, found)[0] for name in single if name in systems}

    def value(self, x: Vector) -> np.ndarray:
        return self.scores(x).plain[:, 0]

    def constraints(self, x: Vector) -> np.ndarray:
        """Each requirement's relative margin, then each beta's excess."""
        plain, targets = self.scores(x).plain, self.goals.targets
        excess = [beta - targets[name] - self.offsets[name] for name, beta in self.betas(x).items()]
        with np.errstate(invalid="ignore"):
            return np.column_stack([(plain[:, 1::2] - plain[:, 2::2]) / self._scales, *excess])

    def value_slopes(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._slopes(x).plain[0])

    def constraint_slopes(self, x: np.ndarray) -> np.ndarray:
        (plain, betas), found = self._slopes(x), self.scores(x[None])
        rows = [self._combined(name, found)[1] @ betas[self._rows[name]] for name in self.goals.targets]
        return np.vstack([(plain[1::2] - plain[2::2]) / self._scales[:, None], *rows])

    def rows(self, x: np.ndarray) -> np.ndarray:
        """The objective and then the constraints, for any number of designs, in the shape that is compiled."""
        padded = np.resize(x, (math.ceil(len(x) / self.batch), self.batch, len(self.names)))
        return np.vstack([np.column_stack([self.value(part), self.constraints(part)]) for part in padded])[: len(x)]

    def values(self, x: np.ndarray) -> np.ndarray:
        """The objective of any number of designs, without analysing a slow model."""
        if self._compiled and len(x):
            return self.rows(x)[:, 0]
        return np.array([self.plain_of(problem)[0] if problem else np.nan for problem in map(self._changed, x)])

    def linearized(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One design's row and its slopes, which never span a jump."""
        if self._compiled and not self.goals.optimizer.smooth:
            rows = self.rows(_around(x, self._shifts(1e-4)))
            return rows[0], _gentler_slopes(rows, self._shifts(1e-4))
        row = self.rows(x[None])[0]
        if not self._compiled:
            self._last = _Last(x.tobytes(), self.scores(x[None]), self._differences(x, gentler=True))
        slopes = np.vstack([self.value_slopes(x), self.constraint_slopes(x)])
        return row, np.nan_to_num(slopes, posinf=0, neginf=0)


def _around(x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.vstack([x, x + np.diag(steps), x - np.diag(steps)])


def _gentler_slopes(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """From the values ``_around`` a design: central differences, or the gentler side's if the two are unlike."""
    with np.errstate(invalid="ignore"):
        ahead, behind = (values[1:] - values[0]).reshape(2, len(steps), -1) / np.array([steps, -steps])[..., None]
        gentler = np.where((np.abs(ahead) < np.abs(behind)) | np.isnan(behind), ahead, behind)
        slopes = np.where(np.abs(ahead - behind) < np.abs(gentler), (ahead + behind) / 2, gentler)
    return np.nan_to_num(slopes.T, posinf=0, neginf=0)
