"""Reading the ``[variables]`` and ``[correlation]`` of a problem, from a study or from Python."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import numpyro.distributions as dist

from geobeta import fields, latent, recipes, sources
from geobeta.design_variables import is_design, read_design
from geobeta.errors import InputError, check_keys, listed, shown
from geobeta.expressions import NAME
from geobeta.inputs import Input, is_number, table
from geobeta.joint import SPREADS, Group, Joint, Pair
from geobeta.records import Inferred
from geobeta.registry import Registry
from geobeta.sites import Site, Sites
from geobeta.terms import Numbers, Term
from geobeta.variables import Variable, bind_keys, exact_maps

MAX_VARIABLES = 2_000
MAX_PAIRS = 20_000
MAX_NORMALS = 4_000


class Variables(NamedTuple):
    """``derived`` are expressions over random variables."""

    joint: Joint
    blocks: tuple[latent.Block, ...]
    constants: dict[str, Term]
    derived: dict[str, Term]
    inferred: Inferred


def read_variables(given: Any, correlation: Any, numbers: Numbers, plugins: Registry) -> Variables:
    if len(table(given, "variables")) > MAX_VARIABLES:
        raise InputError(f"has {len(given):,} entries; reduce them to the limit of {MAX_VARIABLES:,}", "variables")
    inferred, maps = sources.inferred(given, plugins), exact_maps(plugins)
    constants: dict[str, Term] = {}
    members: dict[str, Group] = {}
    spatial: dict[str, fields.Settings] = {}
    for name, value in {**given, **inferred.variables}.items():
        key = f"variables.{name}"
        check_name(name, key)
        if isinstance(value, Variable):
            value = {"dist": value.family, **value.keys}
        if is_design(value):
            constants[name] = numbers.term(read_design(value, key).start, key)
        elif isinstance(value, Mapping):
            keys = {k: v for k, v in value.items() if k != "field"}
            if _has_no_spread(keys, key, plugins):
                constants[name] = numbers.term(value["mean"], f"{key}.mean")
                continue
            members[name] = _family_member(name, keys, numbers, plugins)
            if "field" in value:
                spatial[name] = fields.read_settings(value["field"], f"{key}.field", numbers)
        elif isinstance(value, dist.Distribution):
            members[name] = _numpyro_member(name, value, numbers)
        elif is_number(value) or isinstance(value, str):
            constants[name] = numbers.term(value, key)
        elif not isinstance(value, Site):
            raise InputError(
                f'must be a number or like {{ dist = "normal", mean = 10, std = 2 }}, not {shown(value)}', key
            )

    blocks: list[latent.Block] = [Sites(sites, maps) for sites in sources.models_in(given)]
    sited = {name for block in blocks for name in block.names}
    constants, derived = _ordered(constants, {*members, *sited}, set(given))
    pairs = _read_correlation(correlation, inferred.correlation, list(given), [*members, *sited], numbers)
    for first, second, term in pairs:
        if {first, second} & sited:
            raise InputError("names a site of a NumPyro model; write the dependence into that model", term.key)
        if (first in spatial) != (second in spatial):
            raise InputError("joins a field to a variable that is not one; make both fields, or neither", term.key)
    terms = jax.tree.leaves([[group.terms for group in members.values()], spatial, [pair.term for pair in pairs]])
    for term in terms:
        if isinstance(term, Term) and term.expression:
            term.expression.check_names(given)
            if random := term.names & {*members, *sited, *derived}:
                raise InputError(f"may use only constants, but {listed(sorted(random))} is random", term.key)

    def joint(of_fields: bool, more: tuple[str, ...] = ()) -> Joint:
        own = {name: member for name, member in members.items() if (name in spatial) == of_fields}
        return Joint((*own, *more), _grouped(own), tuple(pair for pair in pairs if pair.first in own), maps, len(more))

    if spatial:
        blocks.append(fields.Fields(joint(True), tuple(spatial.values())))
    if len(normals := latent.coordinates(blocks)) > MAX_NORMALS:
        message = f"need {len(normals):,} standard normals; lower their terms to meet the limit of {MAX_NORMALS:,}"
        raise InputError(message, "variables")
    return Variables(joint(False, normals), tuple(blocks), constants, derived, inferred)


def check_name(name: Any, key: str) -> None:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError("is no valid name: use letters, digits and _, and do not start with a digit", key)


def _family_and_keys(value: Mapping[str, Any], key: str, numbers: Numbers, plugins: Registry) -> Any:
    if "dist" not in value:
        check_keys(
            value,
            {name for family in plugins.all("distribution").values() for name in family.keys}
            | {"dist", "design", "choices", "field"},
            key,
        )
        raise InputError(f"is missing: add one of {listed(plugins.all('distribution'))}", f"{key}.dist")
    family = plugins.get("distribution", value["dist"], f"{key}.dist")
    return family, bind_keys(family, {k: v for k, v in value.items() if k != "dist"}, key, numbers.term)


def _has_no_spread(value: Mapping[str, Any], key: str, plugins: Registry) -> bool:
    spreads = [value[name] for name in SPREADS if name in value]
    if "mean" not in value or len(spreads) != 1 or not is_number(spreads[0]) or spreads[0] != 0:
        return False
    _family_and_keys(value, key, Numbers(), plugins)
    return True


def _family_member(name: str, value: Mapping[str, Any], numbers: Numbers, plugins: Registry) -> Group:
    family, terms = _family_and_keys(value, f"variables.{name}", numbers, plugins)
    return Group((name,), (terms,), family)


def _numpyro_member(name: str, value: Any, numbers: Numbers) -> Group:
    key = f"variables.{name}"
    if value.batch_shape or value.event_shape:
        raise InputError(f"has shape {value.shape()}, but must be a single number: give each its own name", key)
    if value.is_discrete:
        raise InputError(f"{type(value).__name__} is discrete, but a random variable must be continuous", key)
    leaves, recipe = recipes.take_apart(value, by_arguments=True)
    terms: dict[str, Any] = {}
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
    groups: dict[Any, list[Group]] = {}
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


def _read_correlation(
    given: Any, found: Mapping[tuple[str, str], float], known: list[str], random: list[str], numbers: Numbers
) -> tuple[Pair, ...]:
    """What is ``given`` prevails over what was ``found`` in data."""
    entries = []
    for first, row in table(given or {}, "correlation").items():
        if isinstance(first, tuple) and len(first) == 2:
            entries.append((*first, row))
        elif isinstance(first, str) and first.count(".") == 1:
            entries.append((*first.split("."), row))
        elif isinstance(row, Mapping):
            entries.extend((first, second, value) for second, value in row.items())
        else:
            raise InputError(f"must name two variables, as in {first}.other = 0.5", f"correlation.{first}")
    entries += [(*pair, value) for pair, value in found.items() if not any({a, b} == {*pair} for a, b, _ in entries)]
    if len(entries) > MAX_PAIRS:
        raise InputError(f"has {len(entries):,} pairs; reduce them to the limit of {MAX_PAIRS:,}", "correlation")
    names, varying = dict.fromkeys(known), set(random)
    seen: dict[frozenset[str], Any] = {}
    pairs = []
    for first, second, value in entries:
        key = f"correlation.{first}.{second}"
        check_keys([first], names, "correlation", "variable")
        check_keys([second], names, f"correlation.{first}", "variable")
        if first == second:
            raise InputError("correlates a variable with itself; remove it", key)
        if is_number(value) and value in (1, -1):
            raise InputError(
                f"is {value:g}, so the two are one variable: write {second} as an expression over {first}", key
            )
        if frozenset((first, second)) in seen:
            raise InputError(f"is also given as {second}.{first}; remove one of them", key)
        seen[frozenset((first, second))] = value
        term = numbers.term(value, key, Input(above=-1, below=1))
        if {first, second} <= varying:
            pairs.append(Pair(first, second, term))
    return tuple(pairs)
