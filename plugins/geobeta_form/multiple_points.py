"""The search for several design points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import geobeta as gb
from geobeta_form import design_point, hlrf_sqp
from geobeta_form.design_point import Found
from geobeta_form.hlrf_sqp import Settings, Status

_REACH = 2.0
"""A point this much further out than the nearest adds under about 1% to Pf."""


def design_points(space: gb.Space, settings: Settings, first: Found, most: int, starts: Sequence[Any]) -> list[Found]:
    """Up to ``most`` distinct local design points, nearest first.

    Searches start from the given points, and from those on shells around the origin that lie beyond the surface
    although no plane found so far says so.
    """
    search, n = design_point.solver(space, settings), space.dimension
    sign = 1.0 if first.first_g > 0 else -1.0
    found = [first] if first.status == Status.CONVERGED and first.nearer is None else []
    candidates = np.reshape(starts, (-1, n))
    if most > 1:
        candidates = np.concatenate([candidates, _beyond(space, sign, abs(first.beta) if found else 3.0, found)])
    patience = len(starts) + 8
    for _ in range(len(starts) + (3 * most if space.seconds < 1e-3 else most)):
        for point in found:
            candidates = candidates[sign * (candidates @ point.alpha - point.beta) < -0.05]
        if not len(candidates) or patience <= 0:
            break
        start, candidates = candidates[0], candidates[1:]
        # Starts in much the same direction would end in the same place.
        candidates = candidates[candidates @ start < 0.95 * np.linalg.norm(candidates, axis=1) * np.linalg.norm(start)]
        point = search(start, first.first_g)
        # A search that ends nowhere is long, and a sign that the next will too.
        patience -= 1 if point.status == Status.CONVERGED else 3
        if point.status == Status.CONVERGED and sign * point.beta > 0:
            if all(np.linalg.norm(np.subtract(point.u, other.u)) > 0.1 * max(1.0, abs(point.beta)) for other in found):
                found.append(point)
                patience += 1 + (len(found) <= most)
            if point.nearer is not None:
                candidates = np.concatenate([candidates, [point.nearer]])
    found.sort(key=lambda point: round(abs(point.beta), 5))
    return [point for point in found if abs(point.beta) <= abs(found[0].beta) + _REACH][:most]


def _beyond(space: gb.Space, sign: float, beta: float, found: list[Found]) -> np.ndarray:
    """Points on the other side of the surface, nearest first; then, in many dimensions, those that come closest."""
    n = space.dimension
    count = 256 if space.seconds < 1e-5 else 32 if space.seconds < design_point.COSTLY else 2
    directions = np.concatenate(
        [np.eye(n)[:count], hlrf_sqp.spread_directions(count, n), np.reshape([p.alpha for p in found], (-1, n))]
    )
    directions = np.concatenate([directions, -directions])
    radii = (beta + 0.5, beta + 1.2, beta + _REACH + 0.5) if space.seconds < design_point.COSTLY else (beta + 1.2,)
    points = np.concatenate([radius * directions for radius in radii])
    values = sign * space.g(points)
    outer = np.arange(len(points) - len(directions), len(points))
    # A direction in many dimensions seldom meets the surface, but a low g there still leads a search to it.
    low = outer[np.argsort(values[outer])][: len(outer) // 2] if n > 3 else outer[:0]
    return points[np.concatenate([np.flatnonzero(values < 0), low[values[low] >= 0]])]
