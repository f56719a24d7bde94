"""Running one compiled program on any number of points. Its size is fixed, and a traced count skips unused blocks."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from geobeta.program import Traced, as_arrays, flatten


def in_chunks(run: Callable[..., Any], points: np.ndarray, chunk: int, block: int) -> list[np.ndarray]:
    """``run`` is ``evaluate``, compiled. Every result has the points as its last axis."""
    parts = []
    for start in range(0, max(len(points), 1), chunk):
        part = points[start : start + chunk].T
        count = part.shape[1]
        found = run(part if count == chunk else _padded(part, chunk, block), -(-count // block))
        parts.append([np.asarray(array)[..., :count] for array in found])
    return parts[0] if len(parts) == 1 else [np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)]


def _padded(points: np.ndarray, size: int, block: int) -> np.ndarray:
    """Only the blocks that will be read are filled. JAX reads in place what starts on a 64-byte boundary."""
    (rows, count), buffer = points.shape, np.empty(len(points) * size + 8)
    padded = buffer[-buffer.ctypes.data % 64 // 8 :][: rows * size].reshape(rows, size)
    padded[:, :count], padded[:, count : count + -count % block] = points, points[:, -1:]
    return padded


def evaluate(traced: Traced, points: Array, count: Array, *, kind: str, block: int, physical: bool = False) -> Any:
    """Evaluate the first ``count`` blocks of the columns of ``points``."""

    def one(point: Array) -> Sequence[Array]:
        if kind == "x":
            return [traced.to_x(point)]
        g, values = traced.evaluate(point, physical=physical)
        everything = jax.tree.leaves(as_arrays(values)) if traced._program.searches else []
        return [g, flatten(values.outputs, float), values.holds, *everything]

    many = jax.jit(jax.vmap(one, in_axes=1, out_axes=-1))

    def step(index: Array, results: list[Array]) -> list[Array]:
        found = many(lax.dynamic_slice_in_dim(points, index * block, block, axis=1))
        return [
            lax.dynamic_update_slice_in_dim(a, b, index * block, a.ndim - 1)
            for a, b in zip(results, found, strict=True)
        ]

    shapes = many.eval_shape(jax.ShapeDtypeStruct((len(points), block), float))
    return lax.fori_loop(
        0, count, step, [jnp.empty((*item.shape[:-1], points.shape[1]), item.dtype) for item in shapes]
    )
