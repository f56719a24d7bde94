"""Lines y(x) that may have vertical steps, and run level beyond their ends."""

from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import TINY, Array, constant, middles, namespace, running_max, steps

HAIR = 1e-7  # above rounding and below all that matters: it puts a point to one side of a step or a boundary
STEP_WIDTH = 1e-8  # m that a vertical step is given
_FEW_CORNERS, _MANY_PLACES = 24, 400  # within both, comparing with each corner is quicker than bisection


class Profile(NamedTuple):
    """A line's y at some edges, and its integral from each to the next."""

    y: Array
    area: Array


class Line(NamedTuple):
    """The first axis of ``x`` and ``y`` runs along the line.

    For each straight piece and both level ends, ``pieces`` has the first x and y, the slope and the area before it.
    """

    x: Array
    y: Array
    pieces: Array

    @classmethod
    def through(cls, x: Array, y: Array) -> "Line":
        xp = namespace(x, y)
        wide_x, wide_y = (x, y) if x.shape == y.shape else xp.broadcast_arrays(x, y)
        width, zero = steps(wide_x), xp.zeros_like(wide_x[:1])
        slope = xp.where(width > 0, steps(wide_y) / xp.maximum(width, TINY), 0.0)
        area = xp.cumsum(width * middles(wide_y), axis=0)
        rows = [wide_x[:1], wide_x, wide_y[:1], wide_y, zero, slope, zero, zero, zero, area]
        return cls(x, y, xp.concatenate(rows).reshape(4, len(x) + 1, *wide_x.shape[1:]))

    def _piece(self, x: Array) -> Array:
        """The column of ``pieces`` for each x, found by counting the corners before it."""
        xp, count = namespace(x, self.pieces), self.pieces[0, 0].size
        if xp is not np:
            corners = self.x.reshape(len(self.x), *(1,) * (np.ndim(x) + 1 - self.x.ndim), *self.x.shape[1:])
            index = (x > (corners if np.ndim(x) else corners.ravel())).sum(axis=0)
        elif self.x[0].size == 1 and (len(self.x) > _FEW_CORNERS or x.size < _MANY_PLACES):
            index = self.x.ravel().searchsorted(x)
        else:
            index = (x > self.x[0]).view(np.uint8).astype(np.uint8 if len(self.x) < 256 else np.intp, copy=False)
            for corner in self.x[1:]:
                index += (x > corner).view(np.uint8)
            index = index.astype(np.intp)
        if count > 1:
            index = index * count + np.arange(count).reshape(self.pieces.shape[2:])
        return xp.asarray(self.pieces).reshape(4, -1).take(index, axis=1, mode="clip")

    def at(self, x: Array) -> Array:
        if self.pieces[0, 0].size == 1 and namespace(x, self.pieces) is np:
            return np.interp(x, self.x.ravel(), self.y.ravel())
        start, y, slope, _ = self._piece(x)
        return y + slope * (x - start)

    def slope(self, x: Array) -> Array:
        _, _, slope, _ = self._piece(x)
        return slope

    def across(self, edges: Array) -> Profile:
        start, y, slope, area = self._piece(edges)
        run = edges - start
        value = y + slope * run
        return Profile(value, steps(area + 0.5 * run * (y + value)))


def widened(x: Array) -> Array:
    """With a hair of width in each vertical step, so that a gradient sees the step lean when one end moves."""
    ramp = x - STEP_WIDTH * np.arange(len(x))[:, None]
    return x + constant(namespace(x), running_max(ramp) - ramp)
