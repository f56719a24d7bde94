"""The solvers as JAX functions. They run in NumPy, and tell JAX their derivatives for just the inputs that vary."""

import enum
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

LINE = 25
"""Points of the line under the moving mass."""


class Status(enum.IntEnum):
    SOLVED = 0
    UNMESHED = 1
    UNCONVERGED = 2
    NEVER_STANDS = 3
    NEVER_FAILS = 4


class Shape(NamedTuple):
    """The inputs without their numbers. ``names`` has the key that each number stands under, and ``rows`` its
    place in a list of layers or nails."""

    tree: Any
    fixed: tuple[Any, ...]
    names: tuple[str, ...]
    rows: tuple[int, ...]
    shapes: tuple[tuple[int, ...], ...]

    def inputs(self, numbers: np.ndarray) -> dict[str, Any]:
        parts = np.split(numbers, np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes])[:-1])
        values = (part.reshape(shape) if shape else part.item() for part, shape in zip(parts, self.shapes, strict=True))
        return jax.tree.unflatten(self.tree, [next(values) if item is None else item for item in self.fixed])

    def start(self, index: int) -> int:
        return sum(np.prod(shape, dtype=int) for shape in self.shapes[:index])


def split(inputs: Mapping[str, Any]) -> tuple[Shape, list[Array]]:
    def name(path: Sequence[Any]) -> str:
        return [key for key in (getattr(step, "name", getattr(step, "key", "")) for step in path) if key][-1]

    leaves, tree = jax.tree.flatten_with_path(dict(inputs))
    fixed = tuple(leaf if isinstance(leaf, str | bool) or name(path) == "elements" else None for path, leaf in leaves)
    paths, numbers = zip(*(pair for pair, item in zip(leaves, fixed, strict=True) if item is None), strict=True)
    rows = tuple(getattr(path[1], "idx", 0) if len(path) > 1 else 0 for path in paths)
    arrays = [jnp.asarray(number, float) for number in numbers]
    return Shape(tree, fixed, tuple(map(name, paths)), rows, tuple(array.shape for array in arrays)), arrays


def joined(numbers: Sequence[Array]) -> Array:
    return jnp.concatenate([item.ravel() for item in numbers])


def _called(
    name: str, size: tuple[int, ...], shape: Shape, means: Array, numbers: Sequence[Array], *more: Any
) -> Array:
    def run(means: Any, numbers: Any) -> np.ndarray:
        from geobeta_fem import solved_samples  # here, so that commands which need no mesher do not load one

        sample = solved_samples.of(shape, np.asarray(means).tobytes(), np.asarray(numbers).tobytes())
        return np.asarray(getattr(sample, name)(*more), float).reshape(size)

    arrays = lax.stop_gradient((means, joined(numbers)))
    return jax.pure_callback(run, jax.ShapeDtypeStruct(size, float), *arrays, vmap_method="sequential")


def solver(name: str, size: int, smooth: int, shape: Shape) -> Callable[..., Array]:
    """A method of ``Sample`` as a function of the means and the numbers. Its first values are ``smooth``."""

    @jax.custom_jvp
    def solve(means: Array, *numbers: Array) -> Array:
        return _called(name, (size,), shape, means, numbers)

    @functools.partial(solve.defjvp, symbolic_zeros=True)
    def _(primals: Sequence[Array], tangents: Sequence[Any]) -> tuple[Array, Array]:
        moving = {
            i: item for i, item in enumerate(tangents[1:]) if not isinstance(item, jax.custom_derivatives.SymbolicZero)
        }
        if not (moving and smooth):
            return solve(*primals), jnp.zeros(size)
        along = joined(list(moving.values()))
        slopes = _called(f"{name}_slopes", (smooth, len(along)), shape, primals[0], primals[1:], tuple(moving))
        return solve(*primals), jnp.append(slopes @ along, jnp.zeros(size - smooth))

    return solve
