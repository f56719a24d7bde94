"""The statics of a nailed wall, after FHWA Geotechnical Engineering Circular 7 (GEC 7).

Units are kN, m, kPa and radians. The toe is the origin, x runs into the ground, and forces are for a metre of wall
unless said to be for a nail.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from geobeta_slope import namespace

_KSI = 6.894757  # MPa


class Ground(NamedTuple):
    """``batter`` leans the face into the ground. ``kv`` acts upwards."""

    H: Any
    gamma: Any
    c: Any
    phi: Any
    batter: Any
    backslope: Any
    dead: Any
    live: Any
    kh: Any
    kv: Any

    @property
    def tilt(self) -> Array:
        """Of gravity, by the earthquake."""
        return namespace(self.kh, self.kv).arctan(self.kh / (1 - self.kv))


class Nails(NamedTuple):
    """An entry for each row. Strengths are for a nail, ``bond`` for a metre of it; ``density`` is nails a metre."""

    depth: Array
    length: Array
    cos: Array
    sin: Array
    bond: Array
    bar: Array
    head: Array
    density: Array


def thrust_coefficient(ground: Ground, lean: Any) -> Array:
    """Mononobe-Okabe, with wall friction equal to the backslope. ``lean`` is positive where soil rests on the wall.

    Below phi = backslope + tilt there is no solution, as the ground behind slides by itself. The square root is then
    given a negative sign, so that the thrust goes on rising, steeply, and such a sample tends to fail.
    """
    phi, beta, tilt = ground.phi, ground.backslope, ground.tilt
    square = (
        jnp.abs(jnp.sin(phi + beta)) * jnp.sin(phi - tilt - beta) / (jnp.cos(beta + lean + tilt) * jnp.cos(beta - lean))
    )
    root = jnp.maximum(square / jnp.sqrt(jnp.abs(square) + 1e-14), -0.9)
    return jnp.cos(phi - tilt - lean) ** 2 / (
        jnp.cos(tilt) * jnp.cos(lean) ** 2 * jnp.cos(beta + lean + tilt) * (1 + root) ** 2
    )


def active_plane(ground: Ground) -> Array:
    """The angle of the plane that gives that thrust on the face: 45° + phi / 2 for a vertical, level, static wall."""
    a = jnp.tan(jnp.maximum(ground.phi - ground.tilt - ground.backslope, 1e-3))
    b = 1 / jnp.tan(jnp.maximum(ground.phi - ground.tilt + ground.batter, 1e-3))
    d = jnp.tan(ground.backslope + ground.tilt - ground.batter)
    return jnp.maximum(ground.phi - ground.tilt, ground.backslope) + jnp.arctan(_rise(a, b, d))


def _rise(a: Array, b: Array, d: Array) -> Array:
    """(√(a (a + b) (1 + d b)) - a) / (1 + d (a + b)), in a form that has no zero over zero."""
    return a * b / (a + jnp.sqrt(a * (a + b) * jnp.maximum(1 + d * b, 1e-9)))


def in_front(ground: Ground, nails: Nails, cos: Array, sin: Array) -> Array:
    """Each nail's length between the face and a plane through the toe."""
    return (ground.H - nails.depth) * (cos - sin * jnp.tan(ground.batter)) / (sin * nails.cos + cos * nails.sin)


def wedge(ground: Ground, nails: Nails, cos: Array, sin: Array, sense: float = 1.0) -> Array:
    """Resisting over driving force along a plane through the toe, with the nails' full strength as resistance.

    Nails that dip by i cross a plane at ψ at the angle ψ + i. A ``sense`` of -1 gives the paper's ψ - i.
    """
    batter, backslope = jnp.tan(ground.batter), jnp.tan(ground.backslope)
    length = ground.H * (1 - batter * backslope) / (sin - cos * backslope)
    weight = ground.gamma * length * ground.H * (cos - batter * sin) / 2
    down = (1 - ground.kv) * weight + (ground.dead + ground.live) * (length * cos - ground.H * batter)
    front = in_front(ground, nails, cos, sin)
    held = jnp.minimum(nails.bond * jnp.maximum(nails.length - front, 0.0), nails.bar)
    force = nails.density * jnp.minimum(held, nails.head + nails.bond * front)
    # On a plane so steep that a nail's pull would help the slide, the slide shortens it, and it carries nothing.
    helps = nails.cos * (cos + sin * jnp.tan(ground.phi)) > sense * nails.sin * (sin - cos * jnp.tan(ground.phi))
    force = jnp.where(helps, force, 0.0)
    pull, press = jnp.sum(force * nails.cos), sense * jnp.sum(force * nails.sin)
    normal = (down + press) * cos + (pull - ground.kh * weight) * sin
    return (ground.c * length + normal * jnp.tan(ground.phi) + pull * cos - press * sin) / (
        down * sin + ground.kh * weight * cos
    )


def tips(ground: Ground, nails: Nails) -> tuple[Array, Array]:
    height = ground.H - nails.depth
    return height * namespace(ground.batter).tan(
        ground.batter
    ) + nails.length * nails.cos, height - nails.length * nails.sin


