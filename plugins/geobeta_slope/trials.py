"""The surfaces that a search tries.

A trial is where it leaves the ground and where it enters, as distances along the ground; a depth from 0 to 1; a floor,
which is the base or a layer's top; and for a polyline a shape. A critical surface tends to pass through a corner of the
ground or to touch a stronger layer. In these terms both are a fixed value of one number, so a search reaches them
exactly, and they stay so when the section moves, which is what makes the gradient right.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from geobeta_slope.lines import TINY, Line
from geobeta_slope.section import Section
from geobeta_slope.slices import Surface

SEGMENTS = 12
ROUND = np.concatenate([np.zeros(SEGMENTS), np.ones(SEGMENTS - 1)])
"""The shape of a parabola: the logarithms of its segments' widths, then the sharpness of its corners."""
_STEEPEST, _SHARPEST = np.radians(82), np.radians(65)


def folded(value: Array, upper: Any) -> Array:
    """Mirrored into the range from 0, which shows a search a limit as a corner and not as a flat."""
    return jnp.abs(upper - jnp.abs(upper - jnp.abs(value)))


def _ends(section: Section, trial: Array) -> tuple[Array, ...]:
    """The exit; the heading; and the entry, below any crack, and the ground there, in the surface's frame."""
    x, y = section.point(trial[:2])
    heading, top = jnp.where(trial[1] > trial[0], 1.0, -1.0), y[1] - y[0]
    X, Y = jnp.abs(x[1] - x[0]), top if section.crack is None else top - section.crack[0]
    return x[0], y[0], heading, jnp.maximum(X, 1e-6), Y, top


def _floor(section: Section, floor: Array) -> Line:
    assert section.tops is not None
    index = jnp.maximum(floor - 1, 0).astype(int)
    x, y = section.tops.x[index], jnp.where(floor > 0, section.tops.y[index], section.base)
    return Line(
        jnp.hstack([jnp.minimum(x[0], 0.0), x, jnp.maximum(x[-1], section.ground.x[-1])]), jnp.pad(y, 1, "edge")
    )


def arc(
    x: Array, y: Array, heading: Array, X: Array, Y: Array, top: Array, sag: Array, valid: Array, count: int
) -> Surface:
    """The arc whose height over its chord is ``sag`` times half the chord. Its slices are of nearly equal angle."""
    chord = jnp.sqrt(X * X + Y * Y)
    tilt, radius = Y / (chord + X), chord * (1 + sag**2) / (4 * sag)
    first, last = (tilt - sag) / (1 + tilt * sag), (tilt + sag) / (1 - tilt * sag)
    half = first + (last - first) * np.linspace(0, 1, count + 1)  # the tangent of half the base's angle
    centre = -radius * 2 * first / (1 + first**2), radius * (1 - first**2) / (1 + first**2)
    reach = 2 * radius * (half - first) / ((1 + half**2) * (1 + first**2))
    return Surface(x, y, heading, reach * (1 - half * first), reach * (half + first), top, valid, (*centre, radius))


