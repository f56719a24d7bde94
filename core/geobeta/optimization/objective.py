"""The objective and constraints of trial designs, as an optimizer sees them.

A light model is compiled whole, and any other is analysed design by design. Either way, beta's derivative needs only g
at the design point.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from geobeta.analyses import analysis
from geobeta.base import InputError, Jitted, Numeric, Vector
from geobeta.contract import BUNDLED, collect
from geobeta.engine import Named, Problem, Program, Selection, Space, Traced, evaluation, g_nearby
from geobeta.optimization.goals import Goals
from geobeta.reading import LimitState

METHOD = BUNDLED + "form"
_COMPILED_BELOW = 5e-5
_NEVER = 10.0
"""The beta of a limit state that cannot fail."""


Each = TypeVar("Each", np.ndarray, Array)
Quantities = tuple[LimitState | None, ...]
Index = Callable[[Traced], tuple[Array, Array]]


class Scores(NamedTuple, Generic[Each]):
    """``plain`` is the objective and the requirements' sides; ``betas`` and ``directions`` are the modes'."""

    plain: Each
    betas: Each
    directions: Each


class Slopes(NamedTuple):
    """The derivatives of one design's Scores, with the design variables as the last axis."""

    plain: Vector
    betas: Vector


class Compiled(NamedTuple):
    of_many: Jitted[Scores]
    with_slopes: Jitted[tuple[Scores, Slopes]]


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
        return program.once(_compiled, self.goals.quantities, self.modes, self.method.index)

    def _numbers(self, x: np.ndarray) -> np.ndarray:
        numbers = np.tile(self.problem.instance.definition.numbers, (len(x), 1))
        numbers[:, self._index] = x
        return numbers

    def plain_of(self, problem: Problem) -> np.ndarray:
        names = problem.instance.given_at().variables
        names |= evaluation.unshadowed(problem.instance.layout, problem.outputs, names)
        with np.errstate(all="ignore"), collect():
            return np.array(_at_means(self.goals.quantities, names, np), float)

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
        return Scores(self.plain_of(problem) if problem else plain, betas, directions)

    def _differences(self, x: np.ndarray) -> Slopes:
        """Of the design last analysed. Beside an invalid design they are one-sided."""

        def values(x: np.ndarray) -> np.ndarray | None:
            if (problem := self._changed(x)) is None:
                return None
            points = [self._points.get(name) for name in self.modes]
            g = [
                g_nearby(problem.select(name), self._searched[name], point["u"]) / point["slope"] if point else 0.0
                for name, point in zip(self.modes, points, strict=True)
            ]
            return np.append(self.plain_of(problem), g)

        columns, variables = [], self.problem.design_variables
        for step in np.diag([1e-3 * (variables[name].upper - variables[name].lower) + 1e-12 for name in self.names]):
            found = [(sign, value) for sign in (1, -1) if (value := values(x + sign * step)) is not None]
            (a, first), (b, second) = [*found, (0, values(x) if len(found) < 2 else None), (-9, None)][:2]
            zero = np.zeros(len(self.goals.quantities) + len(self.modes))
            columns.append(zero if first is None or second is None else (first - second) / ((a - b) * step.max()))
        return Slopes(*np.split(np.transpose(columns), [len(self.goals.quantities)]))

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


def _at_means(quantities: Quantities, names: Named, xp: ModuleType) -> list[Numeric]:
    return [
        evaluation.margin(item, {key: names[name] for key, name in item.arguments(names).items()}, xp) if item else 0.0
        for item in quantities
    ]


def _compiled(program: Program, quantities: Quantities, modes: tuple[str, ...], index: Index) -> Compiled | None:
    """None if JAX cannot trace the quantities."""
    try:
        names = dict.fromkeys([*program.layout.variables, *program.outputs], 1.0)
        jax.eval_shape(lambda names: _at_means(quantities, names, jnp), names)
    except (TypeError, ValueError):
        return None
    scores = functools.partial(_scores, program, quantities, modes, index)

    def with_slopes(numbers: Array, basis: Array) -> tuple[Scores, Slopes]:
        def along(direction: Array) -> tuple[Scores, Scores]:
            return jax.jvp(functools.partial(scores, False), (numbers,), (direction,))

        found, slopes = jax.vmap(along, out_axes=(None, -1))(basis)
        return found, Slopes(slopes.plain, slopes.betas)

    return Compiled(Jitted(jax.vmap(functools.partial(scores, len(modes) > 4))), Jitted(with_slopes))


def _scores(
    program: Program, quantities: Quantities, modes: Sequence[str], index: Index, in_turn: bool, numbers: Array
) -> Scores:
    """One design. If it breaks a requirement of the model, everything is NaN."""
    (state, summary, values), layout = program.at_means(numbers), program.layout
    names = evaluation.given_at_means(layout, numbers, summary.moments.means, summary.about, jnp).variables
    outputs = evaluation.unshadowed(layout, dict(zip(program.outputs, values.outputs, strict=True)), names)
    with collect():
        plain = jnp.array(_at_means(quantities, names | outputs, jnp), float)
    invalid = jnp.where(program.refuses(summary, values, jnp), jnp.nan, 0.0)
    if not modes:
        return Scores(plain + invalid, jnp.zeros(0), jnp.zeros((0, program.dimension)))
    picks = np.array([[name == mode for name in layout.limit_states] for mode in modes], float)

    def mode(weights: Vector) -> tuple[Array, Array]:
        return index(Traced(program, state, Selection(weights)))

    # Side by side, every search waits for the longest. A population is wide enough to take many in turn.
    betas, directions = jax.lax.map(mode, picks) if in_turn else jax.vmap(mode)(picks)
    return Scores(plain + invalid, betas + invalid, directions)
