"""Variables from elsewhere: a user's own NumPyro distributions and models, and those that a plugin infers from data."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import numpyro.distributions as dist

from geobeta.base import InputError
from geobeta.contract import Family, Inferred, Registry, bind, table
from geobeta.language import Numbers
from geobeta.probability import Group, Site, as_written, exact_maps, numpyro_parameters, sites_of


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


def numpyro_member(name: str, value: dist.Distribution, numbers: Numbers) -> Group:
    key = f"variables.{name}"
    if value.batch_shape or value.event_shape:
        raise InputError(f"has shape {value.shape()}, but must be a single number: give each its own name", key)
    if value.is_discrete:
        raise InputError(f"{type(value).__name__} is discrete, but a random variable must be continuous", key)
    leaves, recipe = numpyro_parameters.take_apart(value, by_arguments=True)
    terms: dict[str, object] = {}
    shapes = []
    for field, leaf in leaves.items():
        shape = np.shape(leaf)
        if np.asarray(leaf).dtype.kind not in "iuf" or not np.isfinite(leaf).all():
            terms[field], shape = leaf, ()
        elif shape:
            terms[field] = tuple(numbers.term(item, f"{key}.{field}[{i}]") for i, item in enumerate(np.ravel(leaf)))
        else:
            terms[field] = numbers.term(leaf, f"{key}.{field}")
        shapes.append((field, shape))
    return Group((name,), (terms,), None, (recipe, tuple(shapes)))
