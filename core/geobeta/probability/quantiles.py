"""The map from a standard normal u to any continuous variable, built from its density alone.

``icdf(Phi(u))`` loses the upper tail near u = 8, and many NumPyro distributions have no ``icdf``. Instead the support
is opened onto the real line (coordinate y), the density is integrated panel by panel from each end, and y(u) is stored
with two derivatives at evenly spaced u. Quintic interpolation then gives x in a few operations, equally well in both
tails, and the table is differentiable in the distribution's parameters. Truncation is only a narrower support.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtri

from geobeta.base import Numeric

REACH, STEP = 12.0, 1 / 16
KNOTS = np.arange(-REACH, REACH + STEP / 2, STEP)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_ZOOMS, _PASSES = 6, 8


class Quantiles(NamedTuple):
    """y, dy/du and d²y/du² at the knots; the support; and the log of the density's integral over it.

    On the whole real line ``a`` and ``b`` hold a centre and a scale. ``error`` estimates the map's error in u.
    """

    y: Array
    slope: Array
    bend: Array
    a: Array
    b: Array
    log_mass: Array
    error: Array


def _to_x(y: Array, a: Array, b: Array, bounded: tuple[bool, bool]) -> tuple[Array, Array]:
    """x and log dx/dy. Each end of an interval is approached from its own side, to keep its digits."""
    if all(bounded):
        size = jnp.where(y < 0, -y, y)
        near = (b - a) * jax.nn.sigmoid(-size)
        return jnp.where(y < 0, a + near, b - near), jnp.log(b - a) - size - 2 * jnp.log1p(jnp.exp(-size))
    if bounded[0]:
        return a + jnp.exp(y), y
    if bounded[1]:
        return b - jnp.exp(-y), -y
    return a + b * jnp.sinh(y), jnp.log(b) + jnp.logaddexp(y, -y) - math.log(2)


def _resolved(a: Array, b: Array, bounded: tuple[bool, bool]) -> tuple[Numeric, Numeric]:
    """The range of y over which x keeps eight digits of its distance from the ends."""
    width = jnp.log(b - a) if all(bounded) else 0.0
    low, high = (jnp.log(jnp.maximum(1e-8 * jnp.abs(end), 1e-250)) - width for end in (a, b))
    if all(bounded):
        low, high = jnp.minimum(low, -10.0), jnp.minimum(high, -10.0)
    return low if bounded[0] else -300.0, -high if bounded[1] else 300.0


def tabulate(log_prob: Callable[[Array], Array], a: Array, b: Array, bounded: tuple[bool, bool]) -> Quantiles:
    """The table for a density, which need not integrate to one over the support (a, b)."""
    limits = lax.stop_gradient(_resolved(a, b, bounded))

    def density(y: Array) -> tuple[Array, Array]:
        """Log density of y and its slope. Past the resolved range it runs straight on, exact for a power law."""

        def inside(y: Array) -> Array:
            x, log_slope = _to_x(y, a, b, bounded)
            return log_prob(x) + log_slope

        near = jnp.clip(y, *limits)
        value, slope = jax.jvp(inside, (near,), (jnp.ones_like(near),))
        slope = jnp.where(jnp.isfinite(slope), slope, 0.0)
        value = jnp.where(y == near, value, value - jnp.abs(slope * (y - near)))
        return jnp.where(jnp.isfinite(value), value, -1e300), slope

    def locate(y: Array) -> tuple[Array, Array, Array, Array]:
        """At the nodes y: u, the normalized log density and its slope; and the log of the integral."""
        half = jnp.diff(y) / 2
        points = jnp.concatenate([y[:-1, None], (y[:-1] + half)[:, None] + half[:, None] * _NODES], axis=1)
        values, slopes = density(jnp.append(points.ravel(), y[-1]))
        top = lax.stop_gradient(values.max())
        panels = half * (jnp.exp(values[:-1] - top).reshape(points.shape)[:, 1:] @ _WEIGHTS)
        value, slope = values[:: points.shape[1]], slopes[:: points.shape[1]]
        ends = jnp.exp(value[:: len(y) - 1] - top) / jnp.maximum(jnp.abs(slope[:: len(y) - 1]), 1e-3)
        masses = jnp.concatenate([ends[:1], panels, ends[1:]])
        below, above, total = jnp.cumsum(masses)[:-1], lax.cumsum(masses, reverse=True)[1:], masses.sum()
        side = jnp.where(below < above, 1.0, -1.0)
        u = side * ndtri(jnp.maximum(jnp.where(below < above, below, above) / total, 1e-150))
        log_mass = top + jnp.log(total)
        return u, value - log_mass, slope, log_mass

    def refine(step: Array, y: Array) -> Array:
        """First close in on where the mass is; then move the nodes until they fall on the knots."""
        u, value, _, _ = locate(y)
        heavy = value > value.max() - 90
        first = jnp.maximum(jnp.argmax(heavy) - 1, 0)
        last = jnp.minimum(len(y) - jnp.argmax(heavy[::-1]), len(y) - 1)
        zoomed = y[first] + (y[last] - y[first]) * np.linspace(0, 1, len(y))
        u = lax.cummax(u)
        end = jnp.where(KNOTS < 0, 0, len(y) - 1)
        beyond = (KNOTS - jnp.clip(KNOTS, u[0], u[-1])) * jnp.minimum(_slope(u, value), 1e4)[end]
        return jnp.where(step < _ZOOMS, zoomed, jnp.interp(KNOTS, u, y) + beyond)

    start = np.sinh(np.linspace(-10, 10, len(KNOTS)))
    y = lax.fori_loop(0, _ZOOMS + _PASSES, lambda step, y: lax.stop_gradient(refine(step, y)), start)
    u, value, log_slope, log_mass = locate(y)
    slope = _slope(u, value)
    bend = -slope * (u + log_slope * slope)
    # The last small shift onto the knots is what carries the derivatives in the parameters.
    shift = KNOTS - u
    # The limits act only where the density all but vanishes between two modes, and keep the map rising there.
    room = jnp.minimum(jnp.diff(y, prepend=-jnp.inf), jnp.diff(y, append=jnp.inf))
    y += jnp.clip(shift * (slope + shift * bend / 2), -room / 2, room / 2)
    slope = jnp.clip(slope + shift * bend, room / (3 * STEP), 2 * room / STEP)
    bend = jnp.clip(bend, -2 * slope / STEP, 2 * slope / STEP)
    # Each knot, predicted from its two neighbours, tests an interpolation twice as coarse as the one in use.
    guess = _quintic(0.5, 2 * STEP, (y[:-2], slope[:-2], bend[:-2]), (y[2:], slope[2:], bend[2:]))
    miss = jnp.minimum(jnp.abs(guess - y[1:-1]) / slope[1:-1], STEP) + jnp.abs(shift[1:-1]) ** 2
    return Quantiles(y, slope, bend, a, b, log_mass, jnp.max(jnp.where(np.abs(KNOTS[1:-1]) <= 10, miss, 0.0)))


def _slope(u: Array, log_density: Array) -> Array:
    return jnp.exp(-(u**2) / 2 - math.log(2 * math.pi) / 2 - log_density)


def _quintic(t: Numeric, step: float, left: tuple[Array, ...], right: tuple[Array, ...]) -> Array:
    """Hermite interpolation of value, slope and bend, at the fraction t of a step."""
    y, v0, a0 = left[0], left[1] * step, left[2] * step**2
    rise, v1, a1 = right[0] - y, right[1] * step, right[2] * step**2
    c3 = 10 * rise - 6 * v0 - 4 * v1 - 1.5 * a0 + 0.5 * a1
    c4 = -15 * rise + 8 * v0 + 7 * v1 + 1.5 * a0 - a1
    c5 = 6 * rise - 3 * v0 - 3 * v1 - 0.5 * a0 + 0.5 * a1
    return y + t * (v0 + t * (a0 / 2 + t * (c3 + t * (c4 + t * c5))))


def from_normal(table: Quantiles, u: Array, bounded: tuple[bool, bool]) -> Array:
    """x for a standard normal u. Past the table's reach y continues in a straight line."""
    inside = jnp.where(jnp.abs(u) <= REACH, u, jnp.sign(u) * REACH)
    index = jnp.clip(jnp.floor((inside + REACH) / STEP).astype(jnp.int32), 0, len(KNOTS) - 2)
    left, right = (tuple(jnp.take(row, i, mode="clip") for row in table[:3]) for i in (index, index + 1))
    y = _quintic((inside + REACH) / STEP - index, STEP, left, right)
    y += (u - inside) * jnp.where(u < 0, table.slope[0], table.slope[-1])
    return _to_x(y, table.a, table.b, bounded)[0]
