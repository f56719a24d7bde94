"""How far from the origin a limit state is shown to keep its sign, when no design point was found."""

import math

import numpy as np

import geobeta as gb
from geobeta_form.design_point import COSTLY, Found
from geobeta_form.hlrf_sqp import spread_directions

RADII = (10.0, 8.0, 7.0, 6.0, 5.5, 5.0, 4.5, 4.0, 3.5, 3.0, 2.5)


def crossed(search: Found) -> float:
    """The least distance at which a search met the surface, or went beyond it."""
    met = [r for r, g in zip(*search.history, strict=True) if (g > 0) != (search.first_g > 0)]
    if search.history[1] and abs(search.history[1][-1]) < 0.05 * search.slope:
        met.append(search.history[0][-1])
    return min([*met, math.hypot(*search.nearer) if search.nearer else math.inf])


def clearance(space: gb.Space, within: float = math.inf) -> float:
    """A radius in u within which no failure was found; or no safe point, if it is negative. It is 0 if there is none.

    It is infinite if g never changed. Shells of points find a broad region, and a descent from the lowest a narrow one.
    """
    n, count = space.dimension, 64 if space.seconds < 1e-4 else 8 if space.seconds < COSTLY else 2
    directions = np.concatenate([np.eye(n)[: count // 2], spread_directions(count, n)])
    directions = np.concatenate([directions, -directions])
    at_origin = float(space.g(np.zeros((1, n)))[0])
    sign = 1.0 if at_origin > 0 else -1.0

    def keeps_sign(g: np.ndarray | float) -> bool:
        return bool(np.all(np.greater(g, 0) == (sign > 0)))

    clear, is_constant, lowest = 0.0, True, np.zeros(n)
    for radius in (1.0, *RADII[::-1]) if space.seconds < COSTLY else RADII[::-2]:
        if radius > within:
            break
        points = radius * directions
        values = space.g(points)
        if is_constant := is_constant and bool((values == at_origin).all()):
            # Nothing leads a descent, and in many dimensions a shell seldom meets even a half-space. This does.
            points = radius / 2 * np.random.default_rng(n).standard_normal((4 * count, n))
            values = space.g(points)
            is_constant = bool((values == at_origin).all())
        if not keeps_sign(values):
            break
        if not is_constant:
            starts = [points[np.argmin(sign * values)], radius / (clear or 1.0) * lowest][: 1 + bool(lowest.any())]
            g, lowest = min((_descend(space, sign, start, radius) for start in starts), key=lambda end: sign * end[0])
            if not keeps_sign(g):
                break
        clear = radius
    return sign * (math.inf if is_constant and clear == RADII[0] else clear) if math.isfinite(at_origin) else 0.0


def _descend(space: gb.Space, sign: float, u: np.ndarray, radius: float) -> tuple[float, np.ndarray]:
    """The least of sign × g on the sphere, and where: by turning against the gradient, less after each rise."""
    (g, gradient), share = space.gradient(u), 1.0
    for _ in range(6 if space.seconds < COSTLY else 2):
        if not (sign * g > 0 and 0 < (slope := np.linalg.norm(gradient)) < math.inf):
            break
        trial = (1 - share) * u / radius - share * sign * gradient / slope
        trial *= radius / (np.linalg.norm(trial) or 1.0)
        if np.linalg.norm(trial - u) < 0.01 * radius:
            break
        found = space.gradient(trial)
        if sign * found[0] < sign * g:
            u, (g, gradient) = trial, found
        elif math.isnan(found[0]):
            return -1.0, trial  # which counts as failure
        else:
            share /= 3
    return (-1.0 if math.isnan(g) else g), u
