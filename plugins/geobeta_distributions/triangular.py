"""The triangular distribution, which NumPyro lacks."""

from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array

from geobeta_distributions import exact_maps


class Triangular(dist.Distribution):
    pytree_data_fields = ("low", "peak", "high")

    def __init__(self, low: Any, mode: Any, high: Any) -> None:
        self.low, self.peak, self.high = low, mode, high
        super().__init__(validate_args=False)

    @property
    def support(self) -> Any:
        return dist.constraints.interval(self.low, self.high)

    @property
    def mean(self) -> Array:
        return (self.low + self.peak + self.high) / 3

    @property
    def variance(self) -> Array:
        left, right = self.peak - self.low, self.high - self.peak
        return (left**2 + left * right + right**2) / 18

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        return exact_maps.triangular(self, jax.random.normal(key, sample_shape))

    def log_prob(self, value: Array) -> Array:
        rising = (value < self.peak) | (self.peak == self.high)
        along = jnp.where(rising, value - self.low, self.high - value)
        side = jnp.where(rising, self.peak - self.low, self.high - self.peak)
        return jnp.log(2 * jnp.maximum(along, 0.0) / (side * (self.high - self.low)))
