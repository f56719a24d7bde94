"""One random variable as a function of a standard normal, with its moments."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.typing import ArrayLike

from geobeta.base import Numeric
from geobeta.contract import caution, require
from geobeta.probability import numpyro_parameters, quantiles
from geobeta.probability.numpyro_parameters import Recipe

# The trapezoid rule on a Gaussian weight converges faster than any power of the step.
GRID = np.arange(-11, 11.01, 1 / 8)
WEIGHTS = np.exp(-(GRID**2) / 2) / np.exp(-(GRID**2) / 2).sum()

ExactMap = Callable[[dist.Distribution, Array], Array]
ExactMaps = Mapping[type, ExactMap]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Exact:
    numbers: dict[str, ArrayLike]
    recipe: Recipe | str = jax.tree.static()
    function: ExactMap = jax.tree.static()

    @property
    def distribution(self) -> dist.Distribution:
        return numpyro_parameters.put_together(self.recipe, self.numbers)

    def from_normal(self, u: Array) -> Array:
        return self.function(self.distribution, u)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Tabulated:
    table: quantiles.Quantiles
    bounded: tuple[bool, bool] = jax.tree.static()

    def from_normal(self, u: Array) -> Array:
        return quantiles.from_normal(self.table, u, self.bounded)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Transformed:
    """A monotone function of another variable. ``sign`` is -1 where it falls, so that x still rises with u."""

    base: "Marginal"
    transforms: list[dist.transforms.Transform]
    sign: Array

    def from_normal(self, u: Array) -> Array:
        x = self.base.from_normal(self.sign * u)
        for transform in self.transforms:
            x = transform(x)
        return x


Marginal = Exact | Tabulated | Transformed


def marginal(
    distribution: dist.Distribution, maps: ExactMaps, lower: Numeric | None = None, upper: Numeric | None = None
) -> Marginal:
    """The map of a distribution, truncated if a bound is given: exact if ``maps`` has its class, else tabulated."""
    if lower is None and upper is None:
        if type(distribution) in maps:
            return Exact(*numpyro_parameters.take_apart(distribution), maps[type(distribution)])
        if type(distribution) is dist.TransformedDistribution:
            same = Transformed(marginal(distribution.base_dist, maps), distribution.transforms, jnp.ones(()))
            return Transformed(same.base, same.transforms, jnp.sign(same.from_normal(jnp.ones(())) - median(same)))
    low, high = support_of(distribution)
    if lower is not None:
        low = lower if low is None else jnp.maximum(low, lower)
    if upper is not None:
        high = upper if high is None else jnp.minimum(high, upper)
    bounded = (low is not None, high is not None)
    if low is not None and high is not None:
        message = "leaves nothing between {:g} and {:g}: lower must be below upper, and both must overlap the support"
        require(low < high, "", message, low, high)
    elif not any(bounded):
        mean, std = _own_moments(distribution)
        usable = jnp.isfinite(mean) & jnp.isfinite(std)
        low = jax.lax.stop_gradient(jnp.where(usable, mean, _or(distribution, "loc", 0.0)))
        high = jax.lax.stop_gradient(jnp.where(usable, std, _or(distribution, "scale", 1.0)))
    ends = (jnp.asarray(0.0 if end is None else end, float) for end in (low, high))
    table = quantiles.tabulate(distribution.log_prob, next(ends), next(ends), bounded)
    message = "cannot be mapped to a standard normal: check its parameters, and that its density has no gaps"
    require(table.error < 2 * quantiles.STEP, "", message)
    message = "has a dip or a jump in its density, near which beta may be off by up to {:.1g}"
    caution(table.error < 0.01, "", message, table.error)
    return Tabulated(table, bounded)


def support_of(distribution: dist.Distribution) -> tuple[Numeric | None, Numeric | None]:
    """The ends of the support; None where it is open."""
    support = distribution.support
    ends = (getattr(support, "lower_bound", None), getattr(support, "upper_bound", None))
    low, high = (None if isinstance(end, int | float) and math.isinf(end) else end for end in ends)
    return low, high


def _or(distribution: dist.Distribution, name: str, default: float) -> Numeric:
    value = getattr(distribution, name, default)
    return value if jnp.ndim(value) == 0 else default


def _own_moments(distribution: dist.Distribution) -> tuple[Array, Array]:
    try:
        return jnp.asarray(distribution.mean, float), jnp.sqrt(distribution.variance)
    except NotImplementedError:
        return jnp.asarray(jnp.nan), jnp.asarray(jnp.nan)


def median(variable: Marginal) -> Array:
    return variable.from_normal(jnp.zeros(()))


def moments(variable: Marginal) -> tuple[Array, Array]:
    """Mean and standard deviation. Where the tails are too heavy for them, the median and infinity."""
    if isinstance(variable, Exact):
        try:
            return jnp.asarray(variable.distribution.mean, float), jnp.sqrt(variable.distribution.variance)
        except NotImplementedError:
            pass
    x = variable.from_normal(jnp.asarray(GRID))
    centre = x[len(GRID) // 2]
    first = WEIGHTS * (x - centre)
    mean = centre + first.sum()
    second = WEIGHTS * (x - mean) ** 2

    def settled(terms: Array) -> Array:
        return jnp.abs(terms[0]) + jnp.abs(terms[-1]) <= 1e-5 * jnp.abs(terms).sum()

    return jnp.where(settled(first), mean, centre), jnp.where(settled(second), jnp.sqrt(second.sum()), jnp.inf)
