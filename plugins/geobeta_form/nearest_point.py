"""The nearest design point: a search, and further searches wherever its checks show it to be wrong."""

import math

import numpy as np

import geobeta as gb
from geobeta_form import design_point, hlrf_sqp
from geobeta_form.design_point import Found
from geobeta_form.hlrf_sqp import Settings, Status

_RESTARTS = 6


def nearest(space: gb.Space, settings: Settings, start: np.ndarray | None = None) -> Found:
    search = design_point.solver(space, settings)
    origin_g = math.inf if start is None else float(space.g(np.zeros((1, space.dimension)))[0])
    found = search(start, origin_g)
    robust = settings.algorithm == "robust"
    if space.exact and (found.stepped or (robust and found.status == Status.FLAT)):
        space.use_differences()
        found = search(start, origin_g)
    if not robust:
        return found
    if found.status not in (Status.CONVERGED, Status.LIMIT) and space.seconds < design_point.COSTLY:
        others = [search(point, found.first_g) for point in crossings(space, found.first_g, 3)]
        found = min(
            (item for item in others if item.status == Status.CONVERGED), key=lambda item: abs(item.beta), default=found
        )
    for _ in range(_RESTARTS):
        if found.status != Status.CONVERGED or found.nearer is None:
            break
        other = search(found.nearer, found.first_g)
        if other.status != Status.CONVERGED or abs(other.beta) >= abs(found.beta):
            break
        found = other
    return found


def crossings(space: gb.Space, origin_g: float, most: int) -> list[np.ndarray]:
    """Points on the other side of the surface from the origin, nearest first, on a few shells."""
    directions = hlrf_sqp.spread_directions(16, space.dimension)
    points = np.concatenate([radius * sign * directions for radius in (1, 2, 3, 4.5, 7) for sign in (1, -1)])
    values = space.g(points)
    return list(points[values < 0 if origin_g > 0 else values > 0][:most])


def trouble(found: Found, settings: Settings) -> str:
    """Why a search is no answer, and what to change. Empty if it is one."""
    sampling = 'Use the method "auto", which samples.'
    if found.status == Status.CONVERGED:
        if found.nearer is not None and settings.algorithm == "robust":
            return (
                f"the point found, at distance {abs(found.beta):.3g}, is not the nearest, and the nearest has no "
                f"gradient to follow. {sampling}"
            )
        return ""
    if found.status == Status.NO_SURFACE:
        what = "failure" if found.first_g > 0 else "safe point"
        return (
            f"no {what} was found: g levels off without reaching zero, so it may never do so within the "
            "variables' ranges."
        )
    cure = sampling if settings.algorithm == "robust" else 'Use algorithm = "robust".'
    if found.status == Status.LIMIT:
        return (
            f"it reached its limit of {settings.max_iterations} iterations without converging. "
            f"Raise max_iterations. {cure}"
        )
    if found.status == Status.STALLED:
        return (
            "it did not converge: no step brings it nearer a design point, so g may have a corner, jumps or "
            f"noise, or no failure point at all. Write max() of several margins as a parallel system. {cure}"
        )
    if found.status == Status.UNDEFINED:
        return f"g or its gradient is not a number at a point on the way. {cure}"
    return (
        "no failure point was found: g has no usable gradient near the start. "
        f"Check that it depends on a random variable. {cure}"
    )