def critical_wedge(ground: Ground, nails: Nails) -> tuple[Array, Array]:
    """The least factor over all planes through the toe, and that plane's angle.

    A minimum is either smooth, where holding the plane gives the right gradient, or on a plane through a nail's tip.
    Those planes are tried too, and move with their nails.
    """

    def factor(ground: Ground, nails: Nails, half: Array) -> Array:
        return wedge(ground, nails, (1 - half**2) / (1 + half**2), 2 * half / (1 + half**2))

    fixed = lax.stop_gradient((ground, nails))
    low, high = jnp.tan(fixed[0].backslope / 2 + 0.01), jnp.tan(np.pi / 4 - fixed[0].batter / 2 - 0.002)

    def zoom(_: Any, span: tuple[Array, ...]) -> tuple[Array, ...]:
        step = (span[1] - span[0]) / 15
        values = jax.vmap(factor, (None, None, 0))(*fixed, span[0] + step * np.arange(16))
        best = jnp.clip(jnp.argmin(values), 1, 14)
        before, at, after = lax.dynamic_slice_in_dim(values, best - 1, 3)
        vertex = jnp.clip((before - after) / jnp.maximum(2 * (before + after - 2 * at), 1e-300), -1.0, 1.0)
        return span[0] + step * (best - 1), span[0] + step * (best + 1), span[0] + step * (best + vertex)

    x, y = tips(ground, nails)
    halves = jnp.append(lax.fori_loop(0, 3, zoom, (low, high, low))[2], jnp.clip(y / (jnp.hypot(x, y) + x), low, high))
    best = halves[jnp.argmin(jax.vmap(factor, (None, None, 0))(*fixed, lax.stop_gradient(halves)))]
    return factor(ground, nails, best), 2 * jnp.arctan(best)


def block(ground: Ground, width: Array, lean: Any, c: Any, phi: Any, gamma: Any) -> tuple[Array, Array]:
    """The factors against sliding and against bearing failure of the nailed block, on a base with c, phi and gamma.

    Live load drives but does not resist. Bearing takes Vesić's factors, which for phi = 0 is heave in a wide cut.
    """
    H, batter, backslope = ground.H, jnp.tan(ground.batter), jnp.tan(ground.backslope)
    top = jnp.maximum(width - H * batter, 1e-3)
    width, back = top + H * batter, H + top * backslope
    # A triangle behind the face, a rectangle and a triangle under the backslope: areas, and centres in x and y.
    areas = jnp.stack([H * H * batter / 2, top * H, top * top * backslope / 2])
    x = jnp.stack([2 * H * batter / 3, width - top / 2, width - top / 3])
    y = jnp.stack([H / 3, H / 2, H + top * backslope / 3])
    weight, q = ground.gamma * areas.sum(), ground.dead + ground.live
    pressure = thrust_coefficient(ground, lean) * (1 - ground.kv)
    soil, load = pressure * ground.gamma * back**2 / 2, pressure * q * back
    lift, push = (soil + load) * jnp.sin(ground.backslope), jnp.cos(ground.backslope)
    down = (1 - ground.kv) * weight + ground.dead * top + lift
    sliding = (c * width + down * jnp.tan(phi)) / ((soil + load) * push + ground.kh * weight)

    down += ground.live * top
    moment = ground.gamma * areas @ ((1 - ground.kv) * x - ground.kh * y) + q * top * (width - top / 2) + lift * width
    arm = (moment - push * back * (soil / 3 + load / 2)) / down
    effective, friction = jnp.clip(2 * arm, 0.0, width), jnp.tan(jnp.clip(phi, 1e-6, 1.2))
    nq = jnp.exp(np.pi * friction) * (friction + jnp.sqrt(1 + friction**2)) ** 2
    return sliding, (c * (nq - 1) / friction * width + gamma * (nq + 1) * friction * effective**2) / down


def head_share(spacing: Any) -> Array:
    """The force at a nail's head over its greatest force (GEC 7, Eq. 5.1), by the larger spacing."""
    return jnp.clip(0.6 + 0.057 * (spacing / 0.3048 - 3), 0.6, 1.0)


def flexure(factor: Any, steel: Any, thickness: Any, fy: Any, ratio: Any) -> Array:
    """For a nail. ``steel`` is that at the head plus that at midspan in mm²/m, fy is in MPa, and ``ratio`` is of
    spacings."""
    return factor / 265 * steel * thickness * fy * ratio


def reinforcement_ratio(steel: float, thickness: float) -> float:
    """Of the ``steel`` at the head plus that at midspan, in mm²/m, to half the thickness (GEC 7, Appendix C, 7.d)."""
    return 1e-6 * steel / (thickness / 2)


def reinforcement_limits(fc: float, fy: float) -> tuple[float, float]:
    """The least and the greatest such ratio, from strengths in MPa. In percent, with fc in psi and fy in ksi, they are

    0.24 √fc / fy        0.05 (fc / fy) 90 / (90 + fy).
    """
    psi, ksi = 1000 * fc / _KSI, fy / _KSI
    return 0.24 * psi**0.5 / ksi / 100, 0.05 * psi / ksi * 90 / (90 + ksi) / 100


def punching(fc: Any, diameter: Any, depth: Any) -> Array:
    """For a nail, on a cone of that mean diameter and depth, with fc in MPa."""
    return 330 * namespace(fc).maximum(fc, 1e-9) ** 0.5 * np.pi * diameter * depth
