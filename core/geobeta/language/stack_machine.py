"""A long expression as a loop over a list of instructions.

XLA's time and memory grow faster than the number of operations written out, and some 30,000 in a row overflow its
stack. This loop compiles in the same second whatever its length.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from geobeta.base import Numeric
from geobeta.language.operations import OPERATIONS
from geobeta.language.syntax import Node


class Instruction(NamedTuple):
    """The result of ``operation`` on the stack's entries from ``place`` on replaces that entry. Two operations put a
    value there: ``number`` and ``name``. That of ``whole power`` is its exponent."""

    operation: str
    place: int
    operands: int = 0
    value: float | str = 0.0


def whole_exponent(node: Node) -> int | None:
    """Of a power. A whole one is cheaper, and keeps the derivative defined for a negative base."""
    kind, value, _ = node.parts[1]
    return int(value) if kind == "number" and value.is_integer() and abs(value) <= 64 else None


def instructions(node: Node, place: int = 0) -> Iterator[Instruction]:
    kind, value, parts = node
    if not parts:
        yield Instruction(kind, place, value=value)
    elif kind == "power" and (exponent := whole_exponent(node)) is not None:
        yield from instructions(parts[0], place)
        yield Instruction("whole power", place, 1, exponent)
    elif kind == "chain" or value in ("min", "max"):
        yield from instructions(parts[0], place)
        for i, part in enumerate(parts[1:]):
            yield from instructions(part, place + 1)
            yield Instruction(value[i] if kind == "chain" else value, place, 2)
    elif kind == "range":
        # The stack holds whether all is true so far, and the side that the next comparison shares.
        yield Instruction("number", place, value=1.0)
        yield from instructions(parts[0], place + 1)
        for symbol, part in zip(value, parts[1:], strict=True):
            yield from instructions(part, place + 2)
            yield from (
                Instruction(symbol, place + 1, 2),
                Instruction("*", place, 2),
                Instruction("next", place + 1, 2),
            )
    else:
        for i, part in enumerate(parts):
            yield from instructions(part, place + i)
        yield Instruction(value or kind, place, len(parts))


def _branch(operation: str, operands: int, exponent: float | str) -> Callable[[Array, Array], Array]:
    if not operands:
        return lambda entries, given: given
    if operation == "next":
        return lambda entries, given: entries[1]
    if operation == "whole power":
        return lambda entries, given: entries[0] ** int(exponent)
    return lambda entries, given: jnp.asarray(OPERATIONS[operation](jnp, *entries[:operands]), float)


def run(tree: Node, values: Mapping[str, Numeric]) -> Array:
    steps, names = list(instructions(tree)), {name: i + 1 for i, name in enumerate(sorted(tree.names))}
    keys = [(step.operation, step.operands, step.value if step.operands else 0) for step in steps]
    codes = {key: i for i, key in enumerate(dict.fromkeys(keys))}
    branches = [_branch(*key) for key in codes]
    # What an instruction is given is a number times a row of this table, whose first row is 1.
    table = jnp.stack(jnp.broadcast_arrays(np.float64(1), *(values[name] for name in names)))
    rows = [names[str(step.value)] if step.operation == "name" else 0 for step in steps]
    factors = [step.value if step.operation == "number" else 1.0 for step in steps]
    places = [step.place for step in steps]

    @jax.checkpoint
    def result(code: Array, entries: Array, given: Array) -> Array:
        return lax.switch(code, branches, entries, given)

    def step(stack: Array, instruction: tuple[Array, ...]) -> tuple[Array, None]:
        code, place, row, factor = instruction
        found = result(code, lax.dynamic_slice_in_dim(stack, place, 3), factor * table[row])
        return lax.dynamic_update_index_in_dim(stack, found, place, 0), None

    program = tuple(map(jnp.asarray, map(np.array, ([codes[key] for key in keys], places, rows, factors))))
    return lax.scan(step, jnp.zeros((max(places) + 3, *table.shape[1:])), program)[0][0]
