"""The forces on the slices of one surface.

A surface has its own frame: the origin is where it leaves the ground, and X grows towards the top of the slide.
Weights are integrated exactly across each slice, and a base that crosses layers takes its share of each, so that the
factor of safety changes smoothly as the surface or the section moves.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from geobeta_slope.lines import TINY, unit
from geobeta_slope.section import Nails, Section, load_up_to


class Surface(NamedTuple):
    """``X`` and ``Y`` are the slices' edges. In the section, a point is at x + heading X and y + Y.

    ``top`` is Y of the ground at the upper end, and ``circle`` is X and Y of the centre, and the radius.
    """

    x: Array
    y: Array
    heading: Array
    X: Array
    Y: Array
    top: Array
    valid: Array
    circle: tuple[Array, Array, Array] | None = None


class Forces(NamedTuple):
    """On each slice, downwards and in the direction of sliding; and their whole moment, clockwise about the origin."""

    down: Any
    out: Any
    moment: Any


class Slices(NamedTuple):
    """The strength of a base is ``cohesion`` + N ``tan_phi``, where N is its total normal force.

    ``passive`` forces are still to be divided by the factor of safety. ``has_c`` is the cohesion before pore pressure.
    """

    X: Array
    Y: Array
    cos: Array
    sin: Array
    cohesion: Array
    tan_phi: Array
    has_c: Array
    active: Forces
    passive: Forces | None


def _middle(edges: Array) -> Array:
    return (edges[..., 1:] + edges[..., :-1]) / 2


def cut(section: Section, surface: Surface, on_boundaries: bool = False) -> Slices:
    """With ``on_boundaries``, a base that runs along a boundary takes the weaker of the two soils."""
    soils, x, y = section.soils, surface.x + surface.heading * surface.X, surface.y + surface.Y
    width, rise = jnp.maximum(jnp.diff(surface.X), TINY), jnp.diff(surface.Y)
    length, across = jnp.sqrt(width**2 + rise**2), surface.heading / width
    cos, sin, X, Y, floor = width / length, rise / length, _middle(surface.X), _middle(surface.Y), _middle(y)
    sag = None
    if surface.circle is not None:
        # The arc lies below its chord, by this much on average.
        bulge = length**2 / (12 * surface.circle[2])
        sag = 1.5 * bulge / cos
        floor, X, Y, length = floor - bulge / cos, X + bulge * sin, Y - bulge * cos, length + 6 * bulge**2 / length

    ground = jnp.diff(section.ground.area(x)) * across
    heights, gammas = jnp.maximum(ground - floor, 0.0)[None], soils.gamma[:1, None]
    if section.tops is not None:
        levels = lax.cummax(jnp.diff(section.tops.area(x)) * across, axis=0, reverse=True)
        heights = jnp.concatenate([heights, jnp.clip(levels - floor, 0.0, heights)])
        gammas = jnp.diff(soils.gamma, prepend=0.0)[:, None]
    if any(name == "gamma" for name, _ in soils.fields):
        gammas = jnp.diff(_column_weights(section, _middle(x), floor, heights), axis=0, prepend=0.0)
    stress = (gammas * heights).sum(axis=0)
    weight, quake = (1 - section.kv) * stress * width, section.kh * stress * width
    quake_moment = section.kh * width * (stress * (floor - surface.y) + (gammas * heights**2).sum(axis=0) / 2)
    down, out, moment = weight, quake, -quake_moment.sum()
    if section.pressure is not None:
        down += jnp.diff(load_up_to(section.pressure, x)) * surface.heading
    moment += (down * X).sum()

    pore: Any = 0.0
    if section.water is not None:
        pore = section.gamma_w * jnp.maximum(jnp.diff(section.water.area(x)) * across - floor, 0.0)

    def strength(offset: float) -> tuple[Array, ...]:
        c, tan_phi = (_along_base(section, name, x, y) for name in ("c", "phi"))
        if soils.c_gradient is not None:
            depth = jnp.where(soils.fixed_ref[:, None] > 0, jnp.maximum(soils.c_ref_y[:, None] - floor, 0.0), heights)
            c += soils.c_gradient[:, None] * depth
        u = soils.wet[:, None] * pore + (0.0 if soils.ru is None else soils.ru[:, None] * stress)
        shares = _shares(section, x, y + offset, sag)
        if section.tops is not None:
            # Weighted by 1 / m-alpha near failure, the mixed base acts as its parts would in slices of their own.
            shares /= jnp.maximum(cos + sin * tan_phi / 1.2, 0.1)
            shares /= shares.sum(axis=0)
        return tuple((shares * value).sum(axis=0) for value in (c - u * tan_phi, tan_phi, c))

    cohesion, tan_phi, c = strength(1e-3 if on_boundaries else 1e-7)
    if on_boundaries and section.tops is not None:
        below = strength(-1e-3)
        weaker = below[0] + stress * cos**2 * below[1] < cohesion + stress * cos**2 * tan_phi
        cohesion, tan_phi, c = (jnp.where(weaker, *pair) for pair in zip(below, (cohesion, tan_phi, c), strict=True))

    active, passive = Forces(down, out, moment), None
    if section.water is not None or section.crack is not None:
        active = _plus(active, _water_thrust(section, surface, x))
    if section.line_loads is not None:
        at = surface.heading * (section.line_loads[:, 0] - surface.x)
        force = jnp.where((at > -1e-6) & (at < surface.X[-1] + 1e-6), section.line_loads[:, 1], 0.0)
        active = _plus(active, Forces(force @ _spread(surface, at), 0.0, force @ at))
    if section.nails is not None:
        held, passive = _nail_forces(section.nails, surface)
        active = _plus(active, held)
    return Slices(X, Y, cos, sin, cohesion * length, tan_phi, c, active, passive)


def _along_base(section: Section, name: str, x: Array, y: Array) -> Array:
    """c or tan phi of each layer, averaged along each base where it is a field."""
    uniform, fields = (section.soils.c if name == "c" else section.soils.tan_phi)[:, None], section.soils.fields
    if not any(key == name for key, _ in fields):
        return uniform
    places = [edges[:-1] + jnp.diff(edges) * np.array([[1], [3], [5]]) / 6 for edges in (x, y)]
    rows = [jnp.broadcast_to(row, len(x) - 1) for row in uniform]
    for (key, layer), grid in fields.items():
        if key == name:
            values = section.field_at(grid, *places)
            rows[layer] = (values if name == "c" else jnp.tan(jnp.radians(values))).mean(axis=0)
    return jnp.stack(rows)


def _column_weights(section: Section, x: Array, floor: Array, heights: Array) -> Array:
    """Each layer's unit weight, averaged over its part of each slice. ``heights`` reach up to the layers' tops."""
    rows, below = [jnp.broadcast_to(gamma, len(x)) for gamma in section.soils.gamma], [*heights[1:], 0.0]
    for (key, layer), grid in section.soils.fields.items():
        if key == "gamma":
            y = floor + below[layer] + (heights[layer] - below[layer]) * (np.arange(8)[:, None] + 0.5) / 8
            rows[layer] = section.field_at(grid, jnp.broadcast_to(x, y.shape), y).mean(axis=0)
    return jnp.stack(rows)


def _plus(first: Forces, second: Forces) -> Forces:
    return Forces(*(a + b for a, b in zip(first, second, strict=True)))


def _shares(section: Section, x: Array, y: Array, sag: Array | None) -> Array:
    """The share of each base that lies in each layer. An arc's ``sag`` counts, or it could dip into one unseen."""
    if section.tops is None:
        return jnp.ones((1, len(x) - 1))
    # The ends are moved inwards by a hair, off any vertical face that the surface ends on.
    depth = section.tops.at(x + 1e-7 * (x[len(x) // 2] - x)) - y
    if sag is None:
        below = unit(jnp.maximum(depth[:, 1:], depth[:, :-1]) / (jnp.abs(jnp.diff(depth)) + TINY))
    else:
        # Along a slice the depth below a top is a parabola, and the share is the part between its roots.
        rate = 1 / (4 * sag + TINY)
        peak = 0.5 + jnp.diff(depth) * rate / 2
        square = peak**2 + depth[:, :-1] * rate
        half = jnp.sqrt(jnp.where(square > 0, square, 1.0))
        below = jnp.where(square > 0, unit(peak + half) - unit(peak - half), 0.0)
    return -jnp.diff(lax.cummax(below, axis=0, reverse=True), axis=0, prepend=1.0, append=0.0)


def _water_thrust(section: Section, surface: Surface, x: Array) -> Forces:
    """Horizontal pressure of free water on the ground's rises, and of the water in the crack."""

    def push(level: Array, low: Array, high: Array) -> tuple[Array, Array]:
        first, second = jnp.maximum(level - low, 0.0), jnp.maximum(level - high, 0.0)
        force = section.gamma_w * (first**2 - second**2) / 2
        return force, force * level - section.gamma_w * (first**3 - second**3) / 3

    count, bottom = len(x) - 1, surface.Y[-1]
    out, moment, level = jnp.zeros(count), jnp.zeros(()), bottom
    if section.water is not None:
        water = section.water.at(x + 1e-7 * (x - x[count // 2])) - surface.y
        ground = jnp.concatenate([jnp.zeros(1), section.ground.at(x[1:-1]) - surface.y, surface.top[None]])
        # Free water stands on the lower side; the level within the higher ground is no pond.
        force, turning = push(jnp.where(jnp.diff(ground) > 0, water[:-1], water[1:]), ground[:-1], ground[1:])
        out, moment, level = -force, turning.sum(), water[-1]
    if section.crack is not None:
        force, turning = push(jnp.maximum(level, bottom + section.crack[1]), bottom, surface.top)
        out, moment = out + force * (np.arange(count) == count - 1), moment - turning
    return Forces(0.0, out, moment)


def _spread(surface: Surface, X: Array) -> Array:
    """A point force is shared between neighbouring slices, so that it does not jump from one to the next."""
    passed = unit((surface.X[1:-1] - X[:, None]) / (0.5 * surface.X[-1] / len(surface.X)) + 0.5)
    return jnp.diff(passed, prepend=0.0, append=1.0)


def _nail_forces(nails: Nails, surface: Surface) -> tuple[Forces, Forces]:
    """The active and the passive forces, each acting where its nail crosses the surface, but not a crack."""
    head_X, head_Y = surface.heading * (nails.x - surface.x), nails.y - surface.y
    X, Y = surface.X, surface.Y
    dX, dY = X - head_X[:, None], Y - head_Y[:, None]
    above, along = dX * nails.sin[:, None] + dY * nails.cos[:, None], dX * nails.cos[:, None] - dY * nails.sin[:, None]
    crosses = (above[:, :-1] < -1e-7) & (above[:, 1:] >= -1e-7)
    share = -above[:, :-1] / jnp.where(crosses, jnp.diff(above), 1.0)
    crosses &= along[:, :-1] + share * jnp.diff(along) > 0

    def there(values: Array) -> Array:
        return jnp.where(crosses, values, 0.0).sum(axis=1) / jnp.maximum(crosses.sum(axis=1), 1)

    front = there(along[:, :-1] + share * jnp.diff(along))
    behind = jnp.clip(nails.length - front, 0.0, nails.bonded)
    force = jnp.minimum(
        nails.tensile, jnp.minimum(nails.bond * behind, nails.plate + nails.bond * (nails.bonded - behind))
    )
    force = jnp.where(crosses.any(axis=1) & (nails.heading == surface.heading), force, 0.0)
    run = jnp.sqrt(jnp.diff(X) ** 2 + jnp.diff(Y) ** 2 + TINY**2)
    out = -force * jnp.where(nails.tangent > 0, there(jnp.diff(X) / run), nails.cos)
    down = force * jnp.where(nails.tangent > 0, -there(jnp.diff(Y) / run), nails.sin)
    at_X, at_Y = head_X + front * nails.cos, head_Y - front * nails.sin
    spread = _spread(surface, at_X)

    def total(part: Array) -> Forces:
        return Forces((part * down) @ spread, (part * out) @ spread, (part * (down * at_X - out * at_Y)).sum())

    return total(1 - nails.passive), total(nails.passive)
