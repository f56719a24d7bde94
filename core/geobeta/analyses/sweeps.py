"""Analysing every combination of some values."""

import functools
import itertools
import math
import time
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from geobeta.analyses import analysis
from geobeta.base import InputError, Lazy, join, shown, with_progress
from geobeta.contract import DEFAULT_METHOD, Method, Result, is_number, table
from geobeta.engine import Batch, Problem, Results, Space, active_pool, each_finished, mentioning, pays, spread
from geobeta.results import Case, SweptCases, Table, case_of

MAX_CASES = 100_000


def sweep(
    problem: Problem,
    method: str | Method = DEFAULT_METHOD,
    *,
    over: Mapping[str, Iterable[object]],
    limit_state: str | None = None,
    throw: bool = True,
    **options: object,
) -> Table:
    """Analyse every combination of the values in ``over``, the first key slowest. Keys are those of ``replace``.

    A case that fails keeps its place, with status "failed". Failures and warnings are also issued as Python warnings,
    unless ``throw`` is false.
    """
    record = problem.instance.plugins.get("method", method, "method")
    cases = Cases(problem.select(limit_state), over, "over")
    results = cases.analyze(problem.select(limit_state).limit_state, record, analysis.checked_options(record, options))
    if throw:
        notable = [results[i] for i in (results.notable if isinstance(results, Results) else range(len(results)))]
        failed = [result.message for result in notable if result.status == "failed"]
        found = list(dict.fromkeys(item for result in notable for item in result.warnings))
        analysis.announce([f"{len(failed)} of {len(results)} cases failed; the first: {failed[0]}"] if failed else [])
        analysis.announce(found[:5] + [f"{len(found) - 5} more warnings are in the results"] * (len(found) > 5))
    ready = cases.columns | {"beta": results.beta} if isinstance(results, Results) else {}
    return Table(SweptCases(cases.with_results([results]), results, ready))


def axes_of(over: object, problem: Problem, key: str, more: tuple[str, ...] = ()) -> dict[str, Sequence[object]]:
    """Check a sweep's table. In TOML a dotted key arrives as nested tables. Keys may also be of ``more`` tables."""
    full_key = functools.partial(problem.instance.definition.full_key, more_tables=more)
    axes: dict[str, Sequence[object]] = {}

    def gather(entries: Mapping[str, object], prefix: str) -> None:
        for name, values in entries.items():
            name = join(prefix, name)
            if isinstance(values, Mapping) and name.count(".") < 20:
                gather(values, name)
                continue
            if isinstance(values, str | Mapping) or is_number(values) or not isinstance(values, Iterable):
                raise InputError(f"must be a list of values, such as [8, 10, 12], not {shown(values)}", join(key, name))
            if hasattr(values, "shape") and hasattr(values, "tolist"):
                axes[name] = values.tolist()
            else:
                axes[name] = list(itertools.islice(values, MAX_CASES + 1))
            if not axes[name]:
                raise InputError("is empty; give at least one value", join(key, name))
            try:
                full_key(name)
            except InputError as error:
                raise InputError(error.message, join(key, name)) from None

    gather(table(over, key), "")
    if len({full_key(name) for name in axes}) < len(axes):
        raise InputError("names one key twice, in two spellings; remove one", key)
    count = math.prod(map(len, axes.values()))
    if count > MAX_CASES:
        raise InputError(f"has {count:,} cases; reduce them to the limit of {MAX_CASES:,}", key)
    return axes


class Cases:
    """The problems of a sweep. All are checked before any is analysed."""

    def __init__(self, problem: Problem, over: object, key: str) -> None:
        self.axes = axes_of(over, problem, key)
        self.shape = [len(values) for values in self.axes.values()]
        self.count = math.prod(self.shape)
        self.columns: dict[str, np.ndarray] = {}
        self.batch: Batch | None = None
        self.problem = self._problem(mentioning(problem, self.axes), 0)
        self.problems = Lazy(self.count, functools.partial(self._problem, self.problem))
        keys = [problem.instance.definition.full_key(name) for name in self.axes]
        is_numeric = all(set(map(type, values)) <= {int, float, np.float64, np.int64} for values in self.axes.values())
        if is_numeric and pays(self.problem, keys, self.count):
            grids = np.meshgrid(*(np.array(values, float) for values in self.axes.values()), indexing="ij")
            self.columns = {name: grid.ravel() for name, grid in zip(self.axes, grids, strict=True)}
            by_key = dict(zip(keys, self.columns.values(), strict=True))
            self.batch = Batch(self.problem, by_key, self.problems.__getitem__)
            self.problems = Lazy(self.count, self.batch.__getitem__)
        else:
            with_progress(self.problems, self.count, "checking")

    def values(self, index: int) -> dict[str, object]:
        place = [index // math.prod(self.shape[i + 1 :]) % size for i, size in enumerate(self.shape)]
        return {name: values[i] for (name, values), i in zip(self.axes.items(), place, strict=True)}

    def _problem(self, problem: Problem, index: int) -> Problem:
        try:
            return problem.replace(self.values(index)) if self.axes else problem
        except InputError as error:
            case = ", ".join(f"{name} = {shown(value)}" for name, value in self.values(index).items())
            raise InputError(f"{error.message} (in the sweep's case {case})", error.key) from None

    def analyze(self, limit_state: str, method: Method, options: Mapping[str, object]) -> Sequence[Result]:
        if self.batch is not None and method.batch is not None:
            start, batch = time.perf_counter(), self.batch.select(limit_state)
            found = method.batch(batch, **options)
            seconds = (time.perf_counter() - start) / self.count
            if found is not None:
                return each_finished(batch, found, functools.partial(analysis.finished, method=method, seconds=seconds))
        problems = (problem.select(limit_state) for problem in self.problems)
        answers = (analysis.run(problem, method, options) for problem in problems)
        if (pool := active_pool()) and self.count >= pool.size:
            for problem in self.problems:
                Space(problem).seconds  # noqa: B018 - a black box is timed here, so that all workers spend alike
            answers = spread(pool, lambda case, _: analysis.run(case, method, options), ((p, None) for p in problems))
        return with_progress(answers, self.count, f"{method.name}, {limit_state}")

    def with_results(self, columns: Sequence[Sequence[Result]]) -> Sequence[Case]:
        return Lazy(self.count, lambda i: case_of(self.problems[i], self.values(i), [c[i] for c in columns]))
