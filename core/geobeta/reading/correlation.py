"""Reading ``[correlation]``."""

from collections.abc import Mapping

from geobeta.base import InputError, check_keys
from geobeta.contract import Input, is_number, table
from geobeta.language import Numbers
from geobeta.probability import Pair

MAX_PAIRS = 20_000


def read_correlation(
    given: object, found: Mapping[tuple[str, str], float], known: list[str], random: list[str], numbers: Numbers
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
    seen: set[frozenset[str]] = set()
    pairs = []
    for first, second, value in entries:
        key = f"correlation.{first}.{second}"
        check_keys([first], names, "correlation", "variable")
        check_keys([second], names, f"correlation.{first}", "variable")
        if first == second:
            raise InputError("correlates a variable with itself; remove it", key)
        if is_number(value) and value in (1, -1):
            cure = f"write {second} as an expression over {first}"
            raise InputError(f"is {value:g}, so the two are one variable: {cure}", key)
        if frozenset((first, second)) in seen:
            raise InputError(f"is also given as {second}.{first}; remove one of them", key)
        seen.add(frozenset((first, second)))
        term = numbers.term(value, key, Input(above=-1, below=1))
        if {first, second} <= varying:
            pairs.append(Pair(first, second, term))
    return tuple(pairs)
