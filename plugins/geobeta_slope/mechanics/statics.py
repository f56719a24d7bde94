"""The weight of each slice and the strength of its base."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, dot, middles, namespace, steps, vanishes
from geobeta_slope.mechanics.section import Materials
from geobeta_slope.mechanics.slices import Bases, Slices
from geobeta_slope.mechanics.soils import Field, Soil
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface

_ALONG_BASE = np.array([1, 3, 5])[:, None, None, None] / 6
_UP_COLUMN = (np.arange(8)[:, None, None, None] + 0.5) / 8
_NEAR_FAILURE = 1.2


class Strength(NamedTuple):
    """The shear strength is ``intercept`` + σ ``tan_phi``, with σ the total normal stress: c + (σ - u) tan φ."""

    intercept: Array
    tan_phi: Array
    c: Array


class FreeBody(NamedTuple):
    """All that a procedure needs. ``passive`` forces are still to be divided by the factor of safety."""

    surface: Surface
    bases: Bases
    strength: Strength
    active: Forces
    passive: Forces | None


def free_body(materials: Materials, slices: Slices) -> FreeBody:
    xp, bases = namespace(slices.bases.X), slices.bases
    gammas = _unit_weights(materials.soils, slices)
    layers = [(gamma - above) * h for gamma, above, h in zip(gammas, (0.0, *gammas), slices.heights, strict=False)]
    overburden = _sum(layers)
    weight = overburden * bases.width
    down = weight if vanishes(materials.kv) else (1 - materials.kv) * weight
    own = Forces(down, NO_FORCE.out, dot(down, bases.X))
    if not vanishes(materials.kh):
        about_base = _sum([stress * h for stress, h in zip(layers, slices.heights, strict=True)]) / 2
        turning = dot(weight, bases.floor) + dot(bases.width, about_base)
        own = Forces(down, materials.kh * weight, own.moment - materials.kh * turning)
    strength = _strength(materials.soils, slices, slices.shares, overburden)
    if slices.shares_below:
        below, normal = _strength(materials.soils, slices, slices.shares_below, overburden), overburden * bases.cos**2
        weaker = below.intercept + normal * below.tan_phi < strength.intercept + normal * strength.tan_phi
        strength = Strength(*(xp.where(weaker, *pair) for pair in zip(below, strength, strict=True)))
    return FreeBody(slices.surface, bases, strength, slices.active.plus(own), slices.passive)


def _sum(terms: Sequence[Array]) -> Array:
    return sum(terms[1:], terms[0])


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


def _along_base(value: Array | Field, slices: Slices) -> Array:
    if not isinstance(value, Field):
        return value
    assert slices.places is not None
    return value.at(*(edges[:-1] + steps(edges) * _ALONG_BASE for edges in slices.places[:2])).mean(axis=0)


def _mohr_coulomb(soil: Soil, slices: Slices, cover: Array, overburden: Array) -> Strength:
    """Of one soil, on every base. ``cover`` is the depth below the layer's top."""
    c, tan_phi = _along_base(soil.c, slices), _along_base(soil.tan_phi, slices)
    if soil.c_gradient is not None:
        if soil.c_ref_y is not None:
            cover = namespace(cover).maximum(soil.c_ref_y - slices.level - slices.bases.floor, 0.0)
        c = c + soil.c_gradient * cover
    pore = slices.pore if soil.ru is None else soil.ru * overburden
    return Strength(c if pore is None or vanishes(tan_phi) else c - pore * tan_phi, tan_phi, c)


def _strength(soils: Sequence[Soil], slices: Slices, shares: Sequence[Array], overburden: Array) -> Strength:
    xp, bases = namespace(overburden), slices.bases
    met = [i for i, share in enumerate(shares) if not vanishes(share)] or [0]
    parts = [_mohr_coulomb(soils[i], slices, slices.heights[i], overburden) for i in met]
    if len(parts) == 1:
        return parts[0]
    # Weighted by 1 / m-alpha near failure, a mixed base acts as its parts would in slices of their own.
    m_alphas = (xp.maximum(bases.cos + bases.sin * (part.tan_phi / _NEAR_FAILURE), 0.1) for part in parts)
    weights = [shares[i] / m_alpha for i, m_alpha in zip(met, m_alphas, strict=True)]
    scale = 1 / _sum(weights)
    columns = zip(*parts, strict=True)
    return Strength(*(scale * _sum([w * value for w, value in zip(weights, row, strict=True)]) for row in columns))
