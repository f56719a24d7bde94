"""A surface that the user gives, trimmed to the ground and to any crack."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import geobeta as gb
from geobeta_slope import trials
from geobeta_slope.lines import TINY, Line
from geobeta_slope.parts import Circle, Points
from geobeta_slope.section import TOLERANCE, Section, line_of
from geobeta_slope.slices import Surface, cut

_NONE = 1e9


def _sliding(section: Section, build: Callable[[Any], Surface]) -> Surface:
    """A surface slides the way that its weight and loads push it; where they balance, either way will do."""
    both = jax.vmap(build)(jnp.array([1.0, -1.0]))

    def push(section: Section, surface: Surface) -> Array:
        found = cut(section._replace(nails=None), surface)
        down, out, moment = found.active
        if surface.circle is None:
            return jnp.sum(down * found.sin / found.cos + out)
        return moment - surface.circle[0] * jnp.sum(down) + surface.circle[1] * jnp.sum(out)

    pushes = jax.vmap(push, in_axes=(None, 0))(*jax.lax.stop_gradient((section, both)))
    index = jnp.argmax(jnp.where(both.valid, pushes, -jnp.inf))
    return jax.tree.map(lambda array: array[index], both)


def _crossings(ground: Line, xc: Array, yc: Array, r: Any) -> tuple[Array, Array]:
    """Where the lower half of a circle meets a line, in order of x. A corner that it all but touches counts."""
    x, y, dx, dy = ground.x[:-1] - xc, ground.y[:-1] - yc, jnp.diff(ground.x), jnp.diff(ground.y)
    square = dx * dx + dy * dy + TINY
    foot = -(x * dx + y * dy) / square
    gap = foot**2 - (x * x + y * y - r * r) / square
    at = foot + np.array([[-1.0], [1.0]]) * jnp.sqrt(jnp.where(gap > 0, gap, 1.0))
    touched = jnp.abs(jnp.hypot(ground.x - xc, ground.y - yc) - r) < 1e-3
    meets = jnp.append((gap > 0) & (at >= 0) & (at <= 1), touched)
    x, y = jnp.append(ground.x[:-1] + at * dx, ground.x), jnp.append(ground.y[:-1] + at * dy, ground.y)
    x = jnp.where(meets & (y <= yc + TOLERANCE), x, _NONE)
    order = jnp.argsort(x)
    return x[order], y[order]


def circle(section: Section, given: Circle, count: int) -> Surface:
    xc, yc, r = given.xc - section.origin[0], given.yc - section.origin[1], given.r
    x, y = _crossings(section.ground, xc, yc, r)

    def lower(x: Array) -> Array:
        return yc - jnp.sqrt(jnp.maximum(r * r - (x - xc) ** 2, TINY))

    middle = (x[1:] + x[:-1]) / 2
    buried = (x[1:] < _NONE) & (jnp.diff(x) > 5 * TOLERANCE) & (section.ground.at(middle) > lower(middle))
    first = jnp.argmax(jnp.where(buried, jnp.abs(jnp.diff(y)) + 1e-3 * jnp.diff(x), -1.0))
    ends = jnp.stack([first, first + 1])
    high = (y[first + 1] > y[first]).astype(int)
    for wanted, which in ((given.entry, high), (given.exit, 1 - high)):
        if wanted is not None:
            ends = ends.at[which].set(jnp.argmin(jnp.abs(x + section.origin[0] - wanted)))
    (x0, x1), (y0, y1) = x[jnp.sort(ends)], y[jnp.sort(ends)]
    within = (x[:-1] >= x0) & (x[1:] <= x1) & (jnp.diff(x) > 5 * TOLERANCE)
    cuts = within.any() & (buried | ~within).all()
    message = (
        "must enter and leave the ground below its centre, and stay under the ground between; move it, or extend "
        "the ground"
    )
    gb.require(cuts, "circle", message)
    if given.entry is None and given.exit is None:
        message = "cuts the ground more than once; the arc from x = {:g} to {:g} is used. Give entry and exit to choose"
        gb.caution(buried.sum() <= 1, "circle", message, x0 + section.origin[0], x1 + section.origin[0])
    bottom = jnp.where((x0 < xc) & (xc < x1), yc - r, jnp.minimum(y0, y1))
    above_base = bottom >= section.base - TOLERANCE
    gb.require(above_base, "circle", "goes down to y = {:g}, below the base; raise it", bottom + section.origin[1])
    cracked = (
        None
        if section.crack is None
        else _crossings(section.ground._replace(y=section.ground.y - section.crack[0]), xc, yc, r)
    )

    def build(heading: Array) -> Surface:
        (toe_x, toe_y), (end_x, end_y) = (
            jnp.where(heading * side > 0, jnp.stack([x0, y0]), jnp.stack([x1, y1])) for side in (1, -1)
        )
        top, valid = end_y, cuts & above_base
        if cracked is not None and section.crack is not None:
            reach = jnp.where(
                (cracked[0] >= x0 - 1e-6) & (cracked[0] <= x1 + 1e-6), heading * (cracked[0] - toe_x), -1.0
            )
            end_x, end_y = cracked[0][jnp.argmax(reach)], cracked[1][jnp.argmax(reach)]
            top, valid = end_y + section.crack[0], valid & (reach.max() > TOLERANCE)
        X, Y = heading * (end_x - toe_x), end_y - toe_y
        half = jnp.sqrt(X * X + Y * Y) / 2
        sag = half / (r + jnp.sqrt(jnp.maximum(r * r - half * half, TINY)))
        return trials.arc(toe_x, toe_y, heading, X, Y, top - toe_y, sag, valid, count)

    return _sliding(section, build)


def _meetings(surface: Line, ground: Line) -> Array:
    """The x of every crossing of two lines, and of the surface's ends if they all but touch."""
    dx, dy, gx, gy = jnp.diff(surface.x)[:, None], jnp.diff(surface.y)[:, None], jnp.diff(ground.x), jnp.diff(ground.y)
    ox, oy = ground.x[:-1] - surface.x[:-1, None], ground.y[:-1] - surface.y[:-1, None]
    turn = dx * gy - dy * gx
    safe = jnp.where(turn == 0, 1.0, turn)
    own, other = (ox * gy - oy * gx) / safe, (ox * dy - oy * dx) / safe
    crosses = (turn != 0) & (jnp.abs(own - 0.5) <= 0.5 + TINY) & (jnp.abs(other - 0.5) <= 0.5 + TINY)
    ends = np.array([0, -1])
    ex, ey = surface.x[ends, None] - ground.x[:-1], surface.y[ends, None] - ground.y[:-1]
    foot = jnp.clip((ex * gx + ey * gy) / (gx * gx + gy * gy + TINY), 0.0, 1.0)
    touches = ((ex - foot * gx) ** 2 + (ey - foot * gy) ** 2).min(axis=1) < (5 * TOLERANCE) ** 2
    found = jnp.append(surface.x[:-1, None] + own * dx, surface.x[ends])
    return jnp.where(jnp.append(crosses, touches), found, jnp.nan)


