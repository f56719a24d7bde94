"""The last form of a critical polyline: in pieces, with a joint wherever it meets a boundary.

Free corners can be shared out along a surface in many ways, each a local minimum some 0.02% from the next. That is
nothing to the factor, but it would swamp its differences. Here the corners have set places between the joints, so the
minimum is single, and moves smoothly with the inputs.
"""

import itertools
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import TINY, Array, joined, pick
from geobeta_slope.mechanics.surfaces import Surface
from geobeta_slope.search import polylines, region as regions
from geobeta_slope.search.objective import Moves
from geobeta_slope.search.region import CRACK, ENTRY, EXIT, SHAPE, Region

_ON_BOUNDARY, _SAME_JOINT = 1e-3, 4e-3
"""In widths of the slide."""
_MOST_PIECES = 9
_END_MOVE, _CRACK_MOVE, _DEPTH_MOVE = 0.2, 0.1, 0.05  # a unit of each move, in the sizes of the pieces beside it


class _Joint(NamedTuple):
    x: float
    boundary: int
    clearance: float


class Pieces(NamedTuple):
    """A family of polylines for one point. A trial's shape is the x of each joint, and then the depth of each free
    corner under its piece's chord.

    For each inner corner: the ``piece`` that it starts or lies in, its ``share`` of the way along that, and the
    ``boundary`` that it rests on, or -1, with its ``clearance``.
    """

    piece: Array
    share: Array
    boundary: Array
    clearance: Array

    @property
    def joints(self) -> Array:
        return np.flatnonzero(self.share == 0)

    def polyline(self, region: Region, trials: Array) -> Array:
        ends, joints, share = regions.ends(region, trials), self.joints, self.share[:, None, None]
        knots = joined(np, [ends.x[None], trials[SHAPE : SHAPE + len(joints)], (ends.x + ends.heading * ends.X)[None]])
        x = knots[self.piece] + share * (knots[self.piece + 1] - knots[self.piece])
        y = pick(polylines.boundaries(region, x), np.maximum(self.boundary, 0)[:, None, None])
        y += self.clearance[:, None, None]
        knots, free = joined(np, [ends.y[None], y[joints], (ends.y + ends.Y)[None]]), self.boundary < 0
        y[free] = (knots[self.piece] + share * (knots[self.piece + 1] - knots[self.piece]))[free]
        y[free] -= trials[SHAPE + len(joints) :]
        return joined(np, [trials[:SHAPE], x, y])

    def surface(self, region: Region, trials: Array, count: int) -> tuple[Surface, Array]:
        return polylines.surface(region, self.polyline(region, trials), count)

    def moves(self, region: Region, trials: Array) -> Moves:
        own = self.polyline(region, trials[:, None])
        X, Y = (values[:, 0, 0] for values in polylines.corners(regions.ends(region, own), own))
        knots, crack = np.r_[0, self.joints + 1, len(X) - 1], region.geometry.crack
        widths, lengths = np.diff(X[knots]), np.hypot(np.diff(X[knots]), np.diff(Y[knots]))
        bends = (X[2:] - X[:-2]) * (1 + ((Y[2:] - Y[:-2]) / (X[2:] - X[:-2])) ** 2)
        in_crack = 0.0 if crack is None else min(_CRACK_MOVE * lengths[-1] / (crack.depth[0] + TINY), 1.0)
        along = np.r_[_END_MOVE * lengths[[0, -1]], in_crack, _END_MOVE * np.minimum(widths[1:], widths[:-1])]
        units = np.append(along, _DEPTH_MOVE * bends[self.boundary < 0])
        rows = np.flatnonzero(units)
        at_stop = np.vstack([regions.ends_at_stops(region, trials), np.zeros((len(trials) - SHAPE, 1), bool)])
        return Moves(np.diag(units)[:, rows, None], at_stop[rows], tuple(itertools.combinations(range(len(rows)), 2)))

    def stopped(self, region: Region, old: Array, new: Array, near: Array) -> Array:
        return np.concatenate([regions.stopped_ends(region, old, new, near), new[SHAPE:]])


def _heights(region: Region, x: Array, y: Array, width: float) -> tuple[Array, Array]:
    """Of points above each boundary; and the boundary that each is on, or -1."""
    heights = y - polylines.boundaries(region, x)
    nearest = np.abs(heights).argmin(axis=0)
    return heights, np.where(np.abs(pick(heights, nearest)) < _ON_BOUNDARY * width, nearest, -1)


def _joints(region: Region, x: Array, y: Array) -> list[_Joint]:
    """Where a polyline comes to a boundary, leaves it or crosses it."""
    heights, on = _heights(region, x, y, width := np.ptp(x))
    found = [
        _Joint(x[i], on[i], np.copysign(polylines.CLEARANCE, heights[on[i], i]))
        for i in range(1, len(x) - 1)
        if on[i] >= 0 and not on[i - 1] == on[i] == on[i + 1]
    ]
    crossings = [
        _Joint(x[i] + (x[i + 1] - x[i]) * heights[line, i] / (heights[line, i] - heights[line, i + 1]), line, 0.0)
        for line, i in zip(*np.nonzero(heights[:, 1:] * heights[:, :-1] < 0), strict=True)
        if line not in on[i : i + 2]
    ]
    kept: list[_Joint] = []
    for joint in found + crossings * (len(found) + len(crossings) < _MOST_PIECES):
        if all(abs(joint.x - other) > _SAME_JOINT * width for other in (x[0], x[-1], *(item.x for item in kept))):
            kept.append(joint)
    return sorted(kept, key=lambda joint: abs(joint.x - x[0]))


def of(region: Region, trial: Array) -> tuple[Pieces, Array]:
    """The family that suits a polyline, and its nearest trial. Both are for one point."""
    ends = regions.ends(region, trial[:, None])
    X, Y = polylines.corners(ends, trial[:, None])
    x, y, heading = (ends.x + ends.heading * X).ravel(), (ends.y + Y).ravel(), ends.heading.item()

    def level(at: Array) -> Array:
        return np.interp(heading * at, heading * x, y)

    joints = _joints(region, x, y)
    knots = np.array([x[0], *(joint.x for joint in joints), x[-1]])
    probes = knots[:-1] + np.array([[0.1], [0.5], [0.9]]) * np.diff(knots)
    heights, on = _heights(region, probes, level(probes), 1.001 * np.ptp(x))
    resting = np.where((on == on[0]).all(axis=0), on[0], -1)
    clearances = np.copysign(polylines.CLEARANCE, pick(heights[:, 1], np.maximum(resting, 0)))
    counts = np.diff(np.linspace(0, polylines.SEGMENTS, len(knots)).round()).astype(int)
    piece, even = np.repeat(np.arange(len(counts)), counts)[1:], np.concatenate([np.arange(n) / n for n in counts])[1:]
    # A surface bends most near its joints and ends.
    family = Pieces(piece, even - np.sin(2 * np.pi * even) / (4 * np.pi), resting[piece], clearances[piece])
    for corner, (_, line, clearance) in zip(family.joints, joints, strict=True):
        family.boundary[corner], family.clearance[corner] = line, clearance
    start = np.r_[trial[[EXIT, ENTRY, CRACK], 0], knots[1:-1], np.zeros((family.boundary < 0).sum())]
    x_taut, y_taut = (row.ravel() for row in polylines.inner(family.polyline(region, start[:, None, None])))
    start[SHAPE + len(joints) :] = (y_taut - level(x_taut))[family.boundary < 0]
    return family, start[:, None]
