"""The few array operations that let one formula run in NumPy, for a search, and in JAX, for its derivatives.

The last axis of every array runs over the points of an analysis, and has length 1 for a number that they share.
Broadcasting then computes only once whatever is not random. Arrays over surfaces have that axis next to last.
"""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, Generic, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

Array = np.ndarray
"""Or a JAX array of the same shape."""
T = TypeVar("T")
TINY = 1e-9
_MANY, _FEW_LAG = 100, 0.25  # among so many surfaces, it pays to copy out this share that lag


def namespace(*arrays: object) -> ModuleType:
    """jax.numpy if any of the arrays is JAX's, and otherwise NumPy."""
    for array in arrays:
        if type(array) is not np.ndarray and isinstance(array, jax.Array):
            return jnp
    return np


def constant(xp: ModuleType, value: T) -> T:
    """The same value, without a derivative."""
    return value if xp is np else lax.stop_gradient(value)


def vanishes(value: Array) -> bool:
    """Whether a term is known to be zero, so that it can be skipped. In JAX it may still have a derivative."""
    return namespace(value) is np and not value.any()


def shared(array: Array) -> Array:
    """With one point, if it is known to be the same at all."""
    same = namespace(array) is np and array.shape[-1] > 1 and (array == array[..., :1]).all()
    return array[..., :1] if same else array


def stacked(xp: ModuleType, rows: Sequence[Array | float]) -> Array:
    if xp is np and len({np.shape(row) for row in rows}) == 1:
        return np.array(rows)
    return xp.stack(xp.broadcast_arrays(*rows))


def joined(xp: ModuleType, parts: Sequence[Array]) -> Array:
    """End to end along the first axis."""
    if len(shapes := {part.shape[1:] for part in parts}) > 1:
        zeros = np.zeros(tuple(map(max, *shapes)), bool)
        parts = [part if part.shape[1:] == zeros.shape else part + zeros for part in parts]
    return xp.concatenate(parts)


def summed(terms: Sequence[Array]) -> Array:
    return sum(terms[1:], terms[0])


def steps(array: Array) -> Array:
    return array[1:] - array[:-1]


def middles(array: Array) -> Array:
    return (array[1:] + array[:-1]) * 0.5


def clip(value: Array, lower: Array | float, upper: Array | float) -> Array:
    xp = namespace(value, lower, upper)
    return xp.minimum(xp.maximum(value, lower), upper)


def dot(first: Array, second: Array) -> Array:
    """The sum of products along the first axis."""
    return np.einsum("i...,i...->...", first, second) if namespace(first, second) is np else (first * second).sum(0)


def running_max(array: Array) -> Array:
    return np.maximum.accumulate(array) if namespace(array) is np else cast(Array, lax.cummax(jnp.asarray(array)))


def pick(array: Array, index: Array) -> Array:
    """For each place on the later axes, the entry of the first axis that ``index`` names."""
    if namespace(array, index) is not np:
        return jnp.take_along_axis(array, index[None], axis=0)[0]  # type: ignore[return-value]
    return array.take(index * array[0].size + np.arange(array[0].size).reshape(array.shape[1:]))


class ByValue(Generic[T]):
    """Makes a record of NumPy arrays a key for a cache."""

    def __init__(self, record: T) -> None:
        leaves, structure = jax.tree.flatten(record)
        self.record = record
        self.key = structure, *((a.shape, a.tobytes()) if isinstance(a, np.ndarray) else a for a in leaves)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByValue) and self.key == other.key


def iterate(step: Callable[[T, Any], Any], terms: T, state: Any, most: int) -> Any:
    """Repeat ``step(terms, state)`` for each surface until its ``state.done``, at most so many times.

    Both are named tuples of arrays. In NumPy the few surfaces that lag go on alone.
    """
    if namespace(*state, *terms) is not np:  # type: ignore[misc]

        def advance(carry: tuple[int, Any]) -> tuple[int, Any]:
            count, old = carry
            return count + 1, jax.tree.map(lambda a, b: jnp.where(old.done, a, b), old, step(terms, old))

        return lax.while_loop(lambda carry: (carry[0] < most) & ~carry[1].done.all(), advance, (0, state))[1]
    for count in range(1, most + 1):
        state = step(terms, state)
        lagging = ~state.done
        left = np.count_nonzero(lagging)
        if not left:
            break
        if count < most and lagging.size > _MANY and left < _FEW_LAG * lagging.size:
            return _finished_apart(step, terms, state, most - count)
    return state


def _finished_apart(step: Callable[[Any, Any], Any], terms: Any, state: Any, most: int) -> Any:
    surfaces, points = np.nonzero(~state.done)

    def part(array: Array | None) -> Array | None:
        if not isinstance(array, np.ndarray):
            return array
        rows, columns = array.shape[-2:]
        return array[..., surfaces * (rows > 1), points * (columns > 1), None]

    found = iterate(step, type(terms)(*map(part, terms)), type(state)(*map(part, state)), most)
    for whole, rest in zip(state, found, strict=True):
        whole[surfaces, points] = rest[:, 0]
    return state
