"""What a design must achieve, as read from ``[design]`` or from the arguments of ``gb.design``."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from geobeta.base import InputError, check_keys, join, shown
from geobeta.contract import Input, Optimizer, bind, number, read_as, table
from geobeta.engine import Problem
from geobeta.language import Expression, parse
from geobeta.reading import LimitState

DEFAULT_OPTIMIZER = "slsqp"
MAX_REQUIREMENTS = 500
KEYS = ("minimize", "beta", "require", "optimizer", "check", "tighten")
_BETA = Input(lower=-8, upper=8)


class Requirement(NamedTuple):
    """``greater`` must be at least ``lesser``. A function given from Python is a margin, and has no ``lesser``."""

    name: str
    greater: LimitState
    lesser: LimitState | None
    at_most: bool = False


class Goals(NamedTuple):
    objective: LimitState
    requirements: tuple[Requirement, ...]
    targets: Mapping[str, float]
    optimizer: Optimizer
    options: Mapping[str, object]
    check: bool
    tighten: bool

    @property
    def quantities(self) -> tuple[LimitState | None, ...]:
        """The objective, then both sides of each requirement."""
        return (self.objective, *(side for item in self.requirements for side in (item.greater, item.lesser)))


def read_goals(given: Mapping[str, object], problem: Problem, key: str) -> Goals:
    plugins = problem.instance.plugins
    optimizers = plugins.all("optimizer")
    check_keys(given, [*KEYS, *optimizers], key)
    if "minimize" not in given:
        raise InputError('is missing: add what to make least, such as minimize = "cost"', join(key, "minimize"))
    known = dict.fromkeys([*problem.instance.layout.variables, *problem.outputs])
    objective = _quantity(given["minimize"], join(key, "minimize"), known)
    written = given.get("require", ())
    written = [written] if isinstance(written, str) or callable(written) else written
    if not isinstance(written, list | tuple) or len(written) > MAX_REQUIREMENTS:
        raise InputError(f'must be a list of at most {MAX_REQUIREMENTS}, such as ["fs >= 1.5"]', join(key, "require"))
    each = (_requirements(item, f"{join(key, 'require')}[{i}]", known) for i, item in enumerate(written))
    requirements = tuple(itertools.chain.from_iterable(each))
    optimizer = plugins.get("optimizer", given.get("optimizer", DEFAULT_OPTIMIZER), join(key, "optimizer"))
    tables = {name: record.options for name, record in optimizers.items() if name in given}
    options = {name: bind(own, given[name], join(key, name), kind=f"option of {name}") for name, own in tables.items()}
    own = {name: options[optimizer.name][name] for name in table(given.get(optimizer.name, {}), key)}
    check, tighten = (read_as(bool, given.get(name, name == "check"), join(key, name)) for name in ("check", "tighten"))
    targets = _targets(given.get("beta"), problem, join(key, "beta"))
    return Goals(objective, requirements, targets, optimizer, own, check or tighten, tighten)


def _quantity(given: object, key: str, known: Collection[str]) -> LimitState:
    if not isinstance(given, str) and not callable(given):
        raise InputError(f"must be an expression in quotes, not {shown(given)}", key)
    found = LimitState(key, parse(given, key) if isinstance(given, str) else given)
    found.arguments(known)
    return found


def _requirements(given: object, key: str, known: Collection[str]) -> list[Requirement]:
    """One for each inequality, so that an optimizer sees each end of a range as a smooth constraint."""
    whole = _quantity(given, key, known)
    if not (isinstance(given, str) and isinstance(whole.margin, Expression)):
        return [Requirement(key, whole, None)]
    comparisons = [item for condition in _conditions(whole.margin) for item in condition.comparisons]
    if not _are_inequalities([whole.margin]):
        raise InputError(f'{shown(given)} must be an inequality, such as "fs >= 1.5" or "0.5 <= h / b <= 1"', key)
    found = []
    for i, (left, symbol, right) in enumerate(comparisons, start=1):
        name, at_most = given, "<" in symbol
        greater, lesser = (right, left) if at_most else (left, right)
        if len(comparisons) > 1:
            # What is shown as the value is the quantity, even if its limit is written first.
            name, at_most = f"{given} (part {i})", at_most != (left.tree.kind == "number")
        found.append(Requirement(name, LimitState(key, greater), LimitState(key, lesser), at_most))
    return found


def _conditions(written: Expression) -> list[Expression]:
    """Itself; or the factors of ``(a <= x) * (x <= b) >= 1``, which says that they all hold but is only a step."""
    for left, symbol, right in written.comparisons if written.tree.kind == "compare" else ():
        is_true = right.tree.kind == "number" and (symbol, right.tree.value) in ((">=", 1), (">", 0))
        is_product = left.tree.kind == "chain" and set(left.tree.value) == {"*"}
        if is_true and is_product and _are_inequalities(factors := [replace(left, tree=p) for p in left.tree.parts]):
            return factors
    return [written]


def _are_inequalities(conditions: list[Expression]) -> bool:
    return all(item.comparisons and item.comparisons[0][1] not in ("==", "!=") for item in conditions)


def _targets(given: object, problem: Problem, key: str) -> dict[str, float]:
    if given is None:
        return {}
    if not problem.names:
        message = "is a target for reliability, but nothing is random; give a variable a dist, or remove it"
        raise InputError(message, key)
    if not isinstance(given, Mapping):
        problem.limit_state  # noqa: B018 - raises if there is none
        return dict.fromkeys(problem.limit_states, number(given, key, _BETA))
    check_keys(given, list(dict.fromkeys([*problem.limit_states, *problem.systems, "system"])), key, "limit state")
    found: dict[str, float] = {}
    for name, value in given.items():
        # With a single limit state, the system is that one.
        own = name if name in problem.systems or name in problem.limit_states else problem.limit_state
        found[own] = max(number(value, join(key, name), _BETA), found.get(own, -8))
    return found
