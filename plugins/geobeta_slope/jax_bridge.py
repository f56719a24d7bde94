"""A searched slope within JAX: the search runs in NumPy behind a callback, and autodiff sees the surface it found."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero

from geobeta_slope import critical_surface, derivatives
from geobeta_slope.arrays import Array
from geobeta_slope.critical_surface import Inputs, Outcome
from geobeta_slope.derivatives import Located
from geobeta_slope.input_checks import Check
from geobeta_slope.mechanics import section
from geobeta_slope.search import admissibility, kept_surfaces
from geobeta_slope.search.kept_surfaces import Library
from geobeta_slope.search.multistart import Plan


class Packing(NamedTuple):
    """How to pack records like ``example`` into one vector, and back. What is no array or float stays as it is."""

    example: Any

    @staticmethod
    def _counts(leaf: Any) -> bool:
        return isinstance(leaf, float | np.ndarray | np.generic | jax.Array)

    def numbers(self, record: Any) -> list[Any]:
        leaves = zip(jax.tree.leaves(self.example), jax.tree.leaves(record), strict=True)
        return [leaf for like, leaf in leaves if self._counts(like)]

    def filled(self, numbers: Sequence[Any]) -> Any:
        rest = iter(numbers)
        return jax.tree.map(lambda like: next(rest) if self._counts(like) else like, self.example)

    def packed(self, record: Any, xp: ModuleType = np) -> Any:
        return xp.concatenate([xp.ravel(xp.asarray(leaf, float)) for leaf in self.numbers(record)])

    def packed_points(self, record: Any, count: int) -> Array:
        """A row for each point, from arrays whose last axis has them all or one."""
        rows = [np.broadcast_to(leaf, (*leaf.shape[:-1], count)).reshape(-1, count) for leaf in self.numbers(record)]
        return np.concatenate(rows, dtype=float).T

    def unpacked(self, vector: Any) -> Any:
        """Any further axis of the vector goes last in every array."""
        numbers, start = [], 0
        for like in map(np.asarray, self.numbers(self.example)):
            part = vector[start : start + like.size].reshape(like.shape + vector.shape[1:])
            numbers.append(part if like.dtype == float else part.astype(like.dtype))
            start += like.size
        return self.filled(numbers)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Found:
    """What the search has found at one point, in place of its library. Only the shape that ``governs`` is compiled."""

    packed: Any
    governs: int = field(metadata={"static": True})
    penalized: bool = field(metadata={"static": True})

    @classmethod
    def at(cls, library: Library, inputs: Inputs) -> "Found":
        located = derivatives.locate(inputs, critical_surface.plan_of(inputs), library, False)
        last = located.critical[-1]
        penalized = bool(np.any(admissibility.penalty(last.slices.surface, last.solution)) or last.stands_in.any())
        return cls(Packing(located).packed(located), int(located.governs[0]), penalized)


def _stand_in(inputs: Inputs) -> dict[str, Any]:
    """Plain inputs of the same structure, to learn the shapes of what the search returns."""
    numbers = jax.tree.map(lambda leaf: np.ones(np.shape(leaf)) if section.is_number(leaf) else leaf, dict(inputs))
    return numbers | {"slices": inputs["slices"]}


def _setup(inputs: Inputs, plan: Plan, *_: object) -> Library:
    return critical_surface.setup(inputs, plan)


class Bridge(NamedTuple):
    """For inputs of one structure. Its functions take a library, and the inputs' numbers in a list."""

    inputs: Packing
    plan: Plan
    at_means: bool

    @classmethod
    def of(cls, inputs: Inputs, plan: Plan, at_means: bool = False) -> tuple["Bridge", list[Any]]:
        packing = Packing(_stand_in(inputs))
        return cls(packing, plan, at_means), [jnp.asarray(number, float) for number in packing.numbers(dict(inputs))]

    def _example(self, function: Callable[..., Any]) -> Packing:
        return Packing(function(self.inputs.example, self.plan, kept_surfaces.empty(self.plan), True))

    def _called(self, function: Callable[..., Any], result: Packing, library: Library, numbers: Sequence[Any]) -> Any:
        """Packed. Under vmap, all the points are taken together if they share a library that is already made."""
        known = Packing(kept_surfaces.empty(self.plan))

        def run(numbers: Array, kept: Array) -> Array:
            lead = np.broadcast_shapes(numbers.shape[:-1], kept.shape[:-1])
            rows = np.broadcast_to(numbers, lead + numbers.shape[-1:]).reshape(-1, numbers.shape[-1])
            if function is not _setup and kept.size == kept.shape[-1]:
                # A block of points is padded with copies of its last.
                count = 1 + np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))[-1]
                inputs = self.inputs.unpacked(rows[:count].T)
                found = result.packed_points(
                    function(inputs, self.plan, known.unpacked(kept.ravel()), self.at_means), count
                )
                return found[np.minimum(np.arange(len(rows)), count - 1)].reshape(*lead, -1)
            pairs = zip(rows, np.broadcast_to(kept, lead + kept.shape[-1:]).reshape(len(rows), -1), strict=True)
            each = (function(self.inputs.unpacked(a), self.plan, known.unpacked(b), self.at_means) for a, b in pairs)
            return np.reshape(list(map(result.packed, each)), (*lead, -1))

        arrays = lax.stop_gradient((jnp.concatenate([item.ravel() for item in numbers]), known.packed(library, jnp)))
        shape = jax.ShapeDtypeStruct(result.packed(result.example).shape, float)
        return jax.pure_callback(lambda *both: run(*map(np.asarray, both)), shape, *arrays, vmap_method="expand_dims")

    def setup(self, numbers: Sequence[Any]) -> Library:
        blank = Packing(kept_surfaces.empty(self.plan))
        return blank.unpacked(self._called(_setup, blank, blank.example, numbers))

    def outcome(self, library: Library, numbers: Sequence[Any]) -> tuple[Outcome, list[Check]]:
        result = self._example(critical_surface.outcome)

        @jax.custom_jvp
        def solve(library: Library, *numbers: Any) -> Any:
            return self._called(critical_surface.outcome, result, library, numbers)

        @functools.partial(solve.defjvp, symbolic_zeros=True)
        def _(primals: Sequence[Any], tangents: Sequence[Any]) -> tuple[Any, Any]:
            found, where = solve(*primals), self._example(derivatives.locate)
            located = where.unpacked(self._called(derivatives.locate, where, primals[0], primals[1:]))
            changes = self._changes(located, primals[1:], tangents[1:], True)
            # The factors come first in a packed outcome, and nothing else has a derivative.
            return found, jnp.concatenate([*changes, jnp.zeros(len(found) - len(changes))])

        return result.unpacked(solve(library, *numbers))

    def factors(self, found: Found, numbers: Sequence[Any]) -> list[Any]:
        """Of each shape. This calls nothing back, so the program can be kept on disk."""
        where = self._example(derivatives.locate)

        @jax.custom_jvp
        def known(packed: Any, *numbers: Any) -> list[Any]:
            return [packed[i : i + 1] for i in range(len(self.plan.procedures))]

        @functools.partial(known.defjvp, symbolic_zeros=True)
        def _(primals: Sequence[Any], tangents: Sequence[Any]) -> tuple[Any, Any]:
            return known(*primals), self._changes(
                where.unpacked(primals[0]), primals[1:], tangents[1:], found.penalized
            )

        return known(found.packed, *numbers)

    def _changes(self, located: Located, numbers: Sequence[Any], tangents: Sequence[Any], penalized: bool) -> list[Any]:
        """Of each shape's factor. Only the inputs that vary are differentiated."""
        moving = [i for i, tangent in enumerate(tangents) if not isinstance(tangent, SymbolicZero)]
        keys = self.inputs.numbers(jax.tree.map_with_path(lambda path, _: _key(path), self.inputs.example))

        def factors(values: Sequence[Any]) -> Any:
            changed = dict(zip(moving, values, strict=True))
            inputs = self.inputs.filled([changed.get(i, number) for i, number in enumerate(numbers)])
            return derivatives.factors(inputs, self.plan, located, {keys[i] for i in moving}, penalized)

        if not moving:
            return [jnp.zeros(1)] * len(self.plan.procedures)
        return jax.jvp(factors, ([numbers[i] for i in moving],), ([tangents[i] for i in moving],))[1]


def _key(path: Sequence[Any]) -> str:
    """The last name on the way to a number, such as "c" or "ground"."""
    return [name for name in (getattr(step, "name", getattr(step, "key", "")) for step in path) if name][-1]
