"""``gb.variable``: a NumPyro distribution that remembers the keys it was given."""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import ndtr, ndtri
from jax.typing import ArrayLike

from geobeta.base import FrozenDict, InputError, freeze
from geobeta.contract import Family, Input, number, registry
from geobeta.probability import marginals
from geobeta.probability.common_distribution_keys import TRUNCATION, bind_keys, build, exact_maps
from geobeta.probability.marginals import ExactMaps


class Variable(dist.Distribution):
    """A variable of a family. Keys that are expressions get their values in a Problem."""

    pytree_aux_fields = ("family", "_keys", "_maps")

    def __init__(self, family: Family, keys: Mapping[str, object], maps: ExactMaps) -> None:
        self.family, self._keys, self._maps = family, tuple(freeze(dict(keys)).items()), tuple(maps.items())
        super().__init__(validate_args=False)

    @property
    def keys(self) -> FrozenDict:
        return FrozenDict(self._keys)

    def _built(self) -> tuple[dist.Distribution, marginals.Marginal]:
        if self.family.infer or "field" in self.keys:
            raise InputError("this variable is a field or comes from data, so it has values only within a Problem")
        if any(isinstance(leaf, str) for leaf in jax.tree.leaves(dict(self._keys))):
            raise InputError("this variable's keys are expressions, which have values only within a Problem")
        return build(self.family, bind_keys(self.family, self.keys, "", _number_or_traced), dict(self._maps))

    def from_normal(self, u: ArrayLike) -> Array:
        """The value whose probability of not being exceeded is that of the standard normal u."""
        return self._built()[1].from_normal(jnp.asarray(u, float))

    @property
    def _truncated(self) -> bool:
        return any(name in self.keys and name not in self.family.keys for name in TRUNCATION)

    @property
    def support(self) -> dist.constraints.Constraint:
        parent, variable = self._built()
        if not (self._truncated and isinstance(variable, marginals.Tabulated)):
            return parent.support
        if all(variable.bounded):
            return dist.constraints.interval(variable.table.a, variable.table.b)
        if variable.bounded[0]:
            return dist.constraints.greater_than(variable.table.a)
        return dist.constraints.less_than(variable.table.b) if variable.bounded[1] else parent.support

    @property
    def mean(self) -> Array:
        return marginals.moments(self._built()[1])[0]

    @property
    def variance(self) -> Array:
        return marginals.moments(self._built()[1])[1] ** 2

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        return self.from_normal(jax.random.normal(key, sample_shape))

    def log_prob(self, value: ArrayLike) -> Array:
        parent, variable = self._built()
        kept = variable.table.log_mass if self._truncated and isinstance(variable, marginals.Tabulated) else 0.0
        return jnp.where(self.support(value), parent.log_prob(value) - kept, -jnp.inf)

    def icdf(self, q: ArrayLike) -> Array:
        return self.from_normal(ndtri(jnp.asarray(q, float)))

    def cdf(self, value: ArrayLike) -> Array:
        variable, value = self._built()[1], jnp.asarray(value, float)

        def halve(step: Array, u: Array) -> Array:
            return u + jnp.where(variable.from_normal(u) > value, -20.0, 20.0) * 0.5**step

        u = jax.lax.stop_gradient(jax.lax.fori_loop(0, 58, halve, jnp.zeros_like(value)))
        x, slope = jax.jvp(variable.from_normal, (u,), (jnp.ones_like(u),))
        # A Newton step of length zero: it changes no value, and supplies the derivatives.
        step = (value - x) - jax.lax.stop_gradient(value - x)
        return ndtr(u + jnp.where(slope > 0, step / jnp.where(slope > 0, slope, 1.0), 0.0))

    def __repr__(self) -> str:
        return f"variable({self.family.name!r}, {', '.join(f'{name}={value!r}' for name, value in self._keys)})"


def as_written(value: object) -> object:
    """A Variable as its table in a study. Anything else stays as it is."""
    return {"dist": value.family, **value.keys} if isinstance(value, Variable) else value


def _number_or_traced(value: object, key: str, info: Input) -> object:
    return value if isinstance(value, jax.core.Tracer | str) else number(value, key, info)


def variable(dist: str | Family, /, **keys: object) -> Variable:
    """A random variable, with the keys it would have in a study: ``variable("lognormal", mean=10, cov=0.2)``."""
    plugins = registry.current()
    family = plugins.get("distribution", dist, "dist")
    if not family.infer:
        bind_keys(family, {name: value for name, value in keys.items() if name != "field"}, "", _number_or_traced)
    return Variable(family, keys, exact_maps(plugins))
