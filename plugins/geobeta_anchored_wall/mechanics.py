"""Loads on an anchored wall in dry sand, after FHWA Geotechnical Engineering Circular 4 (GEC 4).

Units are kN, m, kPa and degrees. Forces and moments are per metre of wall, and depths are measured from the top.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import jax.numpy as jnp


class Loads(NamedTuple):
    """The horizontal force at each anchor, the reaction at the base, and the largest moments."""

    anchors: list[Any]
    reaction: Any
    top_moment: Any
    span_moment: Any


def active(phi: Any) -> Any:
    """Rankine's Ka for level ground; Kp is its inverse."""
    sine = jnp.sin(jnp.radians(phi))
    return (1 - sine) / (1 + sine)


def apparent_pressure(ka: Any, gamma: Any, H: Any, depths: Sequence[Any]) -> Any:
    """The ordinate of the trapezoid that carries 0.65 Ka γ H².

    It rises over two thirds of the depth to the top anchor, and falls over two thirds of the span below the lowest.
    """
    return 0.65 * ka * gamma * H**2 / (H - depths[0] / 3 - (H - depths[-1]) / 3)


def top_moment(p: Any, ps: Any, depth: Any) -> Any:
    """The cantilever above the top anchor, under the trapezoid p and the uniform pressure ps."""
    return (13 / 54 * p + ps / 2) * depth**2


def one_level(p: Any, ps: Any, H: Any, depth: Any) -> Loads:
    """By statics, with a hinge at the base. Valid for an anchor in the upper half, where the reaction is positive."""
    below = H - depth
    force = (p * (23 * H**2 - 10 * H * depth) / 54 + ps * H**2 / 2) / below
    reaction = (2 * p / 3 + ps) * H - force
    # The span moment peaks where the shear is zero, x above the base. That is always within the lower ramp: the load
    # on the ramp is p/3 + 2 ps/3 times the span, and the reaction at most 13 p/54 + ps/2 times it.
    rate, shear = p / (2 * below / 3), jnp.maximum(reaction, 1e-12)
    x = 2 * shear / (ps + jnp.sqrt(ps**2 + 2 * rate * shear))
    return Loads([force], reaction, top_moment(p, ps, depth), shear * x - ps * x**2 / 2 - rate * x**3 / 6)


def several_levels(p: Any, ps: Any, H: Any, depths: Sequence[Any]) -> Loads:
    """By tributary areas, with a moment of w L² / 10 in each span."""
    spans, last = [lower - upper for upper, lower in pairwise(depths)], H - depths[-1]
    halves = [(p + ps) * span / 2 for span in spans]
    above = [(2 * p / 3 + ps) * depths[0], *halves]
    below = [*halves, (23 * p / 48 + ps / 2) * last]
    longest = jnp.max(jnp.stack([*spans, last]))
    forces = [upper + lower for upper, lower in zip(above, below, strict=True)]
    return Loads(forces, (3 * p / 16 + ps / 2) * last, top_moment(p, ps, depths[0]), (p + ps) * longest**2 / 10)


def overturning_moment(p: Any, ps: Any, H: Any, depths: Sequence[Any]) -> Any:
    """Of the pressures about the base: a rectangle, less the triangles beside the trapezoid's two ramps."""
    upper, lower = 2 * depths[0] / 3, 2 * (H - depths[-1]) / 3
    return (p + ps) * H**2 / 2 - p * upper / 2 * (H - upper / 3) - p * lower**2 / 6


def hinged_top_force(loads: Loads, depths: Sequence[Any]) -> Any:
    """With a hinge at the second anchor, the top one also holds the cantilever's moment, as tributary areas do not."""
    return loads.anchors[0] + loads.top_moment / (depths[1] - depths[0])


def toe_resistance(phi: Any, gamma: Any, embedment: Any, width: Any, spacing: Any) -> Any:
    """Broms, in kN for one pile: Rankine's passive force on three widths, but no more than the spacing."""
    return gamma * embedment**2 / (2 * active(phi)) * jnp.minimum(3 * width, spacing)


def toe_thrust(phi: Any, gamma_above: Any, gamma: Any, H: Any, embedment: Any, width: Any) -> Any:
    """The active force on one pile below the base, in kN. As in GEC 4, the surcharge is not carried this deep."""
    return active(phi) * (gamma_above * H + gamma * embedment / 2) * embedment * width
