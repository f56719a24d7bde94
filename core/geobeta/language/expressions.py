"""The arithmetic of study files: parsed into a small tree and evaluated with NumPy or JAX, never by ``eval``."""

import functools
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from geobeta.base import InputError, Numeric, shown, unknown
from geobeta.contract import caution

MAX_LENGTH = 100_000
MAX_NESTING = 50

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S))"
)
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
_DEGREES = {"sind": "sin", "cosd": "cos", "tand": "tan"}
_INVERSES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_TO_DEGREES = {"asind": "arcsin", "acosd": "arccos", "atand": "arctan"}
_TRIGONOMETRY = (*_DEGREES.values(), *_DEGREES, *_INVERSES, *_TO_DEGREES, *_INVERSES.values())
_UNARY = ("sqrt", "exp", "log", "log10", "abs", *_TRIGONOMETRY)
FUNCTIONS = (*_UNARY, "min", "max", "where")


class Node(NamedTuple):
    """``kind`` is number, name, negate, chain, power, compare, range or call. A chain keeps long sums flat."""

    kind: str
    value: Any
    parts: tuple["Node", ...] = ()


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

    def check_names(self, known: Collection[str]) -> None:
        for name in sorted(self.names):
            if name not in known and name != "pi":
                raise InputError(f"in {shown(self.text)}: " + unknown("name", name, known), self.key)

    def __call__(self, values: Mapping[str, Numeric], xp: ModuleType, *, advise: bool = False) -> Numeric:
        """Evaluate with the array module ``xp``. ``advise`` cautions against degrees given as radians."""
        return _Evaluator(values, xp, self.key if advise else None).number(self.tree)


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
    parser = _Parser(text, key)
    tree = parser.comparison()
    if parser.kind != "end":
        cure = "Put an operator such as * between values; decimals take a point."
        parser.fail(f"unexpected {shown(parser.token)}", cure)
    return Expression(text, key, tree, frozenset(parser.names))


