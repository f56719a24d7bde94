"""Cutting a surface into slices: all about them that does not depend on the soils' weight and strength.

Areas are integrated exactly across each slice, and a base that crosses layers takes its share of each, so that the
factor of safety changes smoothly as the surface or the section moves.
"""

from collections.abc import Sequence
from typing import NamedTuple

from geobeta_slope.arrays import TINY, Array, clip, middles, namespace, steps
from geobeta_slope.mechanics import loads, nails, water
from geobeta_slope.mechanics.lines import HAIR, Profile
from geobeta_slope.mechanics.section import Geometry
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface

_BESIDE_BOUNDARY = 1e-3  # m above and below a given surface, at which the soil on each side of it is read


class Bases(NamedTuple):
    """The middle of each slice's base in the surface's frame, and its cos α and sin α. ``floor`` is its mean Y."""

    X: Array
    Y: Array
    cos: Array
    sin: Array
    width: Array
    length: Array
    floor: Array


class Places(NamedTuple):
    """The slices' edges as shares of a random field's width and height, and the mean height of each base."""

    across: Array
    up: Array
    floor: Array
    per_metre: Array


class Slices(NamedTuple):
    """For each layer, ``heights`` reach from the base up to its top, and ``shares`` of the base lie in it.

    ``shares_below`` are those just under a surface that may follow a boundary. ``level`` is the user's y of the exit.
    ``active`` and ``passive`` are the forces of loads, water and nails. ``sides`` is the thrust between slices that
    free water brings.
    """

    surface: Surface
    bases: Bases
    level: Array
    heights: tuple[Array, ...]
    shares: tuple[Array, ...]
    shares_below: tuple[Array, ...]
    places: Places | None
    pore: Array | None = None
    active: Forces = NO_FORCE
    passive: Forces | None = None
    sides: Array = NO_FORCE.out


def cut(geometry: Geometry, surface: Surface, on_boundaries: bool = False) -> Slices:
    """With ``on_boundaries``, a base that runs along a boundary may take the soil on either side."""
    x, y = surface.section_x, surface.section_y
    bases, sag = _bases(surface)
    floor = surface.y + bases.floor
    # The ends are moved inwards by a hair, off any vertical face that the surface ends on.
    inner = x + HAIR * (x[len(x) // 2] - x) if geometry.tops else x
    tops = [top.across(inner) for top in geometry.tops]
    heights = _heights(geometry.ground.across(x), tops, surface.heading / bases.width, floor)
    shares = _layer_shares(tops, y, sag, _BESIDE_BOUNDARY if on_boundaries else HAIR)
    shares_below = _layer_shares(tops, y, sag, -_BESIDE_BOUNDARY) if on_boundaries else ()
    places = _places_in_field(geometry, x, y, floor)
    level = surface.y + geometry.origin[1]
    return loaded(geometry, Slices(surface, bases, level, heights, shares, shares_below, places))


def loaded(geometry: Geometry, slices: Slices) -> Slices:
    """The same slices, under the water, loads and nails of this geometry."""
    surface, bases, x = slices.surface, slices.bases, slices.surface.section_x
    pore, passive, thrust, sides = None, None, NO_FORCE, NO_FORCE.out
    if geometry.water is not None:
        pore = water.pore_pressure(geometry.water.across(x), geometry.gamma_w, surface, bases.width, bases.floor)
        if geometry.pond is not None:
            thrust = water.thrust_on_ground(geometry.ground, geometry.water, geometry.gamma_w, surface, x)
            sides = water.thrust_between_slices(geometry.water, surface, x, pore * steps(surface.Y), thrust)
    active = loads.on_slices(geometry, surface, x, bases.X, thrust)
    if geometry.nails is not None:
        of_active_nails, of_passive_nails = nails.forces(geometry.nails, surface)
        active = active.plus(of_active_nails)
        passive = None if of_passive_nails is NO_FORCE else of_passive_nails
    return slices._replace(pore=pore, active=active, passive=passive, sides=sides)


def _bases(surface: Surface) -> tuple[Bases, Array | None]:
    """With the greatest height of each chord above its arc, on a circle.

    An arc lies l² / 12 r from its chord on average, and half as far again at most. It is longer by l³ / 24 r².
    """
    xp = namespace(surface.X)
    X, Y = middles(surface.X), middles(surface.Y)
    width, rise = xp.maximum(steps(surface.X), TINY), steps(surface.Y)
    square = width * width + rise * rise
    length = xp.sqrt(square)
    cos, sin = width / length, rise / length
    if surface.circle is None:
        return Bases(X, Y, cos, sin, width, length, Y), None
    bulge = square * (1 / (12 * surface.circle.radius))
    drop = bulge / cos
    arc_length = length + 6 * bulge * bulge / length
    return Bases(X + bulge * sin, Y - bulge * cos, cos, sin, width, arc_length, Y - drop), 1.5 * drop


def _heights(ground: Profile, tops: Sequence[Profile], per_width: Array, floor: Array) -> tuple[Array, ...]:
    """The mean height of each layer's top over each base: the area under it / b, less the base's mean level.

    The ground cuts off a top that is above it. Where two tops cross, the later layer prevails.
    """
    xp = namespace(floor)
    whole = xp.maximum(ground.area * per_width - floor, 0.0)
    height, found = 0.0, []
    for top in reversed(tops):
        height = xp.minimum(xp.maximum(top.area * per_width - floor, height), whole)
        found.append(height)
    return (whole, *reversed(found))


def _layer_shares(tops: Sequence[Profile], y: Array, sag: Array | None, lift: float) -> tuple[Array, ...]:
    """The share of each base in each layer, with the surface raised by ``lift``. One soil alone needs none."""
    if not tops:
        return ()
    below = [_share_below(top.y - y - lift, sag) for top in tops]
    found, deeper = [below[-1]], below[-1]
    for share in reversed(below[:-1]):
        share = namespace(share, deeper).maximum(share, deeper)
        found.append(share - deeper)
        deeper = share
    return (1 - deeper, *reversed(found))


def _share_below(depth: Array, sag: Array | None) -> Array:
    """The share of each base under a line, from the edges' depths below it. An arc could dip under it unseen."""
    xp = namespace(depth)
    if sag is None:
        return clip(xp.maximum(depth[1:], depth[:-1]) / (xp.abs(steps(depth)) + TINY), 0.0, 1.0)
    # At the share t of a slice the depth is d0 + (d1 - d0) t + 4 sag t (1 - t), which is positive between its roots.
    rate = 1 / (4 * sag + TINY)
    peak = 0.5 + 0.5 * steps(depth) * rate
    half = xp.sqrt(xp.maximum(peak * peak + depth[:-1] * rate, TINY**4))
    return clip(peak + half, 0.0, 1.0) - clip(peak - half, 0.0, 1.0)


def _places_in_field(geometry: Geometry, x: Array, y: Array, floor: Array) -> Places | None:
    if geometry.extent is None:
        return None
    width, height = geometry.extent
    return Places(x / width, (y - geometry.base) / height, (floor - geometry.base) / height, 1 / height[None])
