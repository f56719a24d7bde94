"""The keys that every distribution takes, and their joining with those that a plugin declares for its family."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from geobeta.base import Numeric
from geobeta.contract import Family, Field, Input, Registry, bind, caution, inputs
from geobeta.probability import marginals
from geobeta.probability.marginals import ExactMaps

SPREADS = ("std", "cov")
TRUNCATION = {
    "lower": Field(float, Input(meaning="truncate below this value"), None),
    "upper": Field(float, Input(meaning="truncate above this value"), None),
}


def family_keys(family: Family) -> dict[str, Field]:
    if family.infer:
        return family.keys
    return family.keys | {name: field for name, field in TRUNCATION.items() if name not in family.keys}


def bind_keys(family: Family, keys: Mapping[str, object], key: str, leaf: inputs.Leaf) -> dict[str, object]:
    """A variable's checked keys, without those left out. An infinite truncation bound is no bound."""
    open_ends = {"lower": -np.inf, "upper": np.inf}
    given = {k: v for k, v in keys.items() if k in family.keys or not (isinstance(v, float) and v == open_ends.get(k))}
    return {name: value for name, value in bind(family_keys(family), given, key, leaf).items() if value is not None}


def exact_maps(plugins: Registry) -> ExactMaps:
    """A bundled family's map still serves NumPyro's own class when an outside family has taken its name."""
    families = [item for plugin in plugins.plugins for item in plugin.records.get("distribution", ())]
    serving = [item for item in families if isinstance(item, Family)]
    return {family.serves: family.from_normal for family in serving if family.serves and family.from_normal}


def build(family: Family, keys: Mapping[str, Any], maps: ExactMaps) -> tuple[dist.Distribution, marginals.Marginal]:
    """The parent distribution and the map of the variable itself, from keys that are numbers."""
    bounds = {name: keys[name] for name in TRUNCATION if name in keys and name not in family.keys}
    with unvalidated():
        parent = family.function(**{name: value for name, value in keys.items() if name not in bounds})
        if family.from_normal:
            maps = {**maps, family.serves or type(parent): family.from_normal}
        if family.ends and family.ends not in keys and bounds:
            _caution_of_ends(family, parent, bounds)
        return parent, marginals.marginal(parent, maps, **bounds)


def _caution_of_ends(family: Family, parent: dist.Distribution, bounds: Mapping[str, Numeric]) -> None:
    """Bounds only on sides where the family ends anyway are likelier to be meant as its ends than as a truncation."""
    ends = {side: end for side, end in zip(TRUNCATION, marginals.support_of(parent), strict=True) if end is not None}
    if bounds.keys() <= ends.keys():
        cuts = [bounds[side] > ends[side] if side == "lower" else bounds[side] < ends[side] for side in bounds]
        fault = f"is truncated by {' and '.join(bounds)}, so its mean and spread are not those given"
        cure = f"For a {family.name} that ends there, use {family.ends}; to truncate it, give {family.ends} as well"
        caution(~jnp.any(jnp.array(cuts)), "", f"{fault}. {cure}")


@contextlib.contextmanager
def unvalidated() -> Iterator[None]:
    """NumPyro's own checks are silent under jit and slow to trace; ours are stated with ``require``."""
    with dist.distribution.validation_enabled(False):
        yield
