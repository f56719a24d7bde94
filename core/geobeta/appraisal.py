"""The objective and constraints of trial designs, as an optimizer sees them.

A light model is compiled whole: every design of a population, with FORM on every limit state, in one call. Any other
model is analysed design by design. Either way, beta's derivative needs only g at the design point.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from geobeta import analysis, evaluation
from geobeta.compiler import Jitted
from geobeta.conditions import collect
from geobeta.errors import InputError
from geobeta.expressions import Expression
from geobeta.goals import Goals
from geobeta.problem import Problem
from geobeta.program import Program, Traced
from geobeta.space import Space

METHOD = "form"
_COMPILED_BELOW = 5e-5
_NEVER = 10.0
"""The beta of a limit state that cannot fail."""


class Scores(NamedTuple):
    """``plain`` is the objective and the requirements' sides; ``betas`` and ``directions`` are the modes'."""

    plain: Any
    betas: Any
    directions: Any


class Appraiser:
    """``offsets`` is added to each target beta. ``evaluations`` counts the designs, and ``batch`` is the size
    compiled."""

    def __init__(self, problem: Problem, goals: Goals, names: Sequence[str]) -> None:
        self.problem, self.goals, self.names = problem, goals, list(names)
        self.method = problem._plugins.get("method", METHOD)
        members = {name: problem.systems[name].of if name in problem.systems else (name,) for name in goals.targets}
        self.modes = tuple(name for name in problem.limit_states if any(name in group for group in members.values()))
        self._rows = {name: np.array([self.modes.index(mode) for mode in group]) for name, group in members.items()}
        self._index = np.array([problem._program.layout.numbers[f"variables.{name}"].index for name in names])
        self.offsets, self.evaluations, self.batch = dict.fromkeys(goals.targets, 0.0), 0, 1
        first = self.plain_of(problem)
        self._scales = np.nan_to_num(np.abs(first[1:]).reshape(-1, 2).min(axis=1), nan=1.0, posinf=1.0)
        self._scales = np.where(self._scales > 1e-12, self._scales, 1.0)
        self._compiled = self._compile()
        self._last: tuple[bytes, Any, Any] = (b"", None, None)
        self._points: dict[str, Any] = {}
        self._searched: dict[str, Problem] = {}

    def _compile(self) -> Any:
        program, goals = self.problem._program, self.goals
        if program.opaque or program.searches or (self.modes and Space(self.problem).seconds > _COMPILED_BELOW):
            return None
        sides = [goals.objective, *(side for item in goals.requirements for side in item[1:3] if side)]
        texts = tuple((side.margin.text if isinstance(side.margin, Expression) else side.margin) for side in sides)
        key = ("design", texts, self.modes, self.method.index)
        if key not in program.cache:
            try:
                names = dict.fromkeys([*program.layout.variables, *program.outputs], 1.0)
                jax.eval_shape(lambda names: goals.at_means(names, jnp), names)
            except (TypeError, ValueError):
                return None
            one, many = (
                functools.partial(_scores, program, goals, self.modes, self.method.index, flag)
                for flag in (False, len(self.modes) > 4)
            )
            program.cache[key] = Jitted(jax.vmap(many)), Jitted(functools.partial(_with_slopes, one))
        return program.cache[key]

    def _numbers(self, x: np.ndarray) -> np.ndarray:
        numbers = np.tile(self.problem._numbers, (len(x), 1))
        numbers[:, self._index] = x
        return numbers

    def plain_of(self, problem: Problem) -> np.ndarray:
        layout = problem._program.layout
        with np.errstate(all="ignore"), collect():
            summary = problem._means.summary
            names = evaluation.names_at_means(layout, problem._numbers, summary.moments.means, summary.about, np)
            return np.array(
                self.goals.at_means(names | evaluation.unshadowed(layout, problem.outputs, names), np), float
            )

    def _changed(self, x: np.ndarray) -> Problem | None:
        try:
            return self.problem.replace(dict(zip(self.names, x.tolist(), strict=True)))
        except InputError:
            return None

    def _by_calls(self, x: np.ndarray) -> Scores:
        problem, count, self._points = self._changed(x), len(self.modes), {}
        plain, betas = np.full(1 + 2 * len(self.goals.requirements), np.nan), np.full(count, np.nan)
        directions = np.zeros((count, len(self.problem.names)))
        for i, name in enumerate(self.modes if problem else ()):
            assert problem is not None
            result, self._searched[name] = analysis.settled(problem.select(name), self.method, {"compiled": False})
            if result.status == "ok":
                self._points[name] = result.design_points[0]
                betas[i], directions[i] = result.beta, self._points[name]["direction"]
            elif getattr(result, "never_fails", False):
                betas[i] = _NEVER
        return Scores(self.plain_of(problem) if problem else plain, betas, directions)

    def _differences(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the design last analysed. Beside an invalid design they are one-sided."""

        def values(x: np.ndarray) -> np.ndarray | None:
            if (problem := self._changed(x)) is None:
                return None
            points = [self._points.get(name) for name in self.modes]
            g = [
                Space(problem.select(name)._like(self._searched[name])).g([point["u"]])[0] / point["slope"]
                if point
                else 0.0
                for name, point in zip(self.modes, points, strict=True)
            ]
            return np.append(self.plain_of(problem), g)

        columns, variables = [], self.problem.design_variables
        for step in np.diag([1e-3 * (variables[name].upper - variables[name].lower) + 1e-12 for name in self.names]):
            found = [(sign, value) for sign in (1, -1) if (value := values(x + sign * step)) is not None]
            (a, first), (b, second) = [*found, (0, values(x) if len(found) < 2 else None), (-9, None)][:2]
            zero = np.zeros(1 + 2 * len(self.goals.requirements) + len(self.modes))
            columns.append(zero if first is None or second is None else (first - second) / ((a - b) * step.max()))
        plain, betas = np.split(np.transpose(columns), [1 + 2 * len(self.goals.requirements)])
        return plain, betas

    def scores(self, x: Any) -> Scores:
        """For designs of shape (N, n). The last are remembered, since objective and constraints are asked for apart."""
        x = np.asarray(x, float)
        if x.tobytes() != self._last[0]:
            self.evaluations += len(x)
            slopes = None
            if self._compiled is None:
                found = Scores(*map(np.array, zip(*map(self._by_calls, x), strict=True)))
            elif len(x) == 1 and self.goals.optimizer.smooth:
                basis = np.eye(len(self.problem._numbers))[self._index]
                found, slopes = jax.device_get(self._compiled[1](self._numbers(x)[0], basis))
                found = Scores(*(array[None] for array in found))
            else:
                self.batch = len(x)
                found = Scores(*map(np.asarray, self._compiled[0](self._numbers(x))))
            self._last = (x.tobytes(), found, slopes)
        return self._last[1]

    def _slopes(self, x: np.ndarray) -> Any:
        self.scores(x[None])
        if self._last[2] is None:
            self._last = (*self._last[:2], self._differences(x))
        return self._last[2]

    def _combined(self, name: str, found: Scores) -> tuple[np.ndarray, np.ndarray]:
        """A target's beta for each design, and its derivatives by its modes'."""
        betas, directions = found.betas[:, self._rows[name]], found.directions[:, self._rows[name]]
        if name not in self.problem.systems:
            return betas[:, 0], np.ones_like(betas)
        return self.method.combine(self.problem.systems[name].k, betas, directions)

    def betas(self, x: Any) -> dict[str, np.ndarray]:
        found, systems = self.scores(x), self.problem.systems
        return {
            name: self._combined(name, found)[0] if name in systems else found.betas[:, rows[0]]
            for name, rows in self._rows.items()
        }

    def objective(self, x: Any) -> np.ndarray:
        return self.scores(x).plain[:, 0]

    def constraints(self, x: Any) -> np.ndarray:
        """Each requirement's relative margin, then each beta's excess."""
        plain, targets = self.scores(x).plain, self.goals.targets
        excess = [beta - targets[name] - self.offsets[name] for name, beta in self.betas(x).items()]
        with np.errstate(invalid="ignore"):
            return np.column_stack([(plain[:, 1::2] - plain[:, 2::2]) / self._scales, *excess])

    def objective_slopes(self, x: np.ndarray) -> np.ndarray:
        return self._slopes(x)[0][0]

    def constraint_slopes(self, x: np.ndarray) -> np.ndarray:
        (plain, betas), found = self._slopes(x), self.scores(x[None])
        rows = [self._combined(name, found)[1] @ betas[self._rows[name]] for name in self.goals.targets]
        return np.vstack([(plain[1::2] - plain[2::2]) / self._scales[:, None], *rows])


