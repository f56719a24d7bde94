"""Variables that come from elsewhere: the sites of a NumPyro model, and those that a plugin infers from data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpyro.distributions as dist

from geobeta.errors import InputError
from geobeta.inputs import bind, table
from geobeta.records import Family, Inferred
from geobeta.registry import Registry
from geobeta.sites import Site, sites_of
from geobeta.variables import Variable, exact_maps


def _inferring(value: Any, plugins: Registry) -> tuple[Family, dict[str, Any]] | None:
    if isinstance(value, Variable):
        value = {"dist": value.family, **value.keys}
    kind = value.get("dist") if isinstance(value, Mapping) else None
    family = plugins.all("distribution").get(kind) if isinstance(kind, str) else kind
    if isinstance(family, Family) and family.infer:
        return family, {name: item for name, item in value.items() if name != "dist"}
    return None


def gathered(given: Any, plugins: Registry) -> dict[str, Any]:
    """The variables with a NumPyro model's sites spelt out, and files fixed to the folder that they are named from."""
    found: dict[str, Any] = {}
    for name, value in table({"model": given} if callable(given) else given, "variables").items():
        entries = {name: value}
        if callable(value) and not isinstance(value, dist.Distribution | type):
            entries = sites_of(value, exact_maps(plugins))
        elif inferring := _inferring(value, plugins):
            family, keys = inferring
            paths = {k: v for k, v in bind(family.keys, keys, f"variables.{name}").items() if isinstance(v, Path)}
            entries = {name: {"dist": family, **keys, **{k: path.absolute() for k, path in paths.items()}}}
        for entry in entries.keys() & found.keys():
            raise InputError("is both a site of a NumPyro model and another variable; rename one", f"variables.{entry}")
        found |= entries
    return found


def models_in(variables: Mapping[str, Any]) -> list[dict[str, Site]]:
    models: dict[int, dict[str, Site]] = {}
    for name, value in variables.items():
        if isinstance(value, Site):
            models.setdefault(id(value.model), {})[name] = value
    return list(models.values())


def inferred(variables: Mapping[str, Any], plugins: Registry) -> Inferred:
    """Each family that infers is called once, on all its variables, so that it can find their correlations too."""
    families: dict[Family, dict[str, Any]] = {}
    for name, value in variables.items():
        if inferring := _inferring(value, plugins):
            family, keys = inferring
            families.setdefault(family, {})[name] = family.function(**bind(family.keys, keys, f"variables.{name}"))
    found = [family.infer(members) for family, members in families.items() if family.infer]
    return Inferred(
        {name: value for item in found for name, value in item.variables.items()},
        {pair: value for item in found for pair, value in item.correlation.items()},
        {name: value for item in found for name, value in item.about.items()},
        tuple(warning for item in found for warning in item.warnings),
    )
