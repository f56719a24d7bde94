"""The arithmetic of study files, evaluated with NumPy or JAX, never by ``eval``."""

import functools
import math
import operator
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import jax
import numpy as np

from geobeta.base import InputError, Numeric, shown, unknown
from geobeta.contract import caution
from geobeta.language import stack_machine
from geobeta.language.operations import OF_RADIANS, OPERATIONS
from geobeta.language.syntax import Node, Parser

MAX_LENGTH = 100_000
_LONG = 500
"""Operations, above which an expression is compiled as a loop."""
_LOOP = 200
"""The operations that take as long to compile as that loop."""


@dataclass(frozen=True)
class Expression:
    text: str
    key: str
    tree: Node
    names: frozenset[str]

    @property
    def is_condition(self) -> bool:
        """Whether the value is true or false, or only ever 1 or 0."""
        return _is_indicator(self.tree)

    @property
    def comparisons(self) -> "list[tuple[Expression, str, Expression]]":
        """Both sides and the symbol of the comparison that it is; of each, if it is a range such as ``a < x < b``."""
        kind, value, parts = self.tree
        symbols = value if kind == "range" else (value,) if kind == "compare" else ()
        sides = [Expression(self.text, self.key, part, self.names) for part in parts]
        return list(zip(sides, symbols, sides[1:], strict=False))

    @cached_property
    def operations(self) -> int:
        return sum(max(len(node.parts) - 1, 1) for node in self.tree.walk() if node.parts)

    @property
    def compiled_size(self) -> int:
        """The work of compiling it, in operations."""
        return _LOOP if self.operations > _LONG else self.operations

    @property
    def has_branches(self) -> bool:
        return any(node.kind == "call" and node.value == "where" for node in self.tree.walk())

    def check_names(self, known: Collection[str]) -> None:
        for name in sorted(self.names):
            if name not in known and name != "pi":
                raise InputError(f"in {shown(self.text)}: " + unknown("name", name, known), self.key)

    def __call__(self, values: Mapping[str, Numeric], xp: ModuleType, *, advise: bool = False) -> Numeric:
        """Evaluate with the array module ``xp``. ``advise`` cautions against degrees given as radians."""
        if "pi" in self.names:
            values = {"pi": np.float64(math.pi), **values}
        if self.operations <= _LONG:
            return _Evaluator(values, xp, self.key if advise else None).number(self.tree)
        return _Evaluator(values, xp, None).number(self.tree) if xp is np else stack_machine.run(self.tree, values)


def _is_indicator(node: Node) -> bool:
    if node.kind == "call" and node.value == "where":
        return all(part.kind == "number" and part.value in (0, 1) for part in node.parts[1:])
    if node.kind == "call" and node.value in ("min", "max"):
        return all(_is_indicator(part) for part in node.parts)
    if node.kind == "chain":
        varying = [part for part in node.parts if part.kind != "number"]
        return set(node.value) <= set("*/") and bool(varying) and all(_is_indicator(part) for part in varying)
    return node.kind in ("compare", "range")


def parse(text: str, key: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has {len(text):,} characters; shorten it to {MAX_LENGTH:,}", key)
    parser = Parser(text, key)
    tree = parser.comparison()
    if parser.kind != "end":
        cure = "Put an operator such as * between values; decimals take a point."
        parser.fail(f"unexpected {shown(parser.token)}", cure)
    return Expression(text, key, tree, tree.names)


class _Evaluator(NamedTuple):
    values: Mapping[str, Numeric]
    xp: ModuleType
    advise_key: str | None

    def number(self, node: Node) -> Numeric:
        xp, (kind, value, parts) = self.xp, node
        if kind == "number":
            # As a NumPy scalar, 1/0 and 9**9**9 give infinity like arrays do; a Python float would raise.
            return np.float64(value)
        if kind == "name":
            return self.values[value]
        first = self.number(parts[0])
        if kind == "chain" or value in ("min", "max"):
            for i, part in enumerate(parts[1:]):
                first = OPERATIONS[value[i] if kind == "chain" else value](xp, first, self.number(part))
            return first
        if kind == "power" and (exponent := stack_machine.whole_exponent(node)) is not None:
            return first**exponent
        if value == "where":
            return OPERATIONS[value](xp, first, self.branch(parts[1], first != 0), self.branch(parts[2], first == 0))
        operands = [first, *map(self.number, parts[1:])]
        if kind == "range":
            holds = (OPERATIONS[symbol](xp, *operands[i : i + 2]) for i, symbol in enumerate(value))
            return functools.reduce(operator.mul, holds)
        if value in OF_RADIANS and self.advise_key is not None:
            suspect = (xp.abs(first) > (math.pi / 2 if value == "tan" else 2 * math.pi)) & (xp.abs(first) <= 360)
            message = f"{value} takes radians, but is given {{:g}}. If that is in degrees, use {value}d."
            caution(~suspect, self.advise_key, message, first)
        return OPERATIONS[value or kind](xp, *operands)

    def branch(self, node: Node, is_taken: Numeric) -> Numeric:
        """Where it is not taken, no derivative passes to its names. It may be NaN there, and 0 × NaN is NaN."""
        if self.xp is np or not node.parts:
            return self.number(node)
        own = {name: self.values[name] for name in sorted(node.names)}
        cut = {name: self.xp.where(is_taken, value, jax.lax.stop_gradient(value)) for name, value in own.items()}
        return self._replace(values=cut).number(node)
