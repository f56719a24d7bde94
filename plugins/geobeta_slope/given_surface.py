"""A surface that the user gives, trimmed to the ground and to any crack. This runs in JAX, at one point."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import geobeta as gb
from geobeta_slope import input_checks, parts
from geobeta_slope.arrays import TINY, Array, middles, namespace, steps
from geobeta_slope.mechanics import procedures, section, slices, statics, surfaces
from geobeta_slope.mechanics.lines import Line
from geobeta_slope.mechanics.procedures import Solution
from geobeta_slope.mechanics.section import TOLERANCE, Geometry, Materials
from geobeta_slope.mechanics.surfaces import Ends, Surface
from geobeta_slope.parts import Circle, Points

_NOWHERE = 1e9  # the x of a crossing that does not exist, which sorts last
_TOUCHING = 1e-3  # m by which a circle may miss a corner of the ground, and still pass through it
_ROUGHLY = 5 * TOLERANCE  # m by which a surface that was read off a drawing may miss the ground
_BESIDE = 1e-6  # m to either side of a corner or an end
_WIDTH_WEIGHT = 1e-3  # of an arc's width beside its height, to choose among arcs under level ground
_VERTICAL = 1e-3  # run over rise, below which a segment cannot be cut into slices
_ROOT_TOLERANCE = 1e-9
_WARNED_M = 0.95 * procedures.LEAST_M  # a little under the limit, on which a searched surface may lie


class Corners(NamedTuple):
    x: Array
    y: Array


class Outline(NamedTuple):
    """What a surface is trimmed to. ``cracked`` is the line of a crack's foot, ``crack`` below the ground."""

    origin: Corners
    ground: Corners
    base: Array
    crack: Array | float
    cracked: Corners | None

    @classmethod
    def of(cls, geometry: Geometry) -> "Outline":
        ground = Corners(geometry.ground.x[:, 0], geometry.ground.y[:, 0])
        crack = 0.0 if geometry.crack is None else geometry.crack.depth[0]
        cracked = None if geometry.crack is None else Corners(ground.x, ground.y - crack)
        return cls(Corners(*geometry.origin[:, 0]), ground, geometry.base[0], crack, cracked)


def _sliding(geometry: Geometry, materials: Materials, build: Callable[[Array], Surface]) -> Surface:
    """A surface slides the way that its weight and loads push it; where they balance, either way will do."""
    xp = namespace(geometry.base)
    both = jax.tree.map(lambda array: array[..., None], jax.vmap(build, out_axes=-1)(xp.array([1.0, -1.0])))
    body = statics.free_body(materials, slices.cut(geometry._replace(nails=None), jax.lax.stop_gradient(both)))
    if both.circle is None:
        push = (body.active.down * body.bases.sin / body.bases.cos).sum(axis=0) + body.active.out.sum(axis=0)
    else:
        push = body.active.moment_about(both.circle)
    index = xp.argmax(xp.where(both.valid, push, -np.inf))
    return jax.tree.map(lambda array: array[..., index[None], :], both)


def _crossings(line: Corners, xc: Array, yc: Array, r: float) -> Corners:
    """Where the lower half of a circle meets a line, in order of x. A corner that it all but touches counts."""
    xp = namespace(line.x)
    x, y = line.x[:-1] - xc, line.y[:-1] - yc
    dx, dy = steps(line.x), steps(line.y)
    # On each piece, (x + t dx)² + (y + t dy)² = r² has the roots t = foot ± √gap.
    square = dx * dx + dy * dy + TINY
    foot = -(x * dx + y * dy) / square
    gap = foot**2 - (x * x + y * y - r * r) / square
    t = foot + np.array([[-1.0], [1.0]]) * xp.sqrt(xp.where(gap > 0, gap, 1.0))
    touched = xp.abs(xp.hypot(line.x - xc, line.y - yc) - r) < _TOUCHING
    meets = xp.append((gap > 0) & (t >= 0) & (t <= 1), touched)
    x, y = xp.append(line.x[:-1] + t * dx, line.x), xp.append(line.y[:-1] + t * dy, line.y)
    x = xp.where(meets & (y <= yc + TOLERANCE), x, _NOWHERE)
    order = xp.argsort(x)
    return Corners(x[order], y[order])


def _chosen_ends(crossings: Corners, buried: Array, given: Circle, origin: Corners) -> Corners:
    """Of the ``buried`` arc that falls furthest, or the crossings nearest to a given entry and exit; left first."""
    xp, (x, y) = namespace(buried), crossings
    first = xp.argmax(xp.where(buried, xp.abs(steps(y)) + _WIDTH_WEIGHT * steps(x), -1.0))
    ends = xp.stack([first, first + 1])
    high = (y[first + 1] > y[first]).astype(int)
    for wanted, which in ((given.entry, high), (given.exit, 1 - high)):
        if wanted is not None:
            ends = ends.at[which].set(xp.argmin(xp.abs(x + origin.x - wanted)))
    return Corners(x[xp.sort(ends)], y[xp.sort(ends)])