class _Parser:
    """Recursive descent with Python's precedence: -x**2 is -(x**2), and powers group from the right."""

    def __init__(self, text: str, key: str) -> None:
        self.text, self.key = text, key
        self.tokens = _TOKEN.finditer(text.rstrip().replace("−", "-"))
        self.names: set[str] = set()
        self.depth = 0
        self.kind, self.token, self.position = "", "", 0
        self.advance()

    def advance(self) -> str:
        previous, match = self.token, next(self.tokens, None)
        if match is None:
            self.kind, self.token, self.position = "end", "", len(self.text)
        else:
            self.kind = str(match.lastgroup)
            self.token, self.position = match[self.kind], match.start(self.kind)
        if self.kind == "other":
            self.fail(f"{self.token!r} is not allowed", "Use numbers, names, + - * / **, comparisons and functions.")
        return previous

    def fail(self, fault: str, cure: str) -> NoReturn:
        raise InputError(f"{fault} at character {self.position + 1} of {shown(self.text)}. {cure}", self.key)

    def comparison(self) -> Node:
        parts, symbols = [self.sum()], []
        while self.token in _COMPARISONS:
            symbols.append(self.advance())
            parts.append(self.sum())
        if len(symbols) < 2:
            return Node("compare", symbols[0], tuple(parts)) if symbols else parts[0]
        if {symbol[0] for symbol in symbols} not in ({"<"}, {">"}):
            self.fail("chained comparisons do not run one way", "Write a range as a < x < b.")
        return Node("range", tuple(symbols), tuple(parts))

    def sum(self) -> Node:
        return self.chain(("+", "-"), lambda: self.chain(("*", "/"), self.signed))

    def chain(self, symbols: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        parts, between = [operand()], []
        while self.token in symbols:
            between.append(self.advance())
            parts.append(operand())
        return Node("chain", tuple(between), tuple(parts)) if between else parts[0]

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"nesting deeper than {MAX_NESTING} levels", "Simplify the expression.")
        if self.token in ("+", "-"):
            sign, node = self.advance(), self.signed()
            if sign == "-":
                node = Node("number", -node.value) if node.kind == "number" else Node("negate", None, (node,))
        else:
            node = self.atom()
            if self.token in ("**", "^"):
                self.advance()
                node = Node("power", None, (node, self.signed()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if self.kind == "number":
            try:
                value = float(self.token)
            except ValueError:
                value = math.inf
            if not math.isfinite(value):
                self.fail(f"{shown(self.token)} is no finite number", "Write it like 1.5 or 2e-3.")
            self.advance()
            return Node("number", value)
        if self.kind == "name":
            name = self.advance()
            if self.token == "(":
                return self.call(name)
            self.names.add(name)
            return Node("name", name)
        if self.token != "(":
            self.fail("a value is missing", "Put a number, a name or a bracket there.")
        self.advance()
        node = self.comparison()
        self.close()
        return node

    def call(self, name: str) -> Node:
        if name not in FUNCTIONS:
            raise InputError(f"in {shown(self.text)}: " + unknown("function", name, FUNCTIONS), self.key)
        parts: list[Node] = []
        while not parts or self.token == ",":
            self.advance()
            parts.append(self.comparison())
        if name in _UNARY and len(parts) != 1:
            self.fail(f"{name} has {len(parts)} arguments", "Give it one.")
        if name == "where" and len(parts) != 3:
            self.fail(f"where has {len(parts)} arguments", "Write where(condition, if true, if false).")
        if name in ("min", "max") and len(parts) < 2:
            self.fail(f"{name} has one argument", "Give it two or more.")
        self.close()
        return Node("call", name, tuple(parts))

    def close(self) -> None:
        if self.token != ")":
            self.fail("a closing bracket or an operator is missing", "Add it.")
        self.advance()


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
            return self.values[value] if value in self.values else np.float64(math.pi)
        if kind == "negate":
            return -self.number(parts[0])
        if kind == "chain":
            total = self.number(parts[0])
            for symbol, part in zip(value, parts[1:], strict=True):
                total = _ARITHMETIC[symbol](total, self.number(part))
            return total
        if kind == "power":
            base, exponent = parts
            # A whole exponent is cheaper, and keeps the derivative defined for a negative base.
            whole = exponent.kind == "number" and exponent.value.is_integer() and abs(exponent.value) <= 64
            return self.number(base) ** (int(exponent.value) if whole else self.number(exponent))
        if kind == "compare":
            return xp.where(_COMPARISONS[value](*map(self.number, parts)), 1.0, 0.0)
        if kind == "range":
            sides = [self.number(part) for part in parts]
            holds = (_COMPARISONS[symbol](*sides[i : i + 2]) for i, symbol in enumerate(value))
            return xp.where(functools.reduce(operator.and_, holds), 1.0, 0.0)
        return self.call(value, [self.number(part) for part in parts])

    def call(self, name: str, arguments: list[Numeric]) -> Numeric:
        xp, first = self.xp, arguments[0]
        if name == "where":
            return xp.where(xp.isnan(first), xp.nan, xp.where(first != 0, *arguments[1:]))
        if name in ("min", "max"):
            return functools.reduce(xp.minimum if name == "min" else xp.maximum, arguments)
        if name in _DEGREES:
            return getattr(xp, _DEGREES[name])(first * (math.pi / 180))
        if name in _TO_DEGREES:
            return getattr(xp, _TO_DEGREES[name])(first) * (180 / math.pi)
        if name in _DEGREES.values() and self.advise_key is not None:
            suspect = (xp.abs(first) > (math.pi / 2 if name == "tan" else 2 * math.pi)) & (xp.abs(first) <= 360)
            message = f"{name} takes radians, but is given {{:g}}. If that is in degrees, use {name}d."
            caution(~suspect, self.advise_key, message, first)
        return getattr(xp, _INVERSES.get(name, name))(first)
