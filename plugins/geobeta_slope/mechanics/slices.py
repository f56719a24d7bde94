"""Cutting a surface into slices: all about them that does not depend on the soils' weight and strength.

Areas are integrated exactly across each slice, and a base that crosses layers takes its share of each, so that the
factor of safety changes smoothly as the surface or the section moves.
"""

from typing import NamedTuple

from geobeta_slope.arrays import TINY, Array, clip, dot, middles, namespace, stacked, steps
from geobeta_slope.mechanics import nails, water
from geobeta_slope.mechanics.section import Geometry
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface, spread


class Bases(NamedTuple):
    """The middle of each slice's base in the surface's frame, and its inclination. ``floor`` is its mean Y."""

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
    ``active`` and ``passive`` are the forces of loads, water and nails.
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


def cut(geometry: Geometry, surface: Surface, on_boundaries: bool = False) -> Slices:
    """With ``on_boundaries``, a base that runs along a boundary may take the soil on either side."""
    x, y = surface.x + surface.heading * surface.X, surface.y + surface.Y
    bases, sag = _bases(surface)
    across, floor = surface.heading / bases.width, surface.y + bases.floor
    # The ends are moved inwards by a hair, off any vertical face that the surface ends on.
    inner = x + 1e-7 * (x[len(x) // 2] - x) if geometry.tops else x
    tops = [top.across(inner) for top in geometry.tops]
    heights = _heights(geometry.ground.across(x)[1] * across - floor, [area * across - floor for _, area in tops])

    def shares(offset: float) -> tuple[Array, ...]:
        return _by_layer([_share_below(level - y - offset, sag) for level, _ in tops])

    places = None
    if geometry.extent is not None:
        width, height = geometry.extent
        places = Places(x / width, (y - geometry.base) / height, (floor - geometry.base) / height, 1 / height[None])
    both = (shares(1e-3), shares(-1e-3)) if on_boundaries else (shares(1e-7), ())
    return loaded(geometry, Slices(surface, bases, surface.y + geometry.origin[1], heights, *both, places))


def loaded(geometry: Geometry, slices: Slices) -> Slices:
    """The same slices, under the water, loads and nails of this geometry."""
    surface, bases, pore, passive = slices.surface, slices.bases, None, None
    x = surface.x + surface.heading * surface.X
    if geometry.water is not None:
        level, area = geometry.water.across(x)
        head = area * surface.heading / bases.width - surface.y - bases.floor
        pore = geometry.gamma_w * _positive_part(head, steps(level - surface.Y))
    active = _loads(geometry, surface, bases, x)
    if geometry.nails is not None:
        held, passive = nails.forces(geometry.nails, surface)
        active, passive = active.plus(held), None if passive is NO_FORCE else passive
    return slices._replace(pore=pore, active=active, passive=passive)


def _bases(surface: Surface) -> tuple[Bases, Array | None]:
    """With the height of each chord above its arc, on a circle."""
    xp, X, Y = namespace(surface.X), middles(surface.X), middles(surface.Y)
    width, rise = xp.maximum(steps(surface.X), TINY), steps(surface.Y)
    square = width * width + rise * rise
    length = xp.sqrt(square)
    cos, sin = width / length, rise / length
    if surface.circle is None:
        return Bases(X, Y, cos, sin, width, length, Y), None
    # An arc lies l² / 12 r from its chord on average, and half as far again at most. It is longer by l³ / 24 r².
    bulge = square * (1 / (12 * surface.circle[2]))
    drop, along = bulge / cos, length + 6 * bulge * bulge / length
    return Bases(X + bulge * sin, Y - bulge * cos, cos, sin, width, along, Y - drop), 1.5 * drop


def _positive_part(mean: Array, change: Array) -> Array:
    """The mean over each slice of what is above zero, of a quantity that changes linearly across it."""
    xp = namespace(mean)
    reach = 0.5 * xp.abs(change) + TINY
    within = clip(mean + reach, 0.0, 2 * reach)
    return xp.maximum(mean - reach, 0.0) + within * within / (4 * reach)


def _heights(ground: Array, tops: list[Array]) -> tuple[Array, ...]:
    """The ground cuts off a top that is above it. Where two tops cross, the later layer prevails."""
    xp = namespace(ground)
    whole, below, found = xp.maximum(ground, 0.0), 0.0, []
    for top in reversed(tops):
        below = xp.minimum(xp.maximum(top, below), whole)
        found.append(below)
    return (whole, *reversed(found))


def _share_below(depth: Array, sag: Array | None) -> Array:
    """The share of each base under a line, from the edges' depths below it. An arc could dip under it unseen."""
    xp = namespace(depth)
    if sag is None:
        return clip(xp.maximum(depth[1:], depth[:-1]) / (xp.abs(steps(depth)) + TINY), 0.0, 1.0)
    # Along a slice the depth is a parabola, and the share is the part between its roots.
    rate = 1 / (4 * sag + TINY)
    peak = 0.5 + 0.5 * steps(depth) * rate
    half = xp.sqrt(xp.maximum(peak * peak + depth[:-1] * rate, TINY**4))
    return clip(peak + half, 0.0, 1.0) - clip(peak - half, 0.0, 1.0)


def _by_layer(below: list[Array]) -> tuple[Array, ...]:
    """Each layer's share, from the shares below the tops. One soil alone needs none."""
    if not below:
        return ()
    found, deeper = [below[-1]], below[-1]
    for share in reversed(below[:-1]):
        share = namespace(share, deeper).maximum(share, deeper)
        found.append(share - deeper)
        deeper = share
    return (1 - deeper, *reversed(found))


def _loads(geometry: Geometry, surface: Surface, bases: Bases, x: Array) -> Forces:
    xp, forces = namespace(x), NO_FORCE
    pressures = [strip.q * steps(clip(x, strip.x0, strip.x1)) for strip in geometry.surcharges]
    if geometry.pond is not None and geometry.water is not None:
        pressures.append(geometry.pond.across(x)[1])
        forces = water.on_rises(geometry.ground, geometry.water, geometry.gamma_w, surface, x)
    if pressures:
        down = sum(pressures[1:], pressures[0]) * surface.heading
        forces = forces.plus(Forces(down, NO_FORCE.out, dot(down, bases.X)))
    if geometry.crack is not None:
        forces = forces.plus(water.in_crack(geometry.crack, geometry.water, geometry.gamma_w, surface, x))
    if geometry.line_loads:
        places, sizes = (stacked(xp, column)[:, None] for column in zip(*geometry.line_loads, strict=True))
        at = surface.heading * (places - surface.x)
        force = xp.where((at > -1e-6) & (at < surface.X[-1] + 1e-6), sizes, 0.0)
        forces = forces.plus(Forces(spread(surface, at, force)[0], NO_FORCE.out, dot(force, at)))
    return forces
