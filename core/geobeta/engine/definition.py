"""A problem as it was written: its tables, the program that they were read to, and its numbers."""

import functools
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import cloudpickle
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer

from geobeta.base import InputError, Vector
from geobeta.contract import Model, Registry, is_number, number, registry, table
from geobeta.engine.evaluation import Values
from geobeta.engine.plain_calls import PlainCalls
from geobeta.engine.program import Program
from geobeta.files import study_folder
from geobeta.reading import DesignVariable, dotted_keys, is_design, read_design, read_layout

_STAND_IN = 0.5
"""A traced number cannot be read, so this makes its place in the tables."""


@dataclass(frozen=True, eq=False)
class Definition:
    """``changes`` are the numbers set since the ``tables`` were read. ``programs`` is shared by all its descendants.

    ``maker`` is the model that was named, if that has made the one in the tables. ``elsewhere`` are the names that
    observations, a design or a sweep use. ``notes`` are warnings that follow from its history.
    """

    plugins: Registry
    tables: Mapping[str, Any]
    program: Program
    numbers: Vector
    changes: Mapping[str, object]
    programs: dict[Hashable, Program]
    maker: Model | None = None
    elsewhere: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    origin: study_folder.Origin = field(default_factory=study_folder.current)

    @classmethod
    def read(cls, tables: Mapping[str, object], plugins: Registry, programs: dict[Hashable, Program]) -> Self:
        layout, numbers = read_layout(tables, plugins)
        if (signature := layout.signature()) not in programs:
            programs[signature] = Program(layout, len(numbers))
        return cls(plugins, tables, programs[signature], numbers, {}, programs)

    def _with_tables(self, tables: Mapping[str, object]) -> "Definition":
        with study_folder.of_study(self.origin.folder, self.origin.trusted, self.origin.home):
            found = self.read(tables, self.plugins, self.programs)
        return replace(found, maker=self.maker, elsewhere=self.elsewhere, notes=self.notes)

    def compiled_again(self, note: str) -> "Definition":
        """With a new program, which those that shared the old one will share."""
        for signature in [key for key, program in self.programs.items() if program is self.program]:
            del self.programs[signature]
        return replace(self._with_tables(self.tables).changed(self.changes), notes=(note,))

    def __reduce__(self) -> tuple[object, ...]:
        """Compiled code cannot be pickled, so the tables are read again. They may hold lambdas."""
        written = cloudpickle.dumps((self.tables, self.maker))
        return _restored, (self.plugins.files, written, dict(self.changes), self.elsewhere)

    def full_key(self, key: str, more_tables: tuple[str, ...] = ()) -> str:
        return dotted_keys.full_key(key, self.tables["variables"], (*dotted_keys.PROBLEM_TABLES, *more_tables))

    def changed(self, values: Mapping[str, object]) -> "Definition":
        """The tables are read again only if more than numbers change."""
        given, found = {self.full_key(key): value for key, value in table(values, "").items()}, self
        if not all(key in self.program.layout.numbers and is_number(value) for key, value in given.items()):
            tables, given = self.tables, {**self.changes, **given}
            for key, value in given.items():
                tables = dotted_keys.changed(tables, key, _STAND_IN if isinstance(value, Tracer) else copied(value))
            found = self._with_tables(tables)
            given = {key: value for key, value in given.items() if isinstance(value, Tracer)}
        numbers = found.numbers.copy() if isinstance(found.numbers, np.ndarray) else found.numbers
        for key, value in given.items():
            if (term := found.program.layout.numbers.get(key)) is None:
                raise InputError("is part of the problem's structure, so it cannot be traced", key)
            if isinstance(value, Tracer) or not isinstance(numbers, np.ndarray):
                numbers = jnp.asarray(numbers).at[term.index].set(value)
            else:
                numbers[term.index] = number(value, key, term.info)
        return replace(found, numbers=numbers, changes={**found.changes, **given})

    @property
    def design_variables(self) -> dict[str, DesignVariable]:
        written = ((name, f"variables.{name}", value) for name, value in self.tables["variables"].items())
        return {name: read_design(v, key) for name, key, v in written if is_design(v) and key not in self.changes}

    def values_at(self, state: Array, x: Vector, at_means: bool = False) -> Values[Vector]:
        """All values at one point x, in NumPy."""
        program = self.program
        if not (program.opaque or program.on_host):
            return jax.tree.map(np.asarray, (program.inspect_means if at_means else program.inspect)(state, x))
        found = PlainCalls(program, state, self.numbers, np.asarray(x)[:, None], at_means).values()
        return Values(found.margins[:, 0], found.outputs[:, 0], found.data, found.holds[:, 0], found.values[:, 0])


@functools.lru_cache(8)
def _unpickled(plugin_files: tuple[str, ...], written: bytes) -> Definition:
    """Kept, so that the problems of one sweep share their program again."""
    with registry.use_plugins(*(path for path in plugin_files if os.path.isfile(path))) as plugins:
        tables, maker = cloudpickle.loads(written)
        return replace(Definition.read(tables, plugins, {}), maker=maker)


def _restored(
    files: tuple[str, ...], written: bytes, changes: Mapping[str, object], elsewhere: frozenset[str]
) -> Definition:
    return replace(_unpickled(files, written).changed(changes), elsewhere=elsewhere)


def copied(value: object) -> Any:
    """Tables and lists are copied, so that the caller's later edits do not reach the problem."""
    if isinstance(value, Mapping):
        return {key: copied(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [copied(item) for item in value] if type(value) is list or type(value) is tuple else value
