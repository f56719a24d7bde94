"""What a traced program holds."""

import math
from collections.abc import Hashable, Iterator

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal


def calls_out(jaxpr: Jaxpr) -> bool:
    """Whether a traced program calls back into Python with no derivative of its own, as ``jax.pure_callback`` does."""
    return any(
        equation.primitive.name in ("pure_callback", "io_callback")
        or (not equation.primitive.name.startswith("custom_") and any(map(calls_out, inner_jaxprs(equation))))
        for equation in jaxpr.eqns
    )


def _equations(jaxpr: Jaxpr) -> Iterator[JaxprEqn]:
    for equation in jaxpr.eqns:
        yield equation
        yield from (item for inner in inner_jaxprs(equation) for item in _equations(inner))


def primitives(jaxpr: Jaxpr) -> set[str]:
    """The names of those that it uses; and "to_whole_number" for that conversion."""
    return {
        "to_whole_number" if getattr(item.params.get("new_dtype"), "kind", "") in ("i", "u") else item.primitive.name
        for item in _equations(jaxpr)
    }


def digest(closed: ClosedJaxpr) -> tuple[Hashable, ...]:
    """Its operations, their wiring and every number in it: equal for two traces of one computation."""
    return tuple(_contents(closed))


def _contents(closed: ClosedJaxpr | Jaxpr) -> Iterator[Hashable]:
    jaxpr = closed if isinstance(closed, Jaxpr) else closed.jaxpr
    yield tuple(_bytes(value) for value in getattr(closed, "consts", ()))
    places = {item: i for i, item in enumerate([*jaxpr.constvars, *jaxpr.invars])}
    for equation in jaxpr.eqns:
        operands = tuple(_bytes(item.val) if isinstance(item, Literal) else places[item] for item in equation.invars)
        settings = tuple(value for value in equation.params.values() if isinstance(value, int | float))
        yield equation.primitive.name, operands, settings
        places.update({item: len(places) + i for i, item in enumerate(equation.outvars)})
        yield from (item for inner in _closed(equation) for item in _contents(inner))
    yield tuple(_bytes(item.val) if isinstance(item, Literal) else places[item] for item in jaxpr.outvars)


def _bytes(value: object) -> Hashable:
    is_key = jax.dtypes.issubdtype(getattr(value, "dtype", float), jax.dtypes.prng_key)
    array = np.asarray(jax.random.key_data(value) if is_key else value)  # type: ignore[arg-type]
    return hash(array.tobytes()), array.shape


def draws_one_number(jaxpr: Jaxpr) -> bool:
    """Many, with a fixed key, may well be a rule of quadrature."""
    draws = [item for item in _equations(jaxpr) if item.primitive.name == "random_bits"]
    return any(math.prod(item.params["shape"]) == 1 for item in draws) and "scan" not in primitives(jaxpr)


def _closed(equation: JaxprEqn) -> list[ClosedJaxpr | Jaxpr]:
    values = (value if isinstance(value, tuple) else [value] for value in equation.params.values())
    return [item for value in values for item in value if hasattr(item, "eqns")]


def inner_jaxprs(equation: JaxprEqn) -> list[Jaxpr]:
    return [item if isinstance(item, Jaxpr) else item.jaxpr for item in _closed(equation)]
