"""The lines that a mesh must follow, cut wherever they meet."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geobeta_fem.section import Section, level, nearest


class Outline(NamedTuple):
    """``segments`` has shape (n, 2, 2), and ``nail`` is the number of the nail that each belongs to, or -1.

    ``surface`` is the highest that the soil ever reaches, and ``marks`` are points that should be nodes.
    """

    segments: np.ndarray
    nail: np.ndarray
    surface: np.ndarray
    marks: np.ndarray
    tolerance: float

    def holds(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        x, y = points.T
        top = np.maximum(level(self.surface, x - margin), level(self.surface, x + margin))
        return (
            (x > self.surface[0, 0] - margin) & (x < self.surface[-1, 0] + margin) & (y > -margin) & (y < top + margin)
        )


def clipped(ground: np.ndarray, height: float, above: bool) -> np.ndarray:
    """The ground raised to a level, or cut down to it."""
    points = [ground[0]]
    for start, end in itertools.pairwise(ground):
        if (start[1] - height) * (end[1] - height) < 0:
            points.append(start + (end - start) * (height - start[1]) / (end[1] - start[1]))
        points.append(end)
    x, y = np.array(points).T
    return np.column_stack([x, np.maximum(y, height) if above else np.minimum(y, height)])


def of(section: Section, levels: Sequence[float] = (), dug: bool = False) -> Outline:
    """``levels`` bound the stages of a fill; or of an excavation, if ``dug``, where the first is the original
    ground."""
    ground, left, right = section.ground, section.left, section.right
    surface = clipped(ground, levels[0], True) if dug else ground
    lines = [ground, np.array([surface[0], (left, 0), (right, 0), surface[-1]])]
    lines += [clipped(ground, height, dug) for height in levels]
    for top in section.tops:
        lines.append(np.vstack([(min(left, top[0, 0]) - 1, top[0, 1]), top, (max(right, top[-1, 0]) + 1, top[-1, 1])]))
    owners = [-1] * sum(len(line) - 1 for line in lines)
    for index, (head, direction, _, given) in enumerate(section.nails):
        free = [] if given.bond_length is None else [given.length - given.bond_length]
        lines.append(head + np.array([0, *free, given.length])[:, None] * direction)
        owners += [index] * (len(free) + 1)
    edges = np.array([edge for strip in section.strips for edge in strip[:2] if left < edge < right])
    segments = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    marks = np.column_stack([edges, level(ground, edges)])
    return Outline(segments, np.array(owners), surface, marks, 0.002 * section.relief)


def _crossings(segments: np.ndarray) -> np.ndarray:
    start, run = segments[:, 0], segments[:, 1] - segments[:, 0]
    first, second = np.triu_indices(len(segments), 1)

    def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]

    turn, offset = cross(run[first], run[second]), start[second] - start[first]
    turn[np.abs(turn) < 1e-10] = np.nan
    here, there = cross(offset, run[second]) / turn, cross(offset, run[first]) / turn
    meet = (here > 0) & (here < 1) & (there > 0) & (there < 1)
    return start[first[meet]] + here[meet, None] * run[first[meet]]


def pieces(outline: Outline) -> tuple[np.ndarray, np.ndarray]:
    """The corners within the soil, and rows of two corners and the segment that they lie on.

    Corners nearer than the tolerance become one, and the earlier segment keeps its place.
    """
    segments, tolerance = outline.segments, outline.tolerance
    candidates = np.vstack([segments.reshape(-1, 2), outline.marks, _crossings(segments)])
    corners = np.zeros((0, 2))
    for point in candidates[outline.holds(candidates, tolerance)]:
        if not (np.linalg.norm(corners - point, axis=1) < tolerance).any():
            corners = np.vstack([corners, point])
    share, distance = nearest(corners, segments[:, 0], segments[:, 1])
    rows = []
    for index in range(len(segments)):
        on = np.flatnonzero(distance[:, index] < tolerance)
        on = on[np.argsort(share[on, index])]
        rows += [(min(pair), max(pair), index) for pair in itertools.pairwise(on)]
    found = np.array(rows).reshape(-1, 3)
    return corners, found[outline.holds(corners[found[:, :2]].mean(axis=1), tolerance)]