def _buried_arc(ground: Line, outline: Outline, given: Circle, xc: Array, yc: Array) -> tuple[Corners, Array]:
    """The ends of the part of a circle that is the slip surface, and whether it can be one."""
    xp, r, origin = namespace(xc), given.r, outline.origin
    crossings = _crossings(outline.ground, xc, yc, r)
    x, middle = crossings.x, middles(crossings.x)
    wide = steps(x) > _ROUGHLY
    lower_half = yc - xp.sqrt(xp.maximum(r * r - (middle - xc) ** 2, TINY))
    buried = (x[1:] < _NOWHERE) & wide & (lower_half < ground.at(middle))
    ends = _chosen_ends(crossings, buried, given, origin)
    (x0, x1), (y0, y1) = ends
    within = (x[:-1] >= x0) & (x[1:] <= x1) & wide
    cuts = within.any() & (buried | ~within).all()
    message = (
        "must enter and leave the ground below its centre, and stay under the ground between; move it, or extend "
        "the ground"
    )
    gb.require(cuts, "circle", message)
    if given.entry is None and given.exit is None:
        message = "cuts the ground more than once; the arc from x = {:g} to {:g} is used. Give entry and exit to choose"
        gb.caution(buried.sum() <= 1, "circle", message, x0 + origin.x, x1 + origin.x)
    bottom = xp.where((x0 < xc) & (xc < x1), yc - r, xp.minimum(y0, y1))
    above_base = bottom >= outline.base - TOLERANCE
    gb.require(above_base, "circle", "goes down to y = {:g}, below the base; raise it", bottom + origin.y)
    return ends, cuts & above_base


def _sag(X: Array, Y: Array, r: float) -> Array:
    """tan(θ / 2) = h / (r + √(r² - h²)), of an arc whose chord from the origin to X, Y has the length 2 h."""
    xp = namespace(X)
    half = xp.sqrt(X * X + Y * Y) / 2
    return half / (r + xp.sqrt(xp.maximum(r * r - half * half, TINY)))


def circle(geometry: Geometry, materials: Materials, given: Circle, count: int) -> Surface:
    xp, outline = namespace(geometry.base), Outline.of(geometry)
    xc, yc = given.xc - outline.origin.x, given.yc - outline.origin.y
    ((x0, x1), (y0, y1)), possible = _buried_arc(geometry.ground, outline, given, xc, yc)
    cracked = None if outline.cracked is None else _crossings(outline.cracked, xc, yc, given.r)

    def build(heading: Array) -> Surface:
        left, right = xp.stack([x0, y0]), xp.stack([x1, y1])
        toe, end = (Corners(*xp.where(heading * side > 0, left, right)) for side in (1, -1))
        valid = possible
        if cracked is not None:
            on_arc = (cracked.x >= x0 - _BESIDE) & (cracked.x <= x1 + _BESIDE)
            reach = xp.where(on_arc, heading * (cracked.x - toe.x), -1.0)
            end = Corners(cracked.x[reach.argmax()], cracked.y[reach.argmax()])
            valid = valid & (reach.max() > TOLERANCE)
        X, Y = heading * (end.x - toe.x), end.y - toe.y
        arc = surfaces.arc(Ends(toe.x, toe.y, heading, X, Y, Y + outline.crack, valid), _sag(X, Y, given.r), count)
        return arc._replace(X=arc.X.ravel(), Y=arc.Y.ravel())

    return _sliding(geometry, materials, build)


def _meetings(surface: Corners, ground: Corners) -> Array:
    """The x of every crossing of two lines, and of the surface's ends if they all but touch. The rest are NaN."""
    xp, ends = namespace(surface.x), np.array([0, -1])
    dx, dy = steps(surface.x)[:, None], steps(surface.y)[:, None]
    gx, gy = steps(ground.x), steps(ground.y)
    ox, oy = ground.x[:-1] - surface.x[:-1, None], ground.y[:-1] - surface.y[:-1, None]
    # Each pair of pieces meets where own d = o + other g, which Cramer's rule solves.
    determinant = dx * gy - dy * gx
    safe = xp.where(determinant == 0, 1.0, determinant)
    own, other = (ox * gy - oy * gx) / safe, (ox * dy - oy * dx) / safe
    crosses = (determinant != 0) & (xp.abs(own - 0.5) <= 0.5 + TINY) & (xp.abs(other - 0.5) <= 0.5 + TINY)
    touches = _squared_distances(surface.x[ends, None], surface.y[ends, None], ground) < _ROUGHLY**2
    found = xp.append(surface.x[:-1, None] + own * dx, surface.x[ends])
    return xp.where(xp.append(crosses, touches), found, np.nan)


def _squared_distances(x: Array, y: Array, line: Corners) -> Array:
    """From a column of points to the nearest piece of a line."""
    x, y = x - line.x[:-1], y - line.y[:-1]
    dx, dy = steps(line.x), steps(line.y)
    foot = namespace(x).clip((x * dx + y * dy) / (dx * dx + dy * dy + TINY), 0.0, 1.0)
    return ((x - foot * dx) ** 2 + (y - foot * dy) ** 2).min(axis=1)


