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


class Surface(NamedTuple):
    """The first axis of ``X`` and ``Y`` runs over the slices' edges. In the section, one is at x + heading X, y + Y.

    ``circle`` is X and Y of the centre, and the radius.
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

    down: Array
    out: Array
    moment: Array

    def plus(self, other: "Forces") -> "Forces":
        return other if self is NO_FORCE else Forces(*(a + b for a, b in zip(self, other, strict=True)))


NO_FORCE = Forces(np.zeros((1, 1, 1)), np.zeros((1, 1, 1)), np.zeros((1, 1)))


def arc(ends: Ends, sag: Array, count: int) -> Surface:
    """The arc whose height over its chord is ``sag`` times half the chord. Its slices are of nearly equal angle."""
    chord = namespace(ends.X).sqrt(ends.X**2 + ends.Y**2)
    tilt, radius = ends.Y / (chord + ends.X), chord * (1 + sag**2) / (4 * sag)
    # Angles are carried as the tangents of their halves, which needs no trigonometry.
    first, last = (tilt - sag) / (1 + tilt * sag), (tilt + sag) / (1 - tilt * sag)
    turned, scale = (last - first) * _shares(count), radius / (1 + first**2)
    half = first + turned
    reach = 2 * scale * turned / (1 + half * half)
    circle = (-2 * scale * first, scale * (1 - first**2), radius)
    X, Y = reach * (1 - half * first), reach * (half + first)
    return Surface(ends.x, ends.y, ends.heading, X, Y, ends.top, ends.valid, circle)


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
