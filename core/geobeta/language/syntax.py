"""Parsing an expression into a small tree."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, NoReturn

from geobeta.base import InputError, shown, unknown
from geobeta.language.operations import COMPARISONS, UNARY

MAX_NESTING = 50
FUNCTIONS = (*UNARY, "min", "max", "where")

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S))"
)


class Node(NamedTuple):
    """``kind`` is number, name, negate, chain, power, compare, range or call. A chain keeps long sums flat."""

    kind: str
    value: Any
    parts: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        """This node and all below it."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting.extend(node.parts)

    @property
    def names(self) -> frozenset[str]:
        return frozenset(node.value for node in self.walk() if node.kind == "name")


class Parser:
    """Recursive descent with Python's precedence: -x**2 is -(x**2), and powers group from the right."""

    def __init__(self, text: str, key: str) -> None:
        self.text, self.key = text, key
        self.tokens = _TOKEN.finditer(text.rstrip().replace("−", "-"))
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
        while self.token in COMPARISONS:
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
        if name in UNARY and len(parts) != 1:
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
