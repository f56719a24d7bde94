"""Nails, anchors and sheets: the force that each can give where a slip surface crosses it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, namespace, pick, stacked
from geobeta_slope.mechanics.lines import Line
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface, spread
from geobeta_slope.parts import Nail

_UNLIMITED = np.full(1, 1e12)


class Nails(NamedTuple):
    """The first axis runs over the nails. Forces are for a metre of slope. ``heading`` is the sign of the way in."""

    x: Array
    y: Array
    heading: Array
    cos: Array
    sin: Array
    length: Array
    bonded: Array
    tensile: Array
    bond: Array
    plate: Array
    passive: Array
    tangent: Array


def build(nails: Sequence[Nail], origin: Array, ground: Line) -> Nails:
    xp = namespace(origin)

    def column(values: Any) -> Array:
        return stacked(xp, [_UNLIMITED if value is None else value for value in values])[:, None]

    def flags(values: Any) -> Array:
        return np.array(list(values))[:, None, None]

    x, y = (column(nail.head[axis] for nail in nails) - origin[axis] for axis in (0, 1))
    length, angle = column(nail.length for nail in nails), xp.radians(column(nail.inclination for nail in nails))
    rise = ground.at(x + 0.1) - ground.at(x - 0.1) + 1e-3 * (ground.at(x + length) - ground.at(x - length))
    spacing = column(nail.spacing for nail in nails)
    tensile, bond, plate = (column(getattr(n, name) for n in nails) / spacing for name in ("tensile", "bond", "plate"))
    return Nails(
        x,
        y,
        xp.sign(rise),
        xp.cos(angle),
        xp.sin(angle),
        length,
        column(nail.length if nail.bond_length is None else nail.bond_length for nail in nails),
        # Without a bond to share the load, the head carries all of it.
        xp.where(flags(nail.bond is None for nail in nails), xp.minimum(tensile, plate), tensile),
        bond,
        plate,
        flags(nail.convention == "passive" for nail in nails),
        flags(nail.orientation == "tangent" for nail in nails),
    )


def capacity(nails: Nails, front: Array) -> Array:
    """At ``front`` metres from the head: the least of the bar, the bond behind, and the head with the bond before."""
    xp = namespace(front)
    behind = clip(nails.length - front, 0.0, nails.bonded)
    return xp.minimum(
        nails.tensile, xp.minimum(nails.bond * behind, nails.plate + nails.bond * (nails.bonded - behind))
    )


def forces(nails: Nails, surface: Surface) -> tuple[Forces, Forces]:
    """The active and the passive forces, each acting where its nail crosses the surface, but not a crack."""
    xp, X, Y = namespace(surface.X), surface.X[:, None], surface.Y[:, None]
    head_X, head_Y = surface.heading * (nails.x - surface.x), nails.y - surface.y
    above = X * nails.sin + Y * nails.cos - (head_X * nails.sin + head_Y * nails.cos)
    crosses = (above[:-1] < -1e-7) & (above[1:] >= -1e-7) & (X[1:] > head_X)
    first, met = crosses.argmax(axis=0), crosses.any(axis=0)
    (X0, X1), (Y0, Y1), (low, high) = ((pick(a, first), pick(a, first + 1)) for a in (X, Y, above))
    share = -low / xp.where(met, high - low, 1.0)
    front = (X0 + share * (X1 - X0) - head_X) * nails.cos - (Y0 + share * (Y1 - Y0) - head_Y) * nails.sin
    force = xp.where(met & (front > 0) & (nails.heading == surface.heading), capacity(nails, front), 0.0)
    run = xp.sqrt((X1 - X0) ** 2 + (Y1 - Y0) ** 2 + TINY**2)
    out = -force * xp.where(nails.tangent, (X1 - X0) / run, nails.cos)
    down = force * xp.where(nails.tangent, (Y0 - Y1) / run, nails.sin)
    at_X, at_Y = head_X + front * nails.cos, head_Y - front * nails.sin

    def total(part: Array) -> Forces:
        if not part.any():
            return NO_FORCE
        on_down, on_out = spread(surface, at_X, part * down, part * out)
        return Forces(on_down, on_out, (part * (down * at_X - out * at_Y)).sum(axis=0))

    return total(~nails.passive), total(nails.passive)
