"""A user's own NumPyro model as variables. Each site is a function of standard normals and of the sites before it."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from numpyro import handlers
from numpyro.primitives import Messenger
from scipy.special import ndtri

from geobeta.base import InputError, Numeric
from geobeta.contract import collect, require
from geobeta.probability import marginals
from geobeta.probability.common_distribution_keys import unvalidated
from geobeta.probability.joint import About
from geobeta.probability.marginals import ExactMaps
from geobeta.probability.random_variable import Variable

MAX_COORDINATES = 2_000


class Site(NamedTuple):
    """Stands among the variables for one site of a model, which is ``among`` so many."""

    model: Callable[[], object]
    shape: tuple[int, ...]
    sampled: bool
    among: tuple[str, ...]


def _from_normal(fn: dist.Distribution, u: Array, maps: ExactMaps) -> Array:
    if isinstance(fn, dist.Independent | dist.ExpandedDistribution):
        return _from_normal(fn.base_dist, u, maps)
    if isinstance(fn, Variable):
        return fn.from_normal(u)
    if type(fn) is dist.MultivariateNormal:
        return fn.loc + (fn.scale_tril @ u[..., None])[..., 0]
    if type(fn) is dist.TransformedDistribution and fn.base_dist.shape() == fn.shape():
        value = _from_normal(fn.base_dist, u, maps)
        for transform in fn.transforms:
            value = transform(value)
        return value
    if fn.event_shape or isinstance(fn, dist.Delta | dist.ImproperUniform | dist.MaskedDistribution):
        raise NotImplementedError
    with collect():
        if not fn.batch_shape or type(fn) in maps:
            return marginals.marginal(fn, maps).from_normal(u)
        members = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, u.shape).ravel(), fn)
        values = jax.vmap(lambda one, u: marginals.marginal(one, maps).from_normal(u))(members, u.ravel())
        return values.reshape(u.shape)


class _Mapped(Messenger):
    """Gives each sample site its value from ``normals(name, shape)``, or from ``fixed``."""

    def __init__(self, normals: Callable[..., Array], fixed: Mapping[str, Numeric], maps: ExactMaps) -> None:
        super().__init__()
        self.normals, self.fixed, self.maps = normals, fixed, maps

    def process_message(self, message: dict[str, Any]) -> None:
        name = message.get("name", "")
        key = f"variables.{name}"
        if message["type"] in ("param", "mutable"):
            raise InputError("is a parameter, which nothing here would fit; make it a number or a sample site", key)
        if message["type"] != "sample":
            return
        fn = message["fn"]
        if message["is_observed"]:
            cure = "a variable with dist = 'measured', or the problem's observations"
            raise InputError(f"is observed or a factor, which is not supported; give the data to {cure}", key)
        if fn.is_discrete:
            raise InputError("is discrete, but a random variable must be continuous", key)
        shape = fn.shape(message["kwargs"].get("sample_shape", ()))
        if name in self.fixed:
            message["value"] = jnp.broadcast_to(self.fixed[name], shape)
            return
        try:
            message["value"] = _from_normal(fn, self.normals(name, shape), self.maps)
        except (NotImplementedError, ValueError):
            kind = type(getattr(fn, "base_dist", fn)).__name__
            supported = "scalar continuous distributions, in plates or not, and MultivariateNormal"
            raise InputError(f"is {kind}, which cannot be mapped from standard normals; use {supported}", key) from None


def _trace(model: Callable[[], object], mapped: _Mapped) -> dict[str, Any]:
    with handlers.block(), unvalidated(), handlers.trace() as trace, mapped:
        model()
    return {name: site for name, site in trace.items() if site["type"] in ("sample", "deterministic")}


def sites_of(model: Callable[[], object], maps: ExactMaps) -> dict[str, Site]:
    found: dict[str, Site] = {}

    def run(zero: Array) -> None:
        trace = _trace(model, _Mapped(lambda name, shape: jnp.full(shape, zero), {}, maps))
        among = tuple(trace)
        for name, site in trace.items():
            found[name] = Site(model, jnp.shape(site["value"]), site["type"] == "sample", among)

    try:
        jax.eval_shape(run, 0.0)
    except InputError:
        raise
    except Exception as error:
        message = f"the NumPyro model raised {type(error).__name__}: {str(error).splitlines()[:1]}"
        cure = "it must take no arguments, and JAX must be able to trace it"
        raise InputError(f"{message}; {cure}", "variables") from error
    count = sum(math.prod(site.shape) for site in found.values() if site.sampled)
    if not 0 < count <= MAX_COORDINATES:
        raise InputError(f"the NumPyro model samples {count:,} numbers; it needs 1 to {MAX_COORDINATES:,}", "variables")
    return found


@dataclass(frozen=True, eq=False)
class Sites:
    """The sites of one model that are still its own. Those that ``replace`` has made constants take those values."""

    sites: Mapping[str, Site]
    maps: ExactMaps

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.sites)

    @property
    def model(self) -> Callable[[], object]:
        return next(iter(self.sites.values())).model

    @property
    def as_written(self) -> tuple[str, ...]:
        """All the model's sites, with those that are now constants."""
        return next(iter(self.sites.values())).among

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: site.shape for name, site in self.sites.items()}

    @property
    def owners(self) -> tuple[str, ...]:
        return tuple(name for name, site in self.sites.items() if site.sampled for _ in range(math.prod(site.shape)))

    def signature(self) -> Hashable:
        return tuple(self.sites.items())

    def moments(self, constants: Mapping[str, Numeric]) -> About:
        """From 4,096 evenly spread points, in opposite pairs."""
        from scipy.stats import qmc

        u = ndtri(qmc.Sobol(max(len(self.owners), 1), rng=0).random(2048))[:, : len(self.owners)]
        drawn = jax.lax.map(lambda u: self.values(u, constants), np.vstack([u, -u]), batch_size=64)
        for name, values in drawn.items():
            message = "is not finite in some samples; check that the sites before it keep its parameters valid"
            require(jnp.isfinite(values).all(), f"variables.{name}", message)
        return {name: {"mean": drawn[name].mean(axis=0), "std": drawn[name].std(axis=0)} for name in self.sites}

    def values(self, u: Array, known: Mapping[str, Numeric]) -> dict[str, Array]:
        def normals(name: str, shape: tuple[int, ...]) -> Array:
            if name not in self.sites:
                message = "is a site of the NumPyro model, so it can be replaced only by a constant"
                raise InputError(message, f"variables.{name}")
            return u[self.owners.index(name) :][: math.prod(shape)].reshape(shape)

        trace = _trace(self.model, _Mapped(normals, known, self.maps))
        return {name: jnp.asarray(trace[name]["value"], float) for name in self.sites}
