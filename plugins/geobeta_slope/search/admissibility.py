"""Which solutions a search may believe.

Left free, a search among polylines finds the shapes on which a rigorous procedure is least true. Soil must shear between
slices to move along a bent surface, and on some shapes the moments balance with no such shear, or with it reversed.
Others lie where two roots meet and vanish, and the factor there depends on the last digit of a moment. Both can be 10%
below what finite elements give. Penalties keep the search away from them; their limits were set by that comparison.
"""

from geobeta_slope.arrays import Array, clip, dot, middles, namespace, stacked, steps
from geobeta_slope.procedures import LEAST_M, Solution
from geobeta_slope.surfaces import Surface

_LEAST_LIFT, _STEEP = 0.27, 1 / 3
"""The share that shear between slices must add to the factor, for each unit of the surface's mean sag over its chord.

That holds from a chord so steep; below it, the demand falls with the square, to nothing on level ground.
"""
_MOST_SENSITIVE = 20.0
_LEAST_RATIO = -0.1
_STIFFNESS = 20.0


def squared(excesses: Array) -> Array:
    """The penalty for passing limits by so much, along the first axis: 0.2% for 0.01."""
    excesses = namespace(excesses).maximum(excesses, 0.0)
    return _STIFFNESS * dot(excesses, excesses)


def _sensitivity(solution: Solution) -> Array:
    """The relative change of the factor with the moment that is left over. It is negative at the true root."""
    assert solution.jacobian is not None
    p, q, r, s = solution.jacobian
    return -q * solution.fs / (p * s - q * r)


def is_true_root(surface: Surface, solution: Solution) -> Array:
    believed = solution.converged & solution.credible
    if surface.circle is not None or solution.jacobian is None:
        return believed
    return believed & (solution.collapsed | ((solution.ratio > _LEAST_RATIO) & (_sensitivity(solution) < 1)))


def penalty(surface: Surface, solution: Solution) -> Array | float:
    if surface.circle is not None:
        return 0.0
    xp, excesses = namespace(solution.fs), [3 * (1.1 * LEAST_M - solution.least_m)]
    if solution.jacobian is not None:
        X, Y = surface.X[-1], surface.Y[-1]
        sag = (X * Y / 2 - dot(steps(surface.X), middles(surface.Y))) / (X * X + Y * Y)
        lift = solution.ratio * solution.fs * solution.jacobian.q / solution.jacobian.p
        sensitivity = xp.maximum(xp.abs(_sensitivity(solution)), 1.0)
        excesses += [
            2 * (_LEAST_LIFT * sag * clip(surface.top / (_STEEP * X), 0.0, 1.0) ** 2 - lift),
            0.3 * _LEAST_RATIO - solution.ratio,
        ]
        excesses.append(0.1 * xp.log(sensitivity / _MOST_SENSITIVE))
    return xp.where(solution.collapsed, 0.0, squared(stacked(xp, excesses)))