def _can_be_sliced(corners: Corners, outline: Outline) -> Array:
    steep = steps(corners.x) < _VERTICAL * abs(steps(corners.y))
    message = "is vertical at x = {:g}; end it there, and give a tension_crack of that depth"
    gb.require(~steep.any(), "polyline", message, corners.x[steep.argmax()] + outline.origin.x)
    lowest = corners.y.argmin()
    above_base = corners.y[lowest] >= outline.base - TOLERANCE
    gb.require(
        above_base, "polyline", "goes below the base at x = {:g}; raise it", corners.x[lowest] + outline.origin.x
    )
    return above_base & ~steep.any()


def polyline(geometry: Geometry, materials: Materials, points: Points, count: int) -> Surface:
    """``points`` are as ``with_points`` gives them."""
    input_checks.state(input_checks.of_line(points, "polyline"))
    xp, outline = namespace(geometry.base), Outline.of(geometry)
    line = section.line_of(points, geometry.origin)
    corners = Corners(line.x[:, 0], line.y[:, 0])
    possible = _can_be_sliced(corners, outline)
    meets = _meetings(corners, outline.ground)
    cracked = meets if outline.cracked is None else _meetings(corners, outline.cracked)
    segments = len(corners.x) - 1

    def build(heading: Array) -> Surface:
        toe = heading * xp.min(xp.where(xp.isnan(meets), _NOWHERE, heading * meets))
        end = heading * xp.max(xp.where(xp.isnan(cracked), -_NOWHERE, heading * cracked))
        x = xp.clip(xp.where(heading > 0, corners.x, corners.x[::-1]), *xp.sort(xp.stack([toe, end])))
        edges = surfaces.subdivided(x, segments * max(2, -(-count // segments)))
        X, y = heading * (edges - toe), line.at(edges)
        probes = xp.concatenate([middles(edges), outline.ground.x - _BESIDE, outline.ground.x + _BESIDE])
        inside = (heading * (probes - toe) > TOLERANCE) & (heading * (end - probes) > TOLERANCE)
        buried = (~inside | (line.at(probes) <= geometry.ground.at(probes) + _ROUGHLY)).all()
        valid = (heading * (end - toe) > TOLERANCE) & possible & buried
        return Surface(toe, y[0], heading, X, y - y[0], y[-1] - y[0] + outline.crack, valid)

    surface = _sliding(geometry, materials, build)
    message = "must start and end at or above the ground (or the crack's foot), and stay under the ground between"
    gb.require(surface.valid[0, 0], "polyline", message)
    return surface


def analysed(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The outputs of ``slope``."""
    wide = section.with_points(inputs, jnp)
    shape, procedure = parts.procedure_of(inputs)
    geometry, materials = section.geometry(wide), section.materials(wide)
    input_checks.state(input_checks.of_section(wide, geometry))
    if shape == "circle":
        surface = circle(geometry, materials, inputs["circle"], inputs["slices"])
    else:
        surface = polyline(geometry, materials, wide["polyline"], inputs["slices"])
    body = statics.free_body(materials, slices.cut(geometry, surface, on_boundaries=shape == "polyline"))
    found = procedures.differentiable(body, procedure, procedures.solve(body, procedure, _ROOT_TOLERANCE))
    found, surface = jax.tree.map(lambda array: array[..., 0, 0], (found, surface))
    gb.require(surface.valid, shape, "lies wholly within the depth of the tension crack; deepen it")
    _check_solution(found, shape, procedure)
    fs = jnp.where(found.driven, jnp.where(found.converged, found.fs, jnp.nan), jnp.inf)
    return {"fs": jnp.where(surface.valid, fs, jnp.nan), "surface": _plain(geometry, surface)}


def _check_solution(found: Solution, shape: str, procedure: str) -> None:
    gb.require(found.driven, shape, "has no force that drives it, so it has no factor of safety")
    message = f"{procedure} does not converge on this surface; try another procedure, or add a tension_crack"
    gb.require(found.converged | ~found.driven, "procedure", message)
    message = "leaves the ground so steeply that m-alpha is {:.2f}, below 0.2, so the factor of safety is unreliable"
    gb.caution(found.least_m >= _WARNED_M, shape, message, found.least_m)
    if procedure in procedures.RIGOROUS:
        message = "gives {:.3f}, far below the {:.3f} of a simpler procedure, so it may be a false root; try another"
        gb.caution(found.credible | ~found.driven, "procedure", message, found.fs, found.guess)


def _plain(geometry: Geometry, surface: Surface) -> dict[str, Array | jax.Array]:
    """From the toe upwards, with any crack as the last piece."""
    X, Y = jnp.asarray(surface.X), jnp.asarray(surface.Y)
    if geometry.crack is not None:
        X, Y = jnp.append(X, X[-1]), jnp.append(Y, surface.top)
    x, y = surface.x + geometry.origin[0, 0], surface.y + geometry.origin[1, 0]
    points = jnp.stack([x + surface.heading * X, y + Y], axis=1)
    if (centre := surface.circle) is None:
        return {"points": points}
    return {"points": points, "xc": x + surface.heading * centre.X, "yc": y + centre.Y, "r": centre.radius}
