"""The cases of a sweep that differ only in their numbers, checked and analysed as arrays."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, overload

import jax
import numpy as np

from geobeta.compiler import Jitted
from geobeta.problem import AtMeans, Problem
from geobeta.progressbar import progress
from geobeta.result import Result
from geobeta.space import Space
from geobeta.threads import in_order

_AUDITED = 16
"""Cases of a batch, evenly spread, that get a model's audit, which takes far longer than all else."""


class Lazy(Sequence[Any]):
    """A sequence whose items are built when first read."""

    def __init__(self, count: int, build: Callable[[int], Any]) -> None:
        self._count, self._build = count, build
        self._built: dict[int, Any] = {}

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Any]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return tuple(self[i] for i in range(self._count)[index])
        index = range(self._count)[index]
        if index not in self._built:
            self._built[index] = self._build(index)
        return self._built[index]


class Results(Lazy):
    """Results that can give their betas, and say which of them have anything to report, without being built."""

    def __init__(self, count: int, build: Callable[[int], Result], beta: np.ndarray, notable: Iterable[int]) -> None:
        super().__init__(count, build)
        self.beta, self.notable = beta, sorted(notable)


class Batch:
    """Many versions of a traceable ``problem``, for the ``batch`` function of a Method."""

    def __init__(self, problem: Problem, columns: Mapping[str, np.ndarray], checked: Callable[[int], Problem]) -> None:
        self.problem, self._columns, self._checked = problem, columns, checked
        program = problem._program
        self._numbers = np.tile(problem._numbers, (len(next(iter(columns.values()))), 1))
        for key, column in columns.items():
            term = program.layout.numbers[key]
            for index in np.flatnonzero(~term.info.admits(column))[:1]:
                checked(index)  # Building the case raises the error that names it.
            self._numbers[:, term.index] = column
        size = problem._state.size + program.dimension**2
        self._chunk = 2 ** int(np.log2(np.clip(min(2**21 / size, 2 * len(self) - 1), 1, 512)))
        if "at means" not in program.cache:

            def at_means(numbers: Any) -> Any:
                state, summary = program.prepare(numbers)
                values = program.inspect_means(state, summary.moments.means)
                return state, summary, values

            program.cache["at means"] = Jitted(jax.vmap(at_means))
        summaries = self._over_chunks(lambda numbers: program.cache["at means"](numbers)[1:], "checking")
        self._summary, self._values = summaries
        sound = (
            self._summary.holds.all(axis=1)
            & self._values.holds.all(axis=1)
            & ~np.isnan(self._values.margins).any(axis=1)
        )
        self._cautious = set(np.flatnonzero(~sound).tolist())
        if program.audit:
            self._cautious |= set(np.linspace(0, len(self) - 1, _AUDITED).astype(int).tolist())
        fatal = np.array([item.fatal for item in (*program.given_conditions, *program.conditions)], bool)
        for index in np.flatnonzero((~np.hstack([self._summary.holds, self._values.holds]) & fatal).any(axis=1))[:1]:
            checked(index)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> Problem:
        """One case as a Problem of its own."""
        if index in self._cautious:
            return self._checked(index).select(self.problem._selected)
        summary, values = jax.tree.map(lambda array: array[index], (self._summary, self._values))
        changes = {**self.problem._changes, **{key: float(column[index]) for key, column in self._columns.items()}}
        means = AtMeans(
            summary,
            values,
            tuple(self.problem._program.cache["checked"]) if 0 in self._cautious else self.problem._means.warnings,
        )
        return self.problem._with(_numbers=self._numbers[index], _means=means, _changes=changes, _cache={}, _inner=True)

    def select(self, limit_state: str) -> "Batch":
        """The same cases, aimed at one limit state or system."""
        other = copy.copy(self)
        other.problem = self.problem.select(limit_state)
        return other

    def _over_chunks(self, function: Callable[[np.ndarray], Any], label: str) -> Any:
        def run(start: int) -> Any:
            rows = np.minimum(np.arange(start, start + self._chunk), len(self) - 1)
            return jax.tree.map(np.asarray, function(self._numbers[rows]))

        parts = []
        with progress(len(self), label) as advance:
            for part in in_order(run, range(0, len(self), self._chunk)):
                parts.append(part)
                advance(self._chunk)
        return jax.tree.map(lambda *arrays: np.concatenate(arrays)[: len(self)], *parts)

    def map(self, function: Callable[..., Any], **static: Any) -> Any:
        """Compile ``function(traced, **static)`` over all the cases. Its arrays gain a first axis of cases."""
        space, program = Space(self.problem), self.problem._program
        compiled = program.compiled(function, space._k, static, cases=True)
        return self._over_chunks(
            lambda numbers: compiled(program.cache["at means"](numbers)[0], space._weights), "sweep"
        )

    def results(self, build: Callable[[int], Result], *, beta: np.ndarray, notable: Iterable[int]) -> Sequence[Result]:
        """The results, each built only when read. ``notable`` lists the cases that may fail or warn."""
        return Results(len(self), build, beta, notable)
