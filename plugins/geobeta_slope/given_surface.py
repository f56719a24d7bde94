"""A surface that the user gives, trimmed to the ground and to any crack. This runs in JAX, at one point."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import geobeta as gb
from geobeta_slope import input_checks, parts
from geobeta_slope.arrays import TINY
from geobeta_slope.mechanics import procedures, section, slices, statics, surfaces
from geobeta_slope.mechanics.section import TOLERANCE, Geometry, Materials
from geobeta_slope.mechanics.surfaces import Ends, Surface
from geobeta_slope.parts import Circle, Points

_NONE = 1e9


class Corners(NamedTuple):
    x: Any
    y: Any


class Outline(NamedTuple):
    """What a surface is trimmed to. ``cracked`` is the line of a crack's foot, ``crack`` below the ground."""

    origin: Any
    ground: Corners
    base: Any
    crack: Any
    cracked: Corners | None

    @classmethod
    def of(cls, geometry: Geometry) -> "Outline":
        ground = Corners(geometry.ground.x[:, 0], geometry.ground.y[:, 0])
        crack = 0.0 if geometry.crack is None else geometry.crack[0][0]
        cracked = None if geometry.crack is None else Corners(ground.x, ground.y - crack)
        return cls(geometry.origin[:, 0], ground, geometry.base[0], crack, cracked)


def _sliding(geometry: Geometry, materials: Materials, build: Callable[[Any], Surface]) -> Surface:
    """A surface slides the way that its weight and loads push it; where they balance, either way will do."""
    both = jax.tree.map(lambda array: array[..., None], jax.vmap(build, out_axes=-1)(jnp.array([1.0, -1.0])))
    body = statics.free_body(materials, slices.cut(geometry._replace(nails=None), jax.lax.stop_gradient(both)))
    down, out, moment = body.active
    if both.circle is None:
        push = (down * body.bases.sin / body.bases.cos).sum(axis=0) + out.sum(axis=0)
    else:
        push = moment - both.circle[0] * down.sum(axis=0) + both.circle[1] * out.sum(axis=0)
    index = jnp.argmax(jnp.where(both.valid, push, -jnp.inf))
    return jax.tree.map(lambda array: array[..., index[None], :], both)


def _crossings(ground: Corners, xc: Array, yc: Array, r: Any) -> tuple[Array, Array]:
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


def circle(geometry: Geometry, materials: Materials, given: Circle, count: int) -> Surface:
    outline = Outline.of(geometry)
    xc, yc, r = given.xc - outline.origin[0], given.yc - outline.origin[1], given.r
    x, y = _crossings(outline.ground, xc, yc, r)

    def lower(x: Array) -> Array:
        return yc - jnp.sqrt(jnp.maximum(r * r - (x - xc) ** 2, TINY))

    middle: Any = (x[1:] + x[:-1]) / 2
    buried = (x[1:] < _NONE) & (jnp.diff(x) > 5 * TOLERANCE) & (lower(middle) < geometry.ground.at(middle))
    first = jnp.argmax(jnp.where(buried, jnp.abs(jnp.diff(y)) + 1e-3 * jnp.diff(x), -1.0))
    ends = jnp.stack([first, first + 1])
    high = (y[first + 1] > y[first]).astype(int)
    for wanted, which in ((given.entry, high), (given.exit, 1 - high)):
        if wanted is not None:
            ends = ends.at[which].set(jnp.argmin(jnp.abs(x + outline.origin[0] - wanted)))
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
        gb.caution(buried.sum() <= 1, "circle", message, x0 + outline.origin[0], x1 + outline.origin[0])
    bottom = jnp.where((x0 < xc) & (xc < x1), yc - r, jnp.minimum(y0, y1))
    above_base = bottom >= outline.base - TOLERANCE
    gb.require(above_base, "circle", "goes down to y = {:g}, below the base; raise it", bottom + outline.origin[1])
    cracked = None if outline.cracked is None else _crossings(outline.cracked, xc, yc, r)

    def build(heading: Array) -> Surface:
        (toe_x, toe_y), (end_x, end_y) = (
            jnp.where(heading * side > 0, jnp.stack([x0, y0]), jnp.stack([x1, y1])) for side in (1, -1)
        )
        valid = cuts & above_base
        if cracked is not None:
            reach = jnp.where(
                (cracked[0] >= x0 - 1e-6) & (cracked[0] <= x1 + 1e-6), heading * (cracked[0] - toe_x), -1.0
            )
            end_x, end_y = cracked[0][jnp.argmax(reach)], cracked[1][jnp.argmax(reach)]
            valid &= reach.max() > TOLERANCE
        X, Y = heading * (end_x - toe_x), end_y - toe_y
        half = jnp.sqrt(X * X + Y * Y) / 2
        sag: Any = half / (r + jnp.sqrt(jnp.maximum(r * r - half * half, TINY)))
        ends: Any = (toe_x, toe_y, heading, X, Y, Y + outline.crack, valid)
        arc = surfaces.arc(Ends(*ends), sag, count)
        return arc._replace(X=arc.X.ravel(), Y=arc.Y.ravel())

    return _sliding(geometry, materials, build)