def polyline(section: Section, points: Points, count: int) -> Surface:
    line = line_of(points, section.origin, "polyline")
    steep = jnp.diff(line.x) < 1e-3 * jnp.abs(jnp.diff(line.y))
    message = "is vertical at x = {:g}; end it there, and give a tension_crack of that depth"
    gb.require(~steep.any(), "polyline", message, line.x[jnp.argmax(steep)] + section.origin[0])
    lowest = jnp.argmin(line.y)
    above_base = line.y[lowest] >= section.base - TOLERANCE
    gb.require(above_base, "polyline", "goes below the base at x = {:g}; raise it", line.x[lowest] + section.origin[0])
    meets = _meetings(line, section.ground)
    cracked = (
        meets
        if section.crack is None
        else _meetings(line, section.ground._replace(y=section.ground.y - section.crack[0]))
    )

    def build(heading: Array) -> Surface:
        toe = heading * jnp.min(jnp.where(jnp.isnan(meets), _NONE, heading * meets))
        end = heading * jnp.max(jnp.where(jnp.isnan(cracked), -_NONE, heading * cracked))
        x = jnp.clip(jnp.where(heading > 0, line.x, line.x[::-1]), jnp.minimum(toe, end), jnp.maximum(toe, end))
        edges = trials.subdivided(x, max(2, -(-count // (len(x) - 1))))
        X, y = heading * (edges - toe), line.at(edges)
        probes = jnp.concatenate([(edges[1:] + edges[:-1]) / 2, section.ground.x - 1e-6, section.ground.x + 1e-6])
        inside = (heading * (probes - toe) > TOLERANCE) & (heading * (end - probes) > TOLERANCE)
        valid = (heading * (end - toe) > TOLERANCE) & above_base & ~steep.any()
        valid &= (~inside | (line.at(probes) <= section.ground.at(probes) + 5 * TOLERANCE)).all()
        top = y[-1] - y[0] + (0.0 if section.crack is None else section.crack[0])
        return Surface(toe, y[0], heading, X, y - y[0], top, valid)

    surface = _sliding(section, build)
    message = "must start and end at or above the ground (or the crack's foot), and stay under the ground between"
    gb.require(surface.valid, "polyline", message)
    return surface
