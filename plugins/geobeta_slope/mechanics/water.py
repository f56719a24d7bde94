"""Water, all of it hydrostatic: in the pores, standing on the ground, and in a tension crack."""

from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, constant, joined, namespace, stacked, steps, vanishes
from geobeta_slope.mechanics.lines import HAIR, Line, Profile
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface

_APART = 1e-5  # m between corners that the ground and the water table share, so that either can move
_LEAST_HEIGHT = 0.1  # m, given to a slide under level ground
_QUARTERS = np.array([0.25, 0.75])[:, None, None]


class TensionCrack(NamedTuple):
    depth: Array
    water_depth: Array


def pore_pressure(table: Profile, gamma_w: Array, surface: Surface, width: Array, floor: Array) -> Array:
    """The mean on each base of u = γw hw, with hw its vertical depth below the water table. There is no suction."""
    head = table.area * surface.heading / width - surface.y - floor
    return gamma_w * _positive_part(head, steps(table.y - surface.Y))


def _positive_part(mean: Array, change: Array) -> Array:
    """The mean over each slice of what is above zero, of a quantity that changes linearly across it."""
    xp = namespace(mean)
    reach = 0.5 * xp.abs(change) + TINY
    within = clip(mean + reach, 0.0, 2 * reach)
    return xp.maximum(mean - reach, 0.0) + within * within / (4 * reach)


def pond(ground: Line, water: Line, gamma_w: Array) -> Line | None:
    """The pressure of free water along the ground, γw times its depth; None if it is known that there is none."""
    xp = namespace(ground.x)
    # Between the corners of both lines the depth is linear, until it ends at a shore.
    corners = xp.sort(clip(joined(xp, [ground.x, water.x + _APART]), 0.0, ground.x[-1]), axis=0)
    depths = _end_depths(ground, water, corners)
    if vanishes(depths > 0):
        return None
    start, end = _wet_stretches(corners, *depths)
    # At a depth of exactly zero, the other end decides whether a change counts.
    first, last = gamma_w * depths * (1 + xp.sign(xp.where(depths == 0, depths[::-1], depths))) / 2
    x, pressure = stacked(xp, [start, start, end, end]), stacked(xp, [0.0, first, last, 0.0])
    return Line.through(*(xp.swapaxes(rows, 0, 1).reshape(-1, rows.shape[-1]) for rows in (x, pressure)))


def _end_depths(ground: Line, water: Line, corners: Array) -> Array:
    """Of free water at both ends of each stretch. They come from its quarter points, as a line may step at a corner."""
    xp, width = namespace(corners), steps(corners)
    inner = corners[:-1] + width * _QUARTERS
    near, far = xp.where(width > TINY, water.at(inner) - ground.at(inner), 0.0)
    depths = xp.stack([1.5 * near - 0.5 * far, 1.5 * far - 0.5 * near])
    # What is only rounding becomes zero, but keeps its derivative.
    return depths - constant(xp, xp.where(xp.abs(depths) < TINY, depths, 0.0))


def _wet_stretches(corners: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """The start and the end of each stretch, cut back to the shore where the depth changes sign."""
    xp, start, end = namespace(corners), corners[:-1], corners[1:]
    shore = start + steps(corners) * clip(left / xp.where(left * right < 0, left - right, 1.0), 0.0, 1.0)
    return xp.where((left < 0) & (right > 0), shore, start), xp.where((left > 0) & (right < 0), shore, end)


def _hydrostatic_thrust(gamma_w: Array, level: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """On a vertical face whose ends are h1 and h2 under the water's ``level``, and its moment about Y = 0.

    P = γw (h1² - h2²) / 2,        M = P level - γw (h1³ - h2³) / 3.
    """
    xp = namespace(level, low)
    h1, h2 = xp.maximum(level - low, 0.0), xp.maximum(level - high, 0.0)
    force = gamma_w * (h1 * h1 - h2 * h2) / 2
    return force, force * level - gamma_w * (h1 * h1 * h1 - h2 * h2 * h2) / 3


def thrust_on_ground(ground: Line, water: Line, gamma_w: Array, surface: Surface, x: Array) -> Forces:
    """The horizontal pressure of free water on the ground, between the slices' edges x."""
    xp = namespace(x)
    levels = water.at(x + HAIR * (x - x[(len(x) - 1) // 2])) - surface.y
    Y = joined(xp, [np.zeros((1, 1, 1)), ground.at(x[1:-1]) - surface.y, surface.top[None]])
    # Free water stands on the lower side; the level within the higher ground is no pond.
    level = xp.where(steps(Y) > 0, levels[:-1], levels[1:])
    force, moment = _hydrostatic_thrust(gamma_w, level, Y[:-1], Y[1:])
    return Forces(NO_FORCE.down, -force, moment.sum(axis=0))


def thrust_between_slices(water: Line, surface: Surface, x: Array, pore_times_rise: Array, on_ground: Forces) -> Array:
    """The net pore pressure on the sides of each slice, for the ordinary procedure, which has no other side forces.

    Still water pushes a slice neither way, so this balances the thrusts on its base, u b tan α, and ``on_ground``. Then
    N' = (W - u b) cos α, as with buoyant weights. Without free water the procedure has N' = W cos α - u l. To join the
    two, the thrust counts by the share of the slide's height that is submerged.
    """
    depth = water.at(x[0] + HAIR * (x[0] - x[(len(x) - 1) // 2])) - surface.y
    submerged = clip(depth / namespace(x).maximum(surface.top, _LEAST_HEIGHT), 0.0, 1.0)
    return -submerged * (pore_times_rise + on_ground.out)


def thrust_in_crack(crack: TensionCrack, water: Line | None, gamma_w: Array, surface: Surface, x: Array) -> Forces:
    """The water stands as far below the ground as in the whole crack, or at the water table if that is higher."""
    count = len(x) - 1
    level = surface.top - crack.depth + crack.water_depth
    if water is not None:
        level = namespace(x).maximum(level, water.at(x[-1] + HAIR * (x[-1] - x[count // 2])) - surface.y)
    force, moment = _hydrostatic_thrust(gamma_w, level, surface.Y[-1], surface.top)
    is_last_slice = (np.arange(count) == count - 1)[:, None, None]
    return Forces(NO_FORCE.down, force * is_last_slice, -moment)