def circle(section: Section, trial: Array, floor: Array, count: int) -> Surface:
    """Depth 0 just clears the ground or is as shallow as allowed; 1 touches the floor, or enters vertically."""
    x, y, heading, X, Y, top = _ends(section, trial)
    half = jnp.sqrt(X * X + Y * Y) / 2

    def about_chord(line: Line) -> tuple[Array, Array]:
        dX, dY = heading * (line.x - x) - X / 2, line.y - y - Y / 2
        return (dX * X + dY * Y) / (2 * half**2), (dX * Y - dY * X) / (2 * half**2)

    def sag_through(along: Array, below: Array) -> Array:
        inside = 1 - along**2 - below**2
        return 2 * below / jnp.maximum(inside + jnp.sqrt(inside**2 + 4 * below**2 + TINY**2), TINY)

    def sag_touching(line: Line) -> Array:
        along, below = about_chord(line._replace(y=line.y - 1e-7))
        a, b, da, db = along[:-1], below[:-1], jnp.diff(along), jnp.diff(below)
        square = da**2 + db**2 + TINY**2
        lead = (-2 * (a * da + b * db) * b - db * (1 - a * a - b * b)) / square
        root = jnp.sqrt(jnp.maximum(b * b + db * lead, TINY**2))
        at = jnp.clip(
            jnp.where(b > 0, lead, root - b) / jnp.where(b > 0, b + root, jnp.where(db > 0, db, 1.0)), 0.0, 1.0
        )
        return jnp.min(jnp.where((b + at * db > 0) & (root > 2 * TINY), sag_through(a + at * da, b + at * db), 1.0))

    along, below = about_chord(section.ground)
    place = heading * (section.along - trial[0])
    between = (place > 1e-7) & (place < jnp.abs(trial[1] - trial[0]) - 1e-7)
    thick = jnp.maximum(jnp.max(jnp.where(between, -below, 0.0)), (top - Y) * X / (2 * half**2))
    least = jnp.max(jnp.where(between & (below > 0), sag_through(along, below), 1e-4))
    least = jnp.maximum(least, section.least_depth * X / (2 * half**2) - thick)
    tilt = jnp.abs(Y) / (2 * half + X)
    under = Line(x + heading * jnp.stack([0.0, X]), jnp.full(2, section.base))
    most = jnp.minimum(0.999 * (1 - tilt) / (1 + tilt), sag_touching(under))
    if section.tops is not None:
        # It stops a hair short, since the least dip into a stronger layer has a long chord.
        most = jnp.minimum(most, 0.9998 * sag_touching(_floor(section, floor)))
    valid = (least <= most) & (1e-3 * section.least_depth < X) & (y + Y >= section.base - TINY)
    return arc(x, y, heading, X, Y, top, jnp.where(valid, least + trial[2] * (most - least), 0.1), valid, count)


def subdivided(corners: Array, parts: int) -> Array:
    inner = corners[:-1, None] + jnp.diff(corners)[:, None] * np.arange(parts) / parts
    return jnp.append(inner.ravel(), corners[-1])


def polyline(section: Section, trial: Array, floor: Array, count: int) -> Surface:
    """Bowl-shaped, and flattened on to its floor. Depth 1 would sag by half its chord."""
    x, y, heading, X, Y, top = _ends(section, trial)
    widths = 0.02 + jnp.exp(jnp.clip(trial[3 : 3 + SEGMENTS], -4, 4))
    share = (np.tri(SEGMENTS + 1, SEGMENTS, -1) * widths).sum(axis=1) / widths.sum()
    tents = jnp.minimum(share[:, None], share[1:-1]) * (1 - jnp.maximum(share[:, None], share[1:-1]))
    bowl = (tents * jnp.maximum(trial[3 + SEGMENTS :], 1e-6)).sum(axis=1)
    corners_X, corners_Y = share * X, share * Y - trial[2] * jnp.sqrt(X * X + Y * Y) / 2 * bowl / bowl.max()
    lowest = section.base
    if section.tops is not None:
        lowest = jnp.maximum(lowest, _floor(section, floor).at(x + heading * corners_X) + 1e-5)
    inner = (np.arange(SEGMENTS + 1) % SEGMENTS) > 0
    corners_Y = jnp.where(inner, jnp.maximum(corners_Y, lowest - y), corners_Y)

    dX, dY = jnp.diff(corners_X), jnp.diff(corners_Y)
    cos, sin = (value / jnp.sqrt(dX * dX + dY * dY) for value in (dX, dY))
    bend = sin[1:] * cos[:-1] - cos[1:] * sin[:-1]
    smooth = (bend > -0.05) & (cos[1:] * cos[:-1] + sin[1:] * sin[:-1] > np.cos(_SHARPEST))
    place = heading * (section.along - trial[0])
    between = (place > 1e-7) & (place < jnp.abs(trial[1] - trial[0]) - 1e-7)
    cover = section.ground.y - y - Line(corners_X, corners_Y).at(heading * (section.ground.x - x))
    own = section.ground.at(x + heading * corners_X[1:-1]) - y - corners_Y[1:-1]
    valid = smooth.all() & (cos.min() > np.cos(_STEEPEST)) & (sin[0] > -0.8) & (y + Y >= section.base - TINY)
    valid &= ((cover >= 0) | ~between).all() & (own.min() >= 0) & (own.max() >= section.least_depth)
    parts = -(-count // SEGMENTS)
    return Surface(x, y, heading, subdivided(corners_X, parts), subdivided(corners_Y, parts), top, valid)
