"""Variables that come from elsewhere: the sites of a NumPyro model, and those that a plugin infers from data."""

from collections.abc import Mapping
from pathlib import Path

import numpyro.distributions as dist

from geobeta.base.errors import InputError
from geobeta.contract.family import Family, Inferred
from geobeta.contract.inputs import bind, table
from geobeta.contract.registry import Registry
from geobeta.probability.distribution_keys import exact_maps
from geobeta.probability.numpyro_models import Site, sites_of
from geobeta.probability.variable import as_written


def _inferring(value: object, plugins: Registry) -> tuple[Family, dict[str, object]] | None:
    if not isinstance(value := as_written(value), Mapping):
        return None
    kind = value.get("dist")
    family = plugins.all("distribution").get(kind) if isinstance(kind, str) else kind
    if isinstance(family, Family) and family.infer:
        return family, {name: item for name, item in value.items() if name != "dist"}
    return None


def gathered(given: object, plugins: Registry) -> dict[str, object]:
    """The variables with a NumPyro model's sites spelt out, and files fixed to the folder that they are named from."""
    found: dict[str, object] = {}
    for name, value in table({"model": given} if callable(given) else given, "variables").items():
        entries: Mapping[str, object] = {name: value}
        if callable(value) and not isinstance(value, dist.Distribution | type):
            entries = sites_of(value, exact_maps(plugins))
        elif inferring := _inferring(value, plugins):
            family, keys = inferring
            paths = {k: v for k, v in bind(family.keys, keys, f"variables.{name}").items() if isinstance(v, Path)}
            entries = {name: {"dist": family, **keys, **{k: path.absolute() for k, path in paths.items()}}}
        for entry in entries.keys() & found.keys():
            raise InputError("is both a site of a NumPyro model and another variable; rename one", f"variables.{entry}")
        found.update(entries)
    return found


def models_in(variables: Mapping[str, object]) -> list[dict[str, Site]]:
    models: dict[int, dict[str, Site]] = {}
    for name, value in variables.items():
        if isinstance(value, Site):
            models.setdefault(id(value.model), {})[name] = value
    return list(models.values())


def inferred(variables: Mapping[str, object], plugins: Registry) -> Inferred:
    """Each family that infers is called once, on all its variables, so that it can find their correlations too."""
    families: dict[Family, dict[str, object]] = {}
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
