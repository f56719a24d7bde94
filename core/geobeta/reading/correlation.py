"""Reading ``[correlation]``."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from geobeta.base import InputError, check_keys, listed
from geobeta.contract import Input, is_number, table
from geobeta.language import Expression, Numbers, Term, linear
from geobeta.probability import Pair, as_written

MAX_PAIRS = 20_000


class Kinds(NamedTuple):
    """All the variables as ``written``; the ``random`` ones; and the expressions ``derived`` from those."""

    written: Mapping[str, object]
    random: Collection[str]
    derived: Mapping[str, Term]


def read_correlation(
    given: object, found: Mapping[tuple[str, str], float], kinds: Kinds, numbers: Numbers
) -> tuple[tuple[Pair, ...], list[str]]:
    """The pairs, and a warning for each without effect. What is ``given`` prevails over what was ``found`` in data."""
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
    seen: set[frozenset[str]] = set()
    pairs: dict[frozenset[str], Pair] = {}
    warnings = []
    for first, second, value in entries:
        key = f"correlation.{first}.{second}"
        check_keys([first], kinds.written, "correlation", "variable")
        check_keys([second], kinds.written, f"correlation.{first}", "variable")
        if first == second:
            raise InputError("correlates a variable with itself; remove it", key)
        if is_number(value) and value in (1, -1):
            cure = f"write {second} as an expression over {first}"
            raise InputError(f"is {value:g}, so the two are one variable: {cure}", key)
        if frozenset((first, second)) in seen:
            raise InputError(f"is also given as {second}.{first}; remove one of them", key)
        seen.add(frozenset((first, second)))
        is_zero = is_number(value) and value == 0
        if is_zero and kinds.derived.keys() & {first, second}:
            continue
        term = numbers.term(value, key, Input(above=-1, below=1))
        if constants := [name for name in (first, second) if name not in kinds.random and name not in kinds.derived]:
            # A variable without spread is a limit of the distribution that was meant, and no slip.
            typed = [name for name in constants if not _has_a_dist(kinds.written[name])]
            cure = "give it a dist, or remove the correlation"
            warnings += [f"{key}: has no effect, since {name} is a constant; {cure}" for name in typed[: not is_zero]]
            continue
        (first, one), (second, other) = (_source(name, kinds, key) for name in (first, second))
        if first == second or frozenset((first, second)) in pairs:
            raise InputError(f"comes to a correlation of {first} with {second}, which is fixed already; remove it", key)
        pairs[frozenset((first, second))] = Pair(first, second, term, (*one, *other))
    return tuple(pairs.values()), warnings


def _has_a_dist(written: object) -> bool:
    return isinstance(written := as_written(written), Mapping) and "dist" in written


def _source(name: str, kinds: Kinds, key: str) -> tuple[str, list[Expression]]:
    """The random variable of which an expression is a linear function, and the slopes on the way to it.

    Pearson's correlation is the same for both, but for its sign.
    """
    slopes, asked = [], name
    while (term := kinds.derived.get(name)) and (expression := term.expression):
        varying = sorted(used for used in term.names if used in kinds.random or used in kinds.derived)
        if len(varying) > 1 or (slope := linear.slope(expression.tree, varying[0])) is None:
            cure = f"correlate {listed(varying)} instead, or give {asked} a dist of its own"
            raise InputError(f"{asked} is an expression that is not linear in one random variable; {cure}", key)
        slopes.append(Expression(expression.text, key, slope, slope.names))
        name = varying[0]
    return name, slopes
