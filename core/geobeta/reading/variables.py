"""Reading ``[variables]``, from a study or from Python."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import jax
import numpy as np
import numpyro.distributions as dist

from geobeta.base.errors import InputError, check_keys, listed, shown
from geobeta.contract.family import Family, Inferred
from geobeta.contract.inputs import is_number
from geobeta.contract.registry import Registry
from geobeta.language.expressions import NAME
from geobeta.language.terms import Numbers, Term, terms_in
from geobeta.probability import latent, numpyro_parameters, random_fields
from geobeta.probability.distribution_keys import SPREADS, bind_keys, exact_maps
from geobeta.probability.joint import Group, Joint
from geobeta.probability.latent import Latent
from geobeta.probability.numpyro_models import Site, Sites
from geobeta.probability.variable import as_written
from geobeta.reading import variable_sources
from geobeta.reading.correlation import read_correlation
from geobeta.reading.design_variables import is_design, read_design

MAX_VARIABLES = 2_000
MAX_NORMALS = 4_000


class Variables(NamedTuple):
    """``derived`` are expressions over random variables."""

    joint: Joint
    blocks: tuple[Latent, ...]
    constants: dict[str, Term]
    derived: dict[str, Term]
    inferred: Inferred


def read_variables(given: Mapping[str, object], correlation: object, numbers: Numbers, plugins: Registry) -> Variables:
    if len(given) > MAX_VARIABLES:
        raise InputError(f"has {len(given):,} entries; reduce them to the limit of {MAX_VARIABLES:,}", "variables")
    inferred, maps = variable_sources.inferred(given, plugins), exact_maps(plugins)
    constants: dict[str, Term] = {}
    members: dict[str, Group] = {}
    spatial: dict[str, random_fields.Settings] = {}
    for name, value in {**given, **inferred.variables}.items():
        key = f"variables.{name}"
        check_name(name, key)
        if is_design(value := as_written(value)):
            constants[name] = numbers.term(read_design(value, key).start, key)
        elif isinstance(value, Mapping):
            keys = {k: v for k, v in value.items() if k != "field"}
            if _has_no_spread(keys, key, plugins):
                constants[name] = numbers.term(value["mean"], f"{key}.mean")
                continue
            members[name] = _family_member(name, keys, numbers, plugins)
            if "field" in value:
                spatial[name] = random_fields.read_settings(value["field"], f"{key}.field", numbers)
        elif isinstance(value, dist.Distribution):
            members[name] = _numpyro_member(name, value, numbers)
        elif is_number(value) or isinstance(value, str):
            constants[name] = numbers.term(value, key)
        elif not isinstance(value, Site):
            raise InputError(
                f'must be a number or like {{ dist = "normal", mean = 10, std = 2 }}, not {shown(value)}', key
            )

    blocks: list[Latent] = [Sites(sites, maps) for sites in variable_sources.models_in(given)]
    sited = {name for block in blocks for name in block.names}
    constants, derived = _ordered(constants, {*members, *sited}, set(given))
    pairs = read_correlation(correlation, inferred.correlation, list(given), [*members, *sited], numbers)
    for first, second, term in pairs:
        if {first, second} & sited:
            raise InputError("names a site of a NumPyro model; write the dependence into that model", term.key)
        if (first in spatial) != (second in spatial):
            raise InputError("joins a field to a variable that is not one; make both fields, or neither", term.key)
    for term in terms_in([[group.terms for group in members.values()], spatial, [pair.term for pair in pairs]]):
        if term.expression:
            term.expression.check_names(given)
            if random := term.names & {*members, *sited, *derived}:
                raise InputError(f"may use only constants, but {listed(sorted(random))} is random", term.key)

    def joint(of_fields: bool, more: tuple[str, ...] = ()) -> Joint:
        own = {name: member for name, member in members.items() if (name in spatial) == of_fields}
        return Joint((*own, *more), _grouped(own), tuple(pair for pair in pairs if pair.first in own), maps, len(more))

    if spatial:
        blocks.append(random_fields.Fields(joint(True), tuple(spatial.values())))
    if len(normals := latent.coordinates(blocks)) > MAX_NORMALS:
        message = f"need {len(normals):,} standard normals; lower their terms to meet the limit of {MAX_NORMALS:,}"
        raise InputError(message, "variables")
    return Variables(joint(False, normals), tuple(blocks), constants, derived, inferred)


def check_name(name: object, key: str) -> None:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError("is no valid name: use letters, digits and _, and do not start with a digit", key)


def _family_and_keys(
    value: Mapping[str, object], key: str, numbers: Numbers, plugins: Registry
) -> tuple[Family, dict[str, object]]:
    if "dist" not in value:
        known = {name for family in plugins.all("distribution").values() for name in family.keys}
        check_keys(value, known | {"dist", "design", "choices", "field"}, key)
        raise InputError(f"is missing: add one of {listed(plugins.all('distribution'))}", f"{key}.dist")
    family = plugins.get("distribution", value["dist"], f"{key}.dist")
    return family, bind_keys(family, {k: v for k, v in value.items() if k != "dist"}, key, numbers.term)


def _has_no_spread(value: Mapping[str, object], key: str, plugins: Registry) -> bool:
    spreads = [value[name] for name in SPREADS if name in value]
    if "mean" not in value or len(spreads) != 1 or not is_number(spreads[0]) or spreads[0] != 0:
        return False
    _family_and_keys(value, key, Numbers(), plugins)
    return True


def _family_member(name: str, value: Mapping[str, object], numbers: Numbers, plugins: Registry) -> Group:
    family, terms = _family_and_keys(value, f"variables.{name}", numbers, plugins)
    return Group((name,), (terms,), family)


def _numpyro_member(name: str, value: dist.Distribution, numbers: Numbers) -> Group:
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


def _grouped(members: Mapping[str, Group]) -> tuple[Group, ...]:
    groups: dict[Hashable, list[Group]] = {}
    for member in members.values():
        leaves, shape = jax.tree.flatten(member.terms)
        alike = (member.family, member.structure, shape, repr([leaf for leaf in leaves if not isinstance(leaf, Term)]))
        groups.setdefault(alike, []).append(member)
    return tuple(
        same[0]._replace(names=tuple(item.names[0] for item in same), terms=tuple(item.terms[0] for item in same))
        for same in groups.values()
    )


def _ordered(terms: dict[str, Term], random: set[str], known: set[str]) -> tuple[dict[str, Term], dict[str, Term]]:
    """Split into constants and functions of random variables, each in an order in which it can be evaluated."""
    constants: dict[str, Term] = {}
    derived: dict[str, Term] = {}
    for term in terms.values():
        if term.expression:
            term.expression.check_names(known)
    while terms:
        ready = [name for name, term in terms.items() if term.names.isdisjoint(terms.keys() & term.names)]
        if not ready:
            raise InputError(f"{listed(terms)} depend on each other in a circle; give one a value", "variables")
        for name in ready:
            term = terms.pop(name)
            (derived if any(used in random or used in derived for used in term.names) else constants)[name] = term
    return constants, derived
