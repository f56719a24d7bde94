"""Free water on the ground, and water in a tension crack."""

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, constant, joined, namespace, stacked, steps, vanishes
from geobeta_slope.mechanics.lines import Line
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface


def pond(ground: Line, water: Line, gamma_w: Array) -> Line | None:
    """The pressure of free water along the ground; None if it is known that there is none."""
    xp = namespace(ground.x)
    # Between the corners of both lines the depth of free water is linear, until it ends at a shore.
    # Corners that the lines share are kept apart, so that either can move.
    corners = xp.sort(clip(joined(xp, [ground.x, water.x + 1e-5]), 0.0, ground.x[-1]), axis=0)
    start, end, width = corners[:-1], corners[1:], steps(corners)
    inner = start + width * np.array([0.25, 0.75])[:, None, None]
    near, far = xp.where(width > TINY, water.at(inner) - ground.at(inner), 0.0)
    depths = xp.stack([1.5 * near - 0.5 * far, 1.5 * far - 0.5 * near])
    left, right = depths = depths - constant(xp, xp.where(xp.abs(depths) < TINY, depths, 0.0))
    if vanishes(depths > 0):
        return None
    shore = start + width * clip(left / xp.where(left * right < 0, left - right, 1.0), 0.0, 1.0)
    start, end = xp.where((left < 0) & (right > 0), shore, start), xp.where((left > 0) & (right < 0), shore, end)
    # At a depth of exactly zero, the other end decides whether a change counts.
    first, last = gamma_w * depths * (1 + xp.sign(xp.where(depths == 0, depths[::-1], depths))) / 2
    x, pressure = stacked(xp, [start, start, end, end]), stacked(xp, [0.0, first, last, 0.0])
    return Line.through(*(xp.swapaxes(rows, 0, 1).reshape(-1, rows.shape[-1]) for rows in (x, pressure)))


def _thrust(gamma_w: Array, level: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The hydrostatic force on a vertical face from ``low`` to ``high``, and its moment about Y = 0."""
    xp = namespace(level, low)
    first, second = xp.maximum(level - low, 0.0), xp.maximum(level - high, 0.0)
    force = gamma_w * (first * first - second * second) / 2
    return force, force * level - gamma_w * (first * first * first - second * second * second) / 3


def on_rises(ground: Line, water: Line, gamma_w: Array, surface: Surface, x: Array) -> Forces:
    """The horizontal pressure of free water on the ground, between the slices' edges x."""
    xp = namespace(x)
    level = water.at(x + 1e-7 * (x - x[(len(x) - 1) // 2])) - surface.y
    Y = joined(xp, [np.zeros((1, 1, 1)), ground.at(x[1:-1]) - surface.y, surface.top[None]])
    # Free water stands on the lower side; the level within the higher ground is no pond.
    force, moment = _thrust(gamma_w, xp.where(steps(Y) > 0, level[:-1], level[1:]), Y[:-1], Y[1:])
    return Forces(NO_FORCE.down, -force, moment.sum(axis=0))


def in_crack(crack: tuple[Array, Array], water: Line | None, gamma_w: Array, surface: Surface, x: Array) -> Forces:
    """The water stands as far below the ground as in the whole crack, or at the water table if that is higher."""
    xp, (depth, filled), count = namespace(x), crack, len(x) - 1
    level = surface.top - depth + filled
    if water is not None:
        level = xp.maximum(level, water.at(x[-1] + 1e-7 * (x[-1] - x[count // 2])) - surface.y)
    force, moment = _thrust(gamma_w, level, surface.Y[-1], surface.top)
    return Forces(NO_FORCE.down, force * (np.arange(count) == count - 1)[:, None, None], -moment)
