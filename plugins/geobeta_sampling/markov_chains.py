"""The Markov kernel of subset simulation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.mcmc import MCMCKernel


class ChainState(NamedTuple):
    """``u`` has a row for each chain. ``step`` is the size of a move, between 0 and 1."""

    u: Any
    g: Any
    step: Any
    i: Any
    rng_key: Any


class ConditionalSampling(MCMCKernel):
    """Chains whose target is the standard normal density where ``margin(u)`` is at most a threshold.

    A move is √(1 - s²) u + s z, which leaves the normal density unchanged in any dimension, so only the threshold can
    reject it. All chains share s, which is tuned towards 44% acceptance with ever smaller changes.
    With a JAX key and a traceable margin it runs under ``numpyro.infer.MCMC``, whose one argument is the threshold.
    With a NumPy generator as its key it makes plain calls, and so works on any limit state.
    """

    def __init__(self, margin: Callable[[Any], Any], step: float = 0.6) -> None:
        self._margin, self._step = margin, step

    @property
    def sample_field(self) -> str:
        return "u"

    def init(self, rng_key: Any, num_warmup: int, init_params: Any, model_args: Any, model_kwargs: Any) -> ChainState:
        """``init_params`` is the chains' first points and their margins."""
        return ChainState(init_params[0], init_params[1], self._step, 0, rng_key)

    def sample(self, state: ChainState, model_args: Any, model_kwargs: Any) -> ChainState:
        (threshold,), key = model_args, state.rng_key
        xp: Any = np if isinstance(key, np.random.Generator) else jnp
        noise: Any
        if xp is np:
            # Half the chains take the opposite of the others' moves, which halves the cost and changes no chain's law.
            half = key.standard_normal((state.u.shape[1], (len(state.u) + 1) // 2))
            noise = np.hstack([half, -half])[:, : len(state.u)].T
        else:
            key, used = jax.random.split(key)
            noise = jax.random.normal(used, state.u.shape)
        trial = xp.sqrt(1 - state.step**2) * state.u + state.step * noise
        g = self._margin(trial)
        accept = g <= threshold
        step = xp.minimum(state.step * xp.exp((xp.count_nonzero(accept) / len(g) - 0.44) / (state.i + 1) ** 0.5), 1.0)
        return ChainState(
            xp.where(accept[:, None], trial, state.u), xp.where(accept, g, state.g), step, state.i + 1, key
        )
