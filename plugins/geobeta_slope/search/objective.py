"""What the search needs of a family of surfaces, and the factor of safety of its trials."""

from typing import NamedTuple, Protocol

import numpy as np

from geobeta_slope.arrays import Array
from geobeta_slope.mechanics import procedures, section, slices, statics
from geobeta_slope.mechanics.procedures import LEAST_M, POLYLINE_GAIN, Hint
from geobeta_slope.mechanics.surfaces import Surface
from geobeta_slope.search import admissibility
from geobeta_slope.search.region import Region

IN_CACHE = 40_000
"""Slices that are handled at once, so that their arrays stay in the processor's cache."""
ROUGH, USUAL, FINE = 2e-3, 1e-4, 1e-6  # tolerances of a root: to rank seeds, to descend, and for the last digits
_MOST_COUNTED = 0.003  # the most of a penalty that a reported factor includes
_NO_HINT = (POLYLINE_GAIN, 0.2)  # the gain and λ to start from, beside a surface without a root


class Moves(NamedTuple):
    """``basis[row, move, trial]`` is a unit of each move. One that is ``at_stop`` starts on a kink of the factor.

    ``pairs`` are the moves that act on each other.
    """

    basis: Array
    at_stop: Array
    pairs: tuple[tuple[int, int], ...]


class Family(Protocol):
    """Trials have the shape (rows, surfaces, points), but (rows, points) where each point has one."""

    def surface(self, region: Region, trials: Array, count: int) -> tuple[Surface, Array]:
        """With its penalty: the share that is added to the factor of a shape that is past its limits."""

    def moves(self, region: Region, trials: Array) -> Moves: ...

    def stopped(self, region: Region, old: Array, new: Array, near: Array) -> Array:
        """``new`` trials that end at the first stop on their way from ``old``, or at one ``near`` in each row."""


class Kept(Family, Protocol):
    """A family whose trials can be kept, for use at other points."""

    ANCHORED_ROWS: int
    PENALIZED: bool
    """Whether its factors bear penalties, and may be stand-ins."""

    def anchored(self, region: Region, trials: Array) -> Array:
        """In a form that moves with the section."""

    def placed(self, region: Region, anchors: Array) -> Array:
        """The inverse of ``anchored``."""

    def onto_ridge(self, region: Region, trials: Array) -> Array:
        """The way back to a kink of the factor that a trial lies on, besides its anchors; zero if there is none."""

    def with_ridge(self, region: Region, trials: Array, onto: Array) -> Array:
        """The same trials, with the derivative of staying on that ridge."""


class Scores(NamedTuple):
    """``value`` is what a search lowers, and infinite for a surface that it passes over.

    ``unsolved`` is the simplified factor of those on which a rigorous procedure finds no credible root.
    """

    value: Array
    fs: Array
    gain: Array
    ratio: Array
    unsolved: Array

    @property
    def reported(self) -> Array:
        """A penalty stands for the step back to the limit. A small one counts, so that the factor is a true minimum."""
        return np.minimum(self.value, self.fs * (1 + _MOST_COUNTED))


class Objective(NamedTuple):
    family: Family
    procedure: str
    slices: int
    tolerance: float

    def __call__(self, region: Region, trials: Array, hint: Hint | None = None, near: Array | None = None) -> Scores:
        points = max(trials.shape[-1], section.count_points(region.materials) if trials.shape[-1] == 1 else 1)
        pieces = min(trials.shape[1], trials.shape[1] * points * self.slices // IN_CACHE + 1)
        if pieces == 1:
            return self._scores(region, trials, hint, near)
        found = [self._scores(region, piece, hint, near) for piece in np.array_split(trials, pieces, axis=1)]
        # Surfaces that meet nothing random have one column for all the points.
        width = max(row.shape[1] for scores in found for row in scores)
        rows = ([np.broadcast_to(row, (len(row), width)) for row in parts] for parts in zip(*found, strict=True))
        return Scores(*map(np.concatenate, rows))

    def _scores(self, region: Region, trials: Array, hint: Hint | None, near: Array | None) -> Scores:
        surface, penalty = self.family.surface(region, trials, self.slices)
        body = statics.free_body(region.materials, slices.cut(region.geometry, surface))
        found = procedures.solve(body, self.procedure, self.tolerance, hint, near)
        possible, solved = surface.valid & found.driven, admissibility.is_true_root(surface, found)
        value = found.fs * (1 + penalty + admissibility.penalty(surface, found))
        value = np.where(solved & (found.least_m >= LEAST_M) & (value < np.inf), value, np.inf)
        stand_in = admissibility.stand_in(surface, found)
        stands_in = stand_in * (1 + penalty) < value
        value, fs = np.where(stands_in, stand_in * (1 + penalty), value), np.where(stands_in, stand_in, found.fs)
        gain, ratio = (np.where(solved, *pair) for pair in zip(found.hint, _NO_HINT, strict=True))
        return Scores(
            np.where(possible, value, np.inf), fs, gain, ratio, np.where(possible & ~solved, found.guess, np.inf)
        )