def _scores(program: Program, goals: Goals, modes: Sequence[str], index: Any, in_turn: bool, numbers: Any) -> Scores:
    """One design, traced. If it breaks a requirement of the model, everything is NaN."""
    state, summary = program.prepare(numbers)
    values, layout = program.inspect_means(state, summary.moments.means), program.layout
    with collect():
        names = evaluation.names_at_means(layout, numbers, summary.moments.means, summary.about, jnp)
        outputs = evaluation.unshadowed(layout, dict(zip(program.outputs, values.outputs, strict=True)), names)
        plain = jnp.array(goals.at_means(names | outputs, jnp), float)
    fatal = np.array([item.fatal for item in (*program.given_conditions, *program.conditions)], bool)
    invalid = jnp.where((~jnp.append(summary.holds, values.holds) & fatal).any(), jnp.nan, 0.0)
    if not modes:
        return Scores(plain + invalid, jnp.zeros(0), jnp.zeros((0, program.dimension)))
    picks = np.array([[name == mode for name in layout.limit_states] for mode in modes], float)

    def mode(weights: Any) -> Any:
        return index(Traced(program, state, weights, 1))

    # Side by side, every search waits for the longest. A population is wide enough to take many in turn.
    betas, directions = jax.lax.map(mode, picks) if in_turn else jax.vmap(mode)(picks)
    return Scores(plain + invalid, betas + invalid, directions)


def _with_slopes(one: Any, numbers: Any, basis: Any) -> Any:
    found, slopes = jax.vmap(lambda along: jax.jvp(one, (numbers,), (along,)), out_axes=(None, -1))(basis)
    return found, (slopes.plain, slopes.betas)