def _meetings(surface: Corners, ground: Corners) -> Array:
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


def polyline(geometry: Geometry, materials: Materials, points: Points, count: int) -> Surface:
    """``points`` are as ``with_points`` gives them."""
    input_checks.state(input_checks.of_line(points, "polyline"))
    outline, line = Outline.of(geometry), section.line_of(points, geometry.origin)
    corners = Corners(line.x[:, 0], line.y[:, 0])
    steep = jnp.diff(corners.x) < 1e-3 * jnp.abs(jnp.diff(corners.y))
    message = "is vertical at x = {:g}; end it there, and give a tension_crack of that depth"
    gb.require(~steep.any(), "polyline", message, corners.x[jnp.argmax(steep)] + outline.origin[0])
    lowest = jnp.argmin(corners.y)
    above_base = corners.y[lowest] >= outline.base - TOLERANCE
    message = "goes below the base at x = {:g}; raise it"
    gb.require(above_base, "polyline", message, corners.x[lowest] + outline.origin[0])
    meets = _meetings(corners, outline.ground)
    cracked = meets if outline.cracked is None else _meetings(corners, outline.cracked)
    segments = len(corners.x) - 1

    def build(heading: Any) -> Surface:
        toe = heading * jnp.min(jnp.where(jnp.isnan(meets), _NONE, heading * meets))
        end = heading * jnp.max(jnp.where(jnp.isnan(cracked), -_NONE, heading * cracked))
        x: Any = jnp.clip(jnp.where(heading > 0, corners.x, corners.x[::-1]), *jnp.sort(jnp.stack([toe, end])))
        edges = surfaces.subdivided(x, segments * max(2, -(-count // segments)))
        X, y = heading * (edges - toe), line.at(edges)
        probes: Any = jnp.concatenate([(edges[1:] + edges[:-1]) / 2, outline.ground.x - 1e-6, outline.ground.x + 1e-6])
        inside = (heading * (probes - toe) > TOLERANCE) & (heading * (end - probes) > TOLERANCE)
        valid = (heading * (end - toe) > TOLERANCE) & above_base & ~steep.any()
        valid &= (~inside | (line.at(probes) <= geometry.ground.at(probes) + 5 * TOLERANCE)).all()
        return Surface(toe, y[0], heading, X, y - y[0], y[-1] - y[0] + outline.crack, valid)

    surface = _sliding(geometry, materials, build)
    message = "must start and end at or above the ground (or the crack's foot), and stay under the ground between"
    gb.require(surface.valid[0, 0], "polyline", message)
    return surface


def analysed(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The outputs of ``slope``."""
    wide, (shape, procedure) = section.with_points(inputs, jnp), parts.procedure_of(inputs)
    geometry, materials = section.geometry(wide), section.materials(wide)
    input_checks.state(input_checks.of_section(wide, geometry))
    if shape == "circle":
        surface = circle(geometry, materials, inputs["circle"], inputs["slices"])
    else:
        surface = polyline(geometry, materials, wide["polyline"], inputs["slices"])
    body = statics.free_body(materials, slices.cut(geometry, surface, shape == "polyline"))
    found = procedures.differentiable(body, procedure, procedures.solve(body, procedure, 1e-9))
    found, surface = jax.tree.map(lambda array: array[..., 0, 0], (found, surface))
    gb.require(surface.valid, shape, "lies wholly within the depth of the tension crack; deepen it")
    gb.require(found.driven, shape, "has no force that drives it, so it has no factor of safety")
    message = f"{procedure} does not converge on this surface; try another procedure, or add a tension_crack"
    gb.require(found.converged | ~found.driven, "procedure", message)
    message = "leaves the ground so steeply that m-alpha is {:.2f}, below 0.2, so the factor of safety is unreliable"
    gb.caution(found.least_m >= 0.95 * procedures.LEAST_M, shape, message, found.least_m)
    if procedure in procedures.RIGOROUS:
        message = "gives {:.3f}, far below the {:.3f} of a simpler procedure, so it may be a false root; try another"
        gb.caution(found.credible | ~found.driven, "procedure", message, found.fs, found.guess)
    fs = jnp.where(found.driven, jnp.where(found.converged, found.fs, jnp.nan), jnp.inf)
    return {"fs": jnp.where(surface.valid, fs, jnp.nan), "surface": _plain(geometry, surface)}


def _plain(geometry: Geometry, surface: Surface) -> dict[str, Any]:
    """From the toe upwards, with any crack as the last piece."""
    X, Y = jnp.asarray(surface.X), jnp.asarray(surface.Y)
    if geometry.crack is not None:
        X, Y = jnp.append(X, X[-1]), jnp.append(Y, surface.top)
    x, y = surface.x + geometry.origin[0, 0], surface.y + geometry.origin[1, 0]
    data = {"points": jnp.stack([x + surface.heading * X, y + Y], axis=1)}
    if surface.circle is None:
        return data
    return data | {"xc": x + surface.heading * surface.circle[0], "yc": y + surface.circle[1], "r": surface.circle[2]}
