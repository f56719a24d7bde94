"""Angles that are made in one unit and used in the other, as the form of the expressions shows."""

import math
from collections.abc import Iterator, Mapping

from geobeta.language.operations import DEGREE, OF_DEGREES, OF_RADIANS, TO_DEGREES, TO_RADIANS
from geobeta.language.syntax import Node

RADIANS, DEGREES = "radians", "degrees"
_SHARE = 8
"""An angle times a factor between this and its inverse, as in phi / 2, is still in the same unit."""

Units = Mapping[str, str | None]
"""Of the variables that are expressions."""


def unit_of(node: Node, units: Units) -> str | None:
    """That of the angle which this is, or of one that it adds; None if it cannot be told."""
    kind, value, parts = node
    if kind == "name":
        return units.get(value, RADIANS if value == "pi" else None)
    if kind == "call" and value in (*TO_RADIANS, *TO_DEGREES):
        return RADIANS if value in TO_RADIANS else DEGREES
    if kind == "chain" and value[0] in "*/":
        return _of_product(node, units)
    if kind in ("chain", "negate") or value in ("abs", "min", "max", "where"):
        return next(filter(None, (unit_of(part, units) for part in parts[value == "where" :])), None)
    return None


def _of_product(node: Node, units: Units) -> str | None:
    factor, others = _factor(node)
    if not others and "pi" in node.names and factor <= 2 * math.pi:
        return RADIANS
    if len(others) != 1 or others[0][0] < 0:
        return None
    unit = unit_of(others[0][1], units)
    if math.isclose(factor, DEGREE, rel_tol=0.01) and unit != RADIANS:
        return RADIANS
    if math.isclose(factor, 1 / DEGREE, rel_tol=0.01) and unit != DEGREES:
        return DEGREES
    return unit if 1 / _SHARE <= factor <= _SHARE else None


def _factor(node: Node) -> tuple[float, list[tuple[int, Node]]]:
    """The size of a product's numbers together, and its other parts, each with 1 or with -1 for a divisor."""
    if node.kind == "number" or node == Node("name", "pi"):
        return (abs(node.value) if node.kind == "number" else math.pi), []
    if node.kind != "chain" or node.value[0] not in "*/":
        return 1.0, [(1, node)]
    factor, others = 1.0, []
    for symbol, (size, rest) in zip(("*", *node.value), map(_factor, node.parts), strict=True):
        factor = factor * size if symbol == "*" else factor / size if size else math.inf
        others += [(power if symbol == "*" else -power, part) for power, part in rest]
    return factor, others


def slips(tree: Node, units: Units) -> Iterator[str]:
    """Each function that is given an angle in the other unit, with the cure."""
    for kind, name, parts in tree.walk():
        if kind == "call" and name in OF_DEGREES and unit_of(parts[0], units) == RADIANS:
            yield f"{name} takes {in_radians(f'use {name[:-1]}')}"
        if kind == "call" and name in OF_RADIANS and unit_of(parts[0], units) == DEGREES:
            yield f"{name} takes radians, but is given an angle in degrees; use {name}d"


def in_radians(cure: str) -> str:
    return f"degrees, but is given an angle in radians; make the angle with asind, acosd or atand, or {cure}"


def taken_as_degrees(tree: Node) -> Iterator[str]:
    """The names that are, or are added into, the argument of a function of degrees."""

    def added(node: Node) -> Iterator[str]:
        if node.kind == "name":
            yield node.value
        elif node.kind == "chain" and node.value[0] in "*/":
            factor, others = _factor(node)
            if len(others) == 1 and others[0][0] > 0 and 1 / _SHARE <= factor <= _SHARE:
                yield from added(others[0][1])
        elif node.kind in ("chain", "negate"):
            yield from (name for part in node.parts for name in added(part))

    for kind, name, parts in tree.walk():
        if kind == "call" and name in OF_DEGREES:
            yield from added(parts[0])
