"""The problems of a sweep: every combination of some values."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from geobeta.base import InputError, join, progress, shown
from geobeta.contract import is_number, table
from geobeta.engine import Batch, Problem, mentioning, pays

MAX_CASES = 100_000
_PROBLEMS_HELD = 2048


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
    """The first key changes slowest. ``problem`` is the first case's; the others are built when needed.

    With ``alike``, a case is refused unless it has the first one's limit states, and is random if that is.
    """

    def __init__(self, problem: Problem, axes: Mapping[str, Sequence[object]], alike: bool = False) -> None:
        self.axes, self.alike = axes, alike
        self.shape = [len(values) for values in axes.values()]
        self.count = math.prod(self.shape)
        self.problem = self._changed(mentioning(problem, axes), 0)
        self._held = functools.lru_cache(_PROBLEMS_HELD)(self._built)

    def __reduce__(self) -> tuple[object, ...]:
        return Cases, (self.problem, self.axes, self.alike)

    def values(self, index: int) -> dict[str, object]:
        place = [index // math.prod(self.shape[i + 1 :]) % size for i, size in enumerate(self.shape)]
        return {name: values[i] for (name, values), i in zip(self.axes.items(), place, strict=True)}

    def problem_at(self, index: int) -> Problem:
        return self._held(index) if index else self.problem

    def _built(self, index: int) -> Problem:
        first, found = self.problem, self._changed(self.problem, index)
        if self.alike and (found.limit_states, bool(found.names)) != (first.limit_states, bool(first.names)):
            message = "its cases differ in their limit states or in having random variables; run them apart"
            raise InputError(message, "sweep")
        return found

    def _changed(self, problem: Problem, index: int) -> Problem:
        try:
            return problem.replace(self.values(index)) if self.axes else problem
        except InputError as error:
            case = ", ".join(f"{name} = {shown(value)}" for name, value in self.values(index).items())
            raise InputError(f"{error.message} (in the sweep's case {case})", error.key) from None

    def check(self, indices: Sequence[int]) -> None:
        with progress(len(indices), "checking") as advance:
            for index in indices:
                self.problem_at(index)
                advance(1)

    @functools.cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """Each key's value in every case, if the cases are quicker as a Batch; otherwise empty."""
        keys = map(self.problem.instance.definition.full_key, self.axes)
        is_numeric = all(set(map(type, values)) <= {int, float, np.float64, np.int64} for values in self.axes.values())
        if not (is_numeric and pays(self.problem, keys, self.count)):
            return {}
        grids = np.meshgrid(*(np.array(values, float) for values in self.axes.values()), indexing="ij")
        return {name: grid.ravel() for name, grid in zip(self.axes, grids, strict=True)}

    def batch(self, part: range) -> Batch:
        """Those cases, checked as arrays."""
        full_key = self.problem.instance.definition.full_key
        by_key = {full_key(name): column[part.start : part.stop] for name, column in self.columns.items()}
        return Batch(self.problem_at(part.start), by_key, lambda index: self.problem_at(part[index]))
