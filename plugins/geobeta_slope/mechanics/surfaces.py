"""A slip surface as the edges of its slices, and the forces on those slices.

A surface has its own frame: the origin is where it leaves the ground, and X grows towards the top of the slide.
"""

import functools
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, clip, dot, joined, namespace, steps


class Ends(NamedTuple):
    """Where a surface leaves the ground, in the section; the sign of the way up it; and its upper end, in its frame.

    ``top`` is Y of the ground there, which is above ``Y`` if it ends in a crack.
    """

    x: Array
    y: Array
    heading: Array
    X: Array
    Y: Array
    top: Array
    valid: Array


class Circle(NamedTuple):
    """The centre is in the surface's frame."""

    X: Array
    Y: Array
    radius: Array


class Surface(NamedTuple):
    """The first axis of ``X`` and ``Y`` runs over the slices' edges."""

    x: Array
    y: Array
    heading: Array
    X: Array
    Y: Array
    top: Array
    valid: Array
    circle: Circle | None = None

    @property
    def section_x(self) -> Array:
        return self.x + self.heading * self.X

    @property
    def section_y(self) -> Array:
        return self.y + self.Y


class Forces(NamedTuple):
    """On each slice, downwards and in the direction of sliding; and their whole moment, clockwise about the origin."""

    down: Array
    out: Array
    moment: Array

    def plus(self, other: "Forces") -> "Forces":
        return other if self is NO_FORCE else Forces(*(a + b for a, b in zip(self, other, strict=True)))

    def moment_about(self, centre: Circle) -> Array:
        """Σ down (X - Xc) + Σ out (Yc - Y), which is positive if it drives the slide."""
        return self.moment - centre.X * self.down.sum(axis=0) + centre.Y * self.out.sum(axis=0)


NO_FORCE = Forces(np.zeros((1, 1, 1)), np.zeros((1, 1, 1)), np.zeros((1, 1)))


def tilt_of(rise: Array, run: Array, chord: Array) -> Array:
    """tan(β / 2), for a chord inclined at β."""
    return rise / (chord + run)


def arc(ends: Ends, sag: Array, count: int) -> Surface:
    """The arc whose height over its chord is ``sag`` times half the chord. Its slices are of nearly equal angle.

    If it subtends 2θ, then sag = tan(θ / 2), r = chord / (2 sin θ), and α runs from α0 = β - θ to β + θ.
    Angles are carried as the tangents of their halves, which needs no trigonometry.
    """
    chord = namespace(ends.X).sqrt(ends.X**2 + ends.Y**2)
    tilt = tilt_of(ends.Y, ends.X, chord)
    radius = chord * (1 + sag**2) / (4 * sag)
    first = (tilt - sag) / (1 + tilt * sag)
    last = (tilt + sag) / (1 - tilt * sag)
    circle, X, Y = _along_circle(radius, first, (last - first) * _shares(count))
    return Surface(ends.x, ends.y, ends.heading, X, Y, ends.top, ends.valid, circle)


def _along_circle(radius: Array, first: Array, turned: Array) -> tuple[Circle, Array, Array]:
    """The centre (-r sin α0, r cos α0), and the points X = r (sin α - sin α0), Y = r (cos α0 - cos α).

    ``first`` is tan(α0 / 2), and ``turned`` is tan(α / 2) less that.
    """
    scale = radius / (1 + first**2)
    half = first + turned
    reach = 2 * scale * turned / (1 + half * half)
    circle = Circle(-2 * scale * first, scale * (1 - first**2), radius)
    return circle, reach * (1 - half * first), reach * (half + first)


@functools.cache
def _shares(count: int) -> Array:
    return np.linspace(0, 1, count + 1)[:, None, None]


def subdivided(corners: Array, count: int) -> Array:
    """The edges of ``count`` slices, shared as evenly as may be among the segments between the corners."""
    weights = _subdivision(len(corners) - 1, count)
    return (weights @ corners.reshape(len(corners), -1)).reshape(count + 1, *corners.shape[1:])


@functools.cache
def _subdivision(segments: int, count: int) -> Array:
    places = np.round(np.linspace(0, count, segments + 1))
    return np.stack([np.interp(np.arange(count + 1), places, corner) for corner in np.eye(segments + 1)], axis=1)


def spread(surface: Surface, X: Array, *forces: Array) -> list[Array]:
    """Point forces at X, along their first axis, as forces on the slices.

    Each is shared between neighbouring slices, so that it does not jump from one to the next.
    """
    rate = 2 * len(surface.X) / surface.X[-1]
    passed = clip(surface.X[1:-1] * rate - (X * rate - 0.5)[:, None], 0.0, 1.0)
    totals = ((dot(force[:, None], passed), force.sum(axis=0)[None]) for force in forces)
    return [steps(joined(namespace(passed), [0 * total, partial, total])) for partial, total in totals]
