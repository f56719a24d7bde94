"""Whether an expression is a straight line in one of its names."""

from geobeta.language.syntax import Node

_ONE = Node("number", 1.0)


def slope(node: Node, name: str) -> Node | None:
    """Its derivative by that name, which it must hold, if the derivative does not; or else None."""
    kind, value, parts = node
    if kind not in ("negate", "chain"):
        return _ONE if kind == "name" else None
    slopes = {i: slope(part, name) for i, part in enumerate(parts) if name in part.names}
    found = {i: item for i, item in slopes.items() if item is not None}
    if len(found) < len(slopes):
        return None
    if kind == "chain" and value[0] in "*/":
        if len(found) > 1 or ("*", *value)[min(found)] == "/":
            return None
        return Node(kind, value, tuple(found.get(i, part) for i, part in enumerate(parts)))
    return Node(kind, value, tuple(found.get(i, Node("number", 0.0)) for i in range(len(parts))))
