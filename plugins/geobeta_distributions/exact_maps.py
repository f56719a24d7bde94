"""Exact maps from a standard normal u to each family. Each tail is computed from its own small probability."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array, lax


def _tail(u: Array) -> Array:
    """Φ(-|u|), kept above zero so that logarithms and roots of it stay finite."""
    return jnp.maximum(lax.erfc(jnp.where(u > 0, u, -u) / math.sqrt(2)) / 2, 1e-305)


def _minus_log_cdf(u: Array) -> Array:
    tail = _tail(u)
    return -jnp.where(u > 0, jnp.log1p(-tail), jnp.log(tail))


def normal(d: Any, u: Array) -> Array:
    return d.loc + d.scale * u


def lognormal(d: Any, u: Array) -> Array:
    return jnp.exp(d.loc + d.scale * u)


def uniform(d: Any, u: Array) -> Array:
    part = (d.high - d.low) * _tail(u)
    return jnp.where(u > 0, d.high - part, d.low + part)


def exponential(d: Any, u: Array) -> Array:
    return _minus_log_cdf(-u) / d.rate


def gumbel(d: Any, u: Array) -> Array:
    return d.loc - d.scale * jnp.log(_minus_log_cdf(u))


def weibull(d: Any, u: Array) -> Array:
    return d.scale * _minus_log_cdf(-u) ** (1 / d.concentration)


def triangular(d: Any, u: Array) -> Array:
    """Measured from the end that u is nearer to. ``share`` is the probability between that end and the mode."""
    width, tail = d.high - d.low, _tail(u)
    share = jnp.where(u > 0, d.high - d.peak, d.peak - d.low) / width
    before = tail < share
    rising = jnp.sqrt(jnp.where(before, tail * share, 1.0))
    # 1 - sqrt((1 - tail)(1 - share)), rearranged to keep its digits when both are small.
    falling = (tail + share - tail * share) / (1 + jnp.sqrt(jnp.where(before, 1.0, (1 - tail) * (1 - share))))
    part = width * jnp.where(before, rising, falling)
    return jnp.where(u > 0, d.high - part, d.low + part)
