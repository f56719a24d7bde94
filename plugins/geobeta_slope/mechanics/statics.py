"""The weight of each slice and the strength of its base."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, dot, middles, namespace, steps, summed, vanishes
from geobeta_slope.mechanics.section import Materials
from geobeta_slope.mechanics.slices import Bases, Slices
from geobeta_slope.mechanics.soils import Field, Soil
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface

# The points of the midpoint rule, by which a random field is averaged along a base and up a slice.
_ALONG_BASE = np.array([1, 3, 5])[:, None, None, None] / 6
_UP_COLUMN = (np.arange(8)[:, None, None, None] + 0.5) / 8
_NEAR_FAILURE = 1.2  # the F at which the soils of one base are mixed, since the true one is not yet known
_LEAST_MIXING_M = 0.1  # keeps 1 / mα finite and positive on a steep exit


class Strength(NamedTuple):
    """The shear strength is ``intercept`` + σ ``tan_phi``, with σ the total normal stress."""

    intercept: Array
    tan_phi: Array
    c: Array

    def at(self, normal_stress: Array) -> Array:
        return self.intercept + normal_stress * self.tan_phi


class FreeBody(NamedTuple):
    """All that a procedure needs. ``passive`` forces are still to be divided by the factor of safety.

    ``sides`` is the thrust between slices that free water brings, in the direction of sliding.
    """

    surface: Surface
    bases: Bases
    strength: Strength
    active: Forces
    passive: Forces | None
    sides: Array


def free_body(materials: Materials, slices: Slices) -> FreeBody:
    stresses = _layer_stresses(materials.soils, slices)
    overburden = summed(stresses)
    body_forces = _body_forces(materials, slices, stresses, overburden)
    strength = _base_strength(materials.soils, slices, slices.shares, overburden)
    if slices.shares_below:
        below = _base_strength(materials.soils, slices, slices.shares_below, overburden)
        strength = _weaker(below, strength, overburden * slices.bases.cos**2)
    active = slices.active.plus(body_forces)
    return FreeBody(slices.surface, slices.bases, strength, active, slices.passive, slices.sides)


def _layer_stresses(soils: Sequence[Soil], slices: Slices) -> list[Array]:
    """The terms of the overburden σv = Σ (γi - γi-1) hi, with hi from the base up to the top of layer i."""
    gammas = _unit_weights(soils, slices)
    return [(gamma - above) * h for gamma, above, h in zip(gammas, (0.0, *gammas), slices.heights, strict=False)]


def _unit_weights(soils: Sequence[Soil], slices: Slices) -> list[Array]:
    """Each layer's unit weight. A field's is averaged over that layer's part of each slice."""
    found = []
    for soil, top, bottom in zip(soils, slices.heights, (*slices.heights[1:], 0.0), strict=True):
        gamma, places = soil.gamma, slices.places
        if isinstance(gamma, Field):
            assert places is not None
            up = places.floor + (bottom + (top - bottom) * _UP_COLUMN) * places.per_metre
            gamma = gamma.at(middles(places.across), up).mean(axis=0)
        found.append(gamma)
    return found


def _body_forces(materials: Materials, slices: Slices, stresses: Sequence[Array], overburden: Array) -> Forces:
    """The weight W = σv b and the pseudo-static forces: (1 - kv) W down, and kh W out of the slope.

    W acts through the middle of the base, and kh W at the centre of gravity, as in Eq. 2 of Johari et al. (2015).
    """
    weight = overburden * slices.bases.width
    down = weight if vanishes(materials.kv) else (1 - materials.kv) * weight
    moment = dot(down, slices.bases.X)
    if vanishes(materials.kh):
        return Forces(down, NO_FORCE.out, moment)
    return Forces(down, materials.kh * weight, moment - materials.kh * _weight_times_height(slices, stresses, weight))


def _weight_times_height(slices: Slices, stresses: Sequence[Array], weight: Array) -> Array:
    """Σ W Yg over the centres of gravity, where W Yg = W Ybase + b Σ (γi - γi-1) hi² / 2."""
    about_base = summed([stress * h for stress, h in zip(stresses, slices.heights, strict=True)]) / 2
    return dot(weight, slices.bases.floor) + dot(slices.bases.width, about_base)


def _along_base(value: Array | Field, slices: Slices) -> Array:
    if not isinstance(value, Field):
        return value
    assert slices.places is not None
    across, up = (edges[:-1] + steps(edges) * _ALONG_BASE for edges in (slices.places.across, slices.places.up))
    return value.at(across, up).mean(axis=0)


def _cohesion(soil: Soil, slices: Slices, depth: Array) -> Array:
    """c + c_gradient z, with z the ``depth`` below the layer's top, or that below ``c_ref_y``."""
    c = _along_base(soil.c, slices)
    if soil.c_gradient is None:
        return c
    if soil.c_ref_y is not None:
        depth = namespace(depth).maximum(soil.c_ref_y - slices.level - slices.bases.floor, 0.0)
    return c + soil.c_gradient * depth


def _mohr_coulomb(soil: Soil, slices: Slices, depth: Array, overburden: Array) -> Strength:
    """s = c + (σ - u) tan φ, as in Eq. C-2 of USACE (2003). u is from the water table, or is ru σv."""
    c, tan_phi = _cohesion(soil, slices, depth), _along_base(soil.tan_phi, slices)
    u = slices.pore if soil.ru is None else soil.ru * overburden
    return Strength(c if u is None or vanishes(tan_phi) else c - u * tan_phi, tan_phi, c)


def _base_strength(soils: Sequence[Soil], slices: Slices, shares: Sequence[Array], overburden: Array) -> Strength:
    """Weighted by their shares over mα, the soils of a mixed base act as they would in slices of their own."""
    met = [i for i, share in enumerate(shares) if not vanishes(share)] or [0]
    parts = [_mohr_coulomb(soils[i], slices, slices.heights[i], overburden) for i in met]
    if len(parts) == 1:
        return parts[0]
    weights = [shares[i] / _m_alpha_near_failure(slices.bases, p.tan_phi) for i, p in zip(met, parts, strict=True)]
    scale = 1 / summed(weights)
    columns = zip(*parts, strict=True)
    return Strength(*(scale * summed([w * value for w, value in zip(weights, row, strict=True)]) for row in columns))


def _m_alpha_near_failure(bases: Bases, tan_phi: Array) -> Array:
    """mα = cos α + sin α tan φ / F."""
    return namespace(bases.cos, tan_phi).maximum(bases.cos + bases.sin * (tan_phi / _NEAR_FAILURE), _LEAST_MIXING_M)


def _weaker(first: Strength, second: Strength, normal_stress: Array) -> Strength:
    is_first = first.at(normal_stress) < second.at(normal_stress)
    return Strength(*(namespace(is_first).where(is_first, *pair) for pair in zip(first, second, strict=True)))
