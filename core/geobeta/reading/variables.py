"""Reading ``[variables]``, from a study or from Python."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import jax
import numpyro.distributions as dist

from geobeta.base import InputError, check_keys, listed, shown
from geobeta.contract import Family, Inferred, Registry, is_number
from geobeta.language import NAME, Numbers, Term, terms_in
from geobeta.probability import Group, Joint, Site, Sites, as_written, latent, random_fields
from geobeta.probability.common_distribution_keys import SPREADS, bind_keys, exact_maps
from geobeta.reading import variable_sources
from geobeta.reading.correlation import Kinds, read_correlation
from geobeta.reading.design_variables import is_design, read_design

MAX_VARIABLES = 2_000
MAX_NORMALS = 4_000


class Variables(NamedTuple):
    """``derived`` are expressions over random variables."""

    joint: Joint
    blocks: tuple[latent.Latent, ...]
    constants: dict[str, Term]
    derived: dict[str, Term]
    inferred: Inferred
    warnings: tuple[str, ...]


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
            family, terms = _family_and_keys(keys, key, numbers, plugins)
            members[name] = Group((name,), (terms,), family)
            if "field" in value:
                spatial[name] = random_fields.read_settings(value["field"], f"{key}.field", numbers)
        elif isinstance(value, dist.Distribution):
            members[name] = variable_sources.numpyro_member(name, value, numbers)
        elif is_number(value) or isinstance(value, str):
            constants[name] = numbers.term(value, key)
        elif not isinstance(value, Site):
            example = '{ dist = "normal", mean = 10, std = 2 }'
            raise InputError(f"must be a number or like {example}, not {shown(value)}", key)

    blocks: list[latent.Latent] = [Sites(sites, maps) for sites in variable_sources.models_in(given)]
    sited = {name for block in blocks for name in block.names}
    constants, derived = _ordered(constants, {*members, *sited}, set(given))
    kinds = Kinds(given, {*members, *sited}, derived)
    pairs, idle = read_correlation(correlation, inferred.correlation, kinds, numbers)
    for first, second, term, _ in pairs:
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
    return Variables(joint(False, normals), tuple(blocks), constants, derived, inferred, (*idle, *inferred.warnings))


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
