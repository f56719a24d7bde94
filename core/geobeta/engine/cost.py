"""What a traced program holds, and how long one evaluation takes, judged alike on any machine."""

import math
from collections.abc import Iterator

from jax.extend.core import Jaxpr, JaxprEqn

PER_OPERATION, LEAST = 1e-9, 2e-5
"""Seconds: for each number that traced code computes, and for the quickest plain call."""
_PASSES_OF_A_WHILE_LOOP = 20


def operations(jaxpr: Jaxpr) -> float:
    """Count the numbers that a traced program computes. No clock is read."""
    total = 0.0
    for equation in jaxpr.eqns:
        name, parameters = equation.primitive.name, equation.params
        if inner := _inner(equation):
            passes = parameters.get("length", 1) if name != "while" else _PASSES_OF_A_WHILE_LOOP
            total += passes * sum(map(operations, inner))
        elif name not in ("slice", "squeeze", "split", "reshape", "convert_element_type", "broadcast_in_dim"):
            size = sum(math.prod(getattr(item.aval, "shape", ())) for item in equation.outvars)
            summed = parameters["dimension_numbers"][0][0] if name == "dot_general" else ()
            total += size * math.prod(getattr(equation.invars[0].aval, "shape", ())[axis] for axis in summed)
    return total


def calls_out(jaxpr: Jaxpr) -> bool:
    """Whether a traced program calls back into Python with no derivative of its own, as ``jax.pure_callback`` does."""
    return any(
        equation.primitive.name in ("pure_callback", "io_callback")
        or (not equation.primitive.name.startswith("custom_") and any(map(calls_out, _inner(equation))))
        for equation in jaxpr.eqns
    )


def _equations(jaxpr: Jaxpr) -> Iterator[JaxprEqn]:
    for equation in jaxpr.eqns:
        yield equation
        yield from (item for inner in _inner(equation) for item in _equations(inner))


def primitives(jaxpr: Jaxpr) -> set[str]:
    """The names of those that it uses; and "to_whole_number" for that conversion."""
    return {
        "to_whole_number" if getattr(item.params.get("new_dtype"), "kind", "") in ("i", "u") else item.primitive.name
        for item in _equations(jaxpr)
    }


def draws_one_number(jaxpr: Jaxpr) -> bool:
    """Many, with a fixed key, may well be a rule of quadrature."""
    draws = [item for item in _equations(jaxpr) if item.primitive.name == "random_bits"]
    return any(math.prod(item.params["shape"]) == 1 for item in draws) and "scan" not in primitives(jaxpr)


def _inner(equation: JaxprEqn) -> list[Jaxpr]:
    values = (value if isinstance(value, tuple) else [value] for value in equation.params.values())
    found = [item for value in values for item in value if hasattr(item, "eqns")]
    return [item if isinstance(item, Jaxpr) else item.jaxpr for item in found]


def of_timed(seconds: float) -> float:
    """A plain call can only be timed. A few wide classes keep the clock's noise out of the result."""
    return LEAST if seconds < 3e-4 else 2e-3 if seconds < 0.03 else 0.1
