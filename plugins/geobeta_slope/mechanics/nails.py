"""Nails, anchors and sheets: the force that each can give where a slip surface crosses it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, namespace, pick, stacked
from geobeta_slope.mechanics.lines import HAIR, Line
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface, spread
from geobeta_slope.parts import Nail

BESIDE_HEAD = 0.1  # m to each side of a head, where the ground shows which way the face looks
FAR_WEIGHT = 1e-3  # of the ground a nail's length away, which decides only where that by the head is level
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


class _Crossing(NamedTuple):
    """Where each nail is ``met``, ``front`` metres from its head, by a base of this ``width`` and ``drop``."""

    met: Array
    front: Array
    width: Array
    drop: Array


def build(nails: Sequence[Nail], origin: Array, ground: Line) -> Nails:
    xp = namespace(origin)

    def column(values: Iterable[float | None]) -> Array:
        return stacked(xp, [_UNLIMITED if value is None else value for value in values])[:, None]

    def flags(values: Iterable[bool]) -> Array:
        return np.array(list(values))[:, None, None]

    x, y = (column(nail.head[axis] for nail in nails) - origin[axis] for axis in (0, 1))
    length = column(nail.length for nail in nails)
    angle = xp.radians(column(nail.inclination for nail in nails))
    spacing = column(nail.spacing for nail in nails)
    tensile, bond, plate = (column(getattr(n, name) for n in nails) / spacing for name in ("tensile", "bond", "plate"))
    return Nails(
        x=x,
        y=y,
        heading=_into_higher_ground(ground, x, length),
        cos=xp.cos(angle),
        sin=xp.sin(angle),
        length=length,
        bonded=column(nail.length if nail.bond_length is None else nail.bond_length for nail in nails),
        # Without a bond to share the load, the head carries all of it.
        tensile=xp.where(flags(nail.bond is None for nail in nails), xp.minimum(tensile, plate), tensile),
        bond=bond,
        plate=plate,
        passive=flags(nail.convention == "passive" for nail in nails),
        tangent=flags(nail.orientation == "tangent" for nail in nails),
    )


def _into_higher_ground(ground: Line, x: Array, length: Array) -> Array:
    near = ground.at(x + BESIDE_HEAD) - ground.at(x - BESIDE_HEAD)
    return namespace(near).sign(near + FAR_WEIGHT * (ground.at(x + length) - ground.at(x - length)))


def capacity(nails: Nails, front: Array) -> Array:
    """T = min(tensile, bond Lp, plate + bond (Lb - Lp)), at ``front`` metres from the head.

    The bar breaks, or the length Lp behind the surface pulls out, or the slide strips off the head and the rest of the
    bonded length Lb.
    """
    xp = namespace(front)
    behind = clip(nails.length - front, 0.0, nails.bonded)
    pullout = nails.bond * behind
    stripping = nails.plate + nails.bond * (nails.bonded - behind)
    return xp.minimum(nails.tensile, xp.minimum(pullout, stripping))


def _crossing(nails: Nails, surface: Surface, head_X: Array, head_Y: Array) -> _Crossing:
    """The first place from the toe at which the surface rises through the line of each nail."""
    X, Y = surface.X[:, None], surface.Y[:, None]
    above = X * nails.sin + Y * nails.cos - (head_X * nails.sin + head_Y * nails.cos)
    crosses = (above[:-1] < -HAIR) & (above[1:] >= -HAIR) & (X[1:] > head_X)
    first, met = crosses.argmax(axis=0), crosses.any(axis=0)
    (X0, X1), (Y0, Y1), (low, high) = ((pick(a, first), pick(a, first + 1)) for a in (X, Y, above))
    share = -low / namespace(X).where(met, high - low, 1.0)
    width, drop = X1 - X0, Y0 - Y1
    front = (X0 + share * width - head_X) * nails.cos - (Y0 - share * drop - head_Y) * nails.sin
    return _Crossing(met & (front > 0) & (nails.heading == surface.heading), front, width, drop)


def forces(nails: Nails, surface: Surface) -> tuple[Forces, Forces]:
    """The active and the passive forces, each acting where its nail crosses the surface, but not a crack.

    A nail that dips at i pulls the slide with T cos i inwards and T sin i down. A ``tangent`` one has i = -α.
    """
    xp = namespace(surface.X)
    head_X, head_Y = surface.heading * (nails.x - surface.x), nails.y - surface.y
    met, front, width, drop = _crossing(nails, surface, head_X, head_Y)
    tension = xp.where(met, capacity(nails, front), 0.0)
    base_length = xp.sqrt(width**2 + drop**2 + TINY**2)
    out = -tension * xp.where(nails.tangent, width / base_length, nails.cos)
    down = tension * xp.where(nails.tangent, drop / base_length, nails.sin)
    X, Y = head_X + front * nails.cos, head_Y - front * nails.sin

    def total(counts: Array) -> Forces:
        if not counts.any():
            return NO_FORCE
        on_down, on_out = spread(surface, X, counts * down, counts * out)
        return Forces(on_down, on_out, (counts * (down * X - out * Y)).sum(axis=0))

    return total(~nails.passive), total(nails.passive)
