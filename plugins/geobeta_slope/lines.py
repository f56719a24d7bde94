"""Lines y(x) that may have vertical steps, and run level beyond their ends."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

TINY = 1e-9
_UNROLLED = 6
_STEP = 1e-8


def over_segments(term: Callable[..., Array], at: Array, *columns: Array) -> Array:
    """The sum of ``term(at, *columns)`` over the columns' last axis. Other axes of the columns go before ``at``'s.

    A short sum is written out, since XLA then fuses it with its neighbours.
    """
    lead, count = columns[0].shape[:-1], columns[0].shape[-1]
    shaped = [column.reshape(*lead, count, *(1,) * jnp.ndim(at)) for column in columns]
    if count > _UNROLLED:
        return term(at, *shaped).sum(axis=len(lead))
    parts = [term(at, *row) for row in zip(*(jnp.unstack(column, axis=len(lead)) for column in shaped), strict=True)]
    return sum(parts[1:], parts[0])


def unit(value: Any) -> Array:
    return jnp.clip(value, 0.0, 1.0)


class Line(NamedTuple):
    """The last axis runs along the line; a first axis, if any, is over several lines."""

    x: Array
    y: Array

    def widened(self) -> "Line":
        """With a hair of width in each vertical step, so that a gradient sees the step lean when one end moves."""
        ramp = self.x - _STEP * np.arange(len(self.x))
        shift = lax.stop_gradient(lax.cummax(ramp) - ramp)
        return self._replace(x=self.x + shift)

    def _sum(self, term: Callable[..., Array], x: Array) -> tuple[Array, Array]:
        width = jnp.maximum(jnp.diff(self.x), TINY)
        first = self.y[..., 0].reshape(self.y.shape[:-1] + (1,) * jnp.ndim(x))
        return first, over_segments(term, x, self.x[..., :-1], width, 1 / width, jnp.diff(self.y))

    def at(self, x: Any) -> Array:
        first, rest = self._sum(lambda x, start, width, rate, rise: rise * unit((x - start) * rate), x)
        return first + rest

    def area(self, x: Array) -> Array:
        """The integral of y up to x, but for a constant."""

        def term(x: Array, start: Array, width: Array, rate: Array, rise: Array) -> Array:
            within = jnp.clip(x - start, 0.0, width)
            return rise * rate * within * (x - start - within / 2)

        first, rest = self._sum(term, x)
        return first * x + rest
