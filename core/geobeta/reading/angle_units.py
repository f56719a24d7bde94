"""Radians where degrees belong, and the reverse."""

import math
import re
from collections.abc import Iterator, Mapping

import jax.numpy as jnp
from jax import Array

from geobeta.base import Numeric
from geobeta.contract import caution
from geobeta.language import Term, angles, terms_in
from geobeta.reading.layout import Layout

_FRICTION_ANGLE = re.compile(r"phi|φ|ϕ|fric", re.IGNORECASE)


def warnings(layout: Layout) -> Iterator[str]:
    """Those that the form of the expressions shows."""
    units: dict[str, str | None] = {}
    groups = [group for joint in layout.joints for group in joint.groups]
    means = {name: keys.get("mean") for group in groups for name, keys in zip(group.names, group.terms, strict=True)}
    for name, term in {**layout.constants, **means, **layout.derived}.items():
        units[name] = (
            angles.unit_of(term.expression.tree, units) if isinstance(term, Term) and term.expression else None
        )
    for expression in (*layout.fixed_expressions, *layout.expressions):
        yield from (f"{expression.key}: {slip}" for slip in angles.slips(expression.tree, units))
    for term in terms_in(layout.inputs):
        if (
            term.expression
            and term.info.unit == "deg"
            and angles.unit_of(term.expression.tree, units) == angles.RADIANS
        ):
            yield f"{term.key}: takes {angles.in_radians('multiply it by 180 / pi')}"


def caution_of_radians(layout: Layout, constants: Mapping[str, Numeric], means: Array) -> None:
    """For the numbers and random variables that sind, cosd or tand are given.

    An angle may well be of a degree or less. It is suspect if it is a friction angle, or whole degrees in radians.
    """
    own = {state.key for state in layout.limit_states.values() if state.own}
    written = [item for item in (*layout.fixed_expressions, *layout.expressions) if item.key not in own]
    given = {name for expression in written for name in angles.taken_as_degrees(expression.tree)}
    typed = [*layout.joint.plain, *(name for name, term in layout.constants.items() if not term.expression)]
    for name in (name for name in typed if name in given):
        value = constants[name] if name in constants else means[layout.joint.names.index(name)]
        degrees = jnp.degrees(value)
        is_whole = (jnp.abs(degrees - jnp.round(degrees)) < 0.03) & (jnp.abs(20 * value - jnp.round(20 * value)) > 1e-6)
        suspect = (value > 0.08) & (value < math.pi / 2) & (is_whole | bool(_FRICTION_ANGLE.search(name)))
        message = "is {:g}, and is used as degrees. If it is in radians, write {:.4g}, or use sin, cos and tan"
        caution(~suspect, f"variables.{name}", message, value, degrees)
