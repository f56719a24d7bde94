"""How long one evaluation takes, judged so that the same problem gets the same budget on any machine."""

import math

from jax.extend.core import Jaxpr

from geobeta.engine.jaxprs import inner_jaxprs

PER_OPERATION, LEAST = 1e-9, 2e-5
"""Seconds: for each number that traced code computes, and for the quickest plain call."""
_PASSES_OF_A_WHILE_LOOP = 20


def operations(jaxpr: Jaxpr) -> float:
    """Count the numbers that a traced program computes. No clock is read."""
    total = 0.0
    for equation in jaxpr.eqns:
        name, parameters = equation.primitive.name, equation.params
        if inner := inner_jaxprs(equation):
            passes = parameters.get("length", 1) if name != "while" else _PASSES_OF_A_WHILE_LOOP
            total += passes * sum(map(operations, inner))
        elif name not in ("slice", "squeeze", "split", "reshape", "convert_element_type", "broadcast_in_dim"):
            size = sum(math.prod(getattr(item.aval, "shape", ())) for item in equation.outvars)
            summed = parameters["dimension_numbers"][0][0] if name == "dot_general" else ()
            total += size * math.prod(getattr(equation.invars[0].aval, "shape", ())[axis] for axis in summed)
    return total


def of_timed(seconds: float) -> float:
    """A plain call can only be timed. A few wide classes keep the clock's noise out of the result."""
    return LEAST if seconds < 3e-4 else 2e-3 if seconds < 0.03 else 0.1
