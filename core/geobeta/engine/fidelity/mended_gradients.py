"""Other derivatives for a user's function whose own are wrong, under every transformation of JAX."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from geobeta.base import Numeric
from geobeta.engine.evaluation import Named
from geobeta.engine.fidelity.user_code import Part

Mode = Literal["forward", "reverse", "differences"]


class Remedy(NamedTuple):
    """The results of these ``names`` take their slopes by one ``mode`` alone. ``steps`` are those of differences."""

    names: tuple[str, ...]
    mode: Mode
    steps: np.ndarray

    def applied(self, part: Part, results: Named) -> dict[str, Numeric]:
        change = self._change(part.traced(self.names), self.steps)(jnp.asarray(part.vector(jnp)))
        return {**results, **{name: lax.stop_gradient(results[name]) + change[i] for i, name in enumerate(self.names)}}

    def _change(self, plain: Callable[[Array], Array], steps: np.ndarray) -> Callable[[Array], Array]:
        """A function that is zero, and has the right slopes."""

        @jax.custom_jvp
        def change(vector: Array) -> Array:
            return jnp.zeros(len(self.names))

        @change.defjvp
        def rule(vectors: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
            return change(*vectors), self._jacobian(plain, steps, *vectors) @ tangents[0]

        return change

    def _jacobian(self, plain: Callable[[Array], Array], steps: np.ndarray, vector: Array) -> Array:
        if self.mode != "differences":
            found = (jax.jacfwd if self.mode == "forward" else jax.jacrev)(plain)(vector)
            # What has no value, or an infinite slope, must not spoil the slopes of the rest.
            return jnp.where(jnp.isinf(found) | jnp.isnan(plain(vector))[:, None], 0.0, found)

        def mended(vector: Array) -> Array:
            """So that second derivatives are differences too."""
            return lax.stop_gradient(plain(vector)) + self._change(plain, 10 * steps)(vector)

        shifts = np.diag(steps)
        found = jax.vmap(mended)(vector + np.vstack([shifts, -shifts, np.zeros(len(steps))]))
        ahead, behind = found[: len(steps)] - found[-1], found[-1] - found[len(steps) : -1]
        ahead, behind = jnp.where(jnp.isfinite(ahead), ahead, behind), jnp.where(jnp.isfinite(behind), behind, ahead)
        return jnp.where(jnp.isnan(found[-1]), 0.0, (ahead + behind) / (2 * steps[:, None])).T
