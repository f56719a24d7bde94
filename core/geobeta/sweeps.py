"""Analysing every combination of some values."""

import functools
import itertools
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from geobeta import analysis, changes, pools
from geobeta.batch import Batch, Lazy, Results
from geobeta.errors import InputError, join, shown
from geobeta.inputs import is_number, table
from geobeta.problem import Problem
from geobeta.progressbar import progress
from geobeta.records import Method
from geobeta.result import Result
from geobeta.space import LIGHT, Space
from geobeta.tables import Case, Table

MAX_CASES = 100_000
_WORTH_A_BATCH = 64


def sweep(
    problem: Problem,
    method: str | Method = analysis.DEFAULT_METHOD,
    *,
    over: Mapping[str, Iterable[Any]],
    limit_state: str | None = None,
    throw: bool = True,
    **options: Any,
) -> Table:
    """Analyse every combination of the values in ``over``, the first key slowest. Keys are those of ``replace``.

    A case that fails keeps its place, with status "failed". Failures and warnings are also issued as Python warnings,
    unless ``throw`` is false.
    """
    record = problem._plugins.get("method", method, "method")
    cases = Cases(problem.select(limit_state), over, "over")
    results = cases.analyze(problem.select(limit_state).limit_state, record, analysis.checked_options(record, options))
    if throw:
        notable = [results[i] for i in (results.notable if isinstance(results, Results) else range(len(results)))]
        failed = [result.message for result in notable if result.status == "failed"]
        found = list(dict.fromkeys(item for result in notable for item in result.warnings))
        analysis.announce([f"{len(failed)} of {len(results)} cases failed; the first: {failed[0]}"] if failed else [])
        analysis.announce(
            found[:5] + ([f"{len(found) - 5} more warnings are in the results"] if len(found) > 5 else [])
        )
    ready = cases.columns | {"beta": results.beta} if isinstance(results, Results) else None
    return Table(cases.with_results([results]), _ready=ready, _columns=[results])


def axes_of(over: Any, problem: Problem, key: str, more: tuple[str, ...] = ()) -> dict[str, Sequence[Any]]:
    """Check a sweep's table. In TOML a dotted key arrives as nested tables. Keys may also be of ``more`` tables."""
    tables = (*changes.PROBLEM_TABLES, *more)
    axes: dict[str, Sequence[Any]] = {}

    def gather(entries: Mapping[str, Any], prefix: str) -> None:
        for name, values in entries.items():
            name = join(prefix, name)
            if isinstance(values, Mapping) and name.count(".") < 20:
                gather(values, name)
                continue
            if isinstance(values, str | Mapping) or is_number(values) or not isinstance(values, Iterable):
                raise InputError(f"must be a list of values, such as [8, 10, 12], not {shown(values)}", join(key, name))
            is_array = hasattr(values, "shape") and hasattr(values, "tolist")
            axes[name] = values.tolist() if is_array else list(itertools.islice(values, MAX_CASES + 1))  # type: ignore[attr-defined]
            if not axes[name]:
                raise InputError("is empty; give at least one value", join(key, name))
            try:
                changes.full_key(name, problem._spec["variables"], tables)
            except InputError as error:
                raise InputError(error.message, join(key, name)) from None

    gather(table(over, key), "")
    if len({changes.full_key(name, problem._spec["variables"], tables) for name in axes}) < len(axes):
        raise InputError("names one key twice, in two spellings; remove one", key)
    count = math.prod(map(len, axes.values()))
    if count > MAX_CASES:
        raise InputError(f"has {count:,} cases; reduce them to the limit of {MAX_CASES:,}", key)
    return axes


class Cases:
    """The problems of a sweep. All are checked before any is analysed."""

    def __init__(self, problem: Problem, over: Any, key: str) -> None:
        self.axes = axes_of(over, problem, key)
        self.shape = [len(values) for values in self.axes.values()]
        self.count = math.prod(self.shape)
        self.columns: dict[str, np.ndarray] = {}
        self.batch: Batch | None = None
        self.problem = self._problem(problem, 0)
        self.problems = Lazy(self.count, functools.partial(self._problem, self.problem))
        keys = [changes.full_key(name, problem._spec["variables"]) for name in self.axes]
        program = self.problem._program
        if (
            self.count >= _WORTH_A_BATCH
            and all(key in program.layout.numbers for key in keys)
            and all(set(map(type, values)) <= {int, float, np.float64, np.int64} for values in self.axes.values())
            and program.dimension
            and not program.opaque
            and Space(self.problem).seconds < LIGHT
        ):
            grids = np.meshgrid(*(np.array(values, float) for values in self.axes.values()), indexing="ij")
            self.columns = {name: grid.ravel() for name, grid in zip(self.axes, grids, strict=True)}
            self.batch = Batch(
                self.problem, dict(zip(keys, self.columns.values(), strict=True)), self.problems.__getitem__
            )
            self.problems = Lazy(self.count, self.batch.__getitem__)
        else:
            with progress(self.count, "checking") as advance:
                for _ in self.problems:
                    advance(1)

    def values(self, index: int) -> dict[str, Any]:
        place = [index // math.prod(self.shape[i + 1 :]) % size for i, size in enumerate(self.shape)]
        return {name: values[i] for (name, values), i in zip(self.axes.items(), place, strict=True)}

    def _problem(self, problem: Problem, index: int) -> Problem:
        try:
            return problem.replace(self.values(index)) if self.axes else problem
        except InputError as error:
            case = ", ".join(f"{name} = {shown(value)}" for name, value in self.values(index).items())
            raise InputError(f"{error.message} (in the sweep's case {case})", error.key) from None

    def analyze(self, limit_state: str, method: Method, options: Mapping[str, Any]) -> Sequence[Result]:
        if self.batch is not None and method.batch is not None:
            start, batch = time.perf_counter(), self.batch.select(limit_state)
            found = method.batch(batch, **options)
            seconds = (time.perf_counter() - start) / self.count
            if found is not None:

                def finish(index: int) -> Result:
                    alike = batch.problem if not batch._cautious else batch[index]
                    return analysis.finished(found[index], alike, method, seconds)

                if isinstance(found, Results):
                    return Results(self.count, finish, found.beta, {0, *found.notable, *batch._cautious})
                return Lazy(self.count, finish)
        problems = (problem.select(limit_state) for problem in self.problems)
        answers = (analysis.run(problem, method, options) for problem in problems)
        if (pool := pools.active()) and self.count >= pool.size:
            for problem in self.problems:
                Space(problem).seconds  # noqa: B018 - a black box is timed here, so that all workers spend alike
            answers = pools.spread(
                pool, lambda problem, _: analysis.run(problem, method, options), ((p, None) for p in problems)
            )
        results = []
        with progress(self.count, f"{method.name}, {limit_state}") as advance:
            for result in answers:
                results.append(result)
                advance(1)
        return results

    def with_results(self, columns: Sequence[Sequence[Result]]) -> Sequence[Case]:
        return Lazy(self.count, lambda i: analysis.case_of(self.problems[i], self.values(i), [c[i] for c in columns]))
