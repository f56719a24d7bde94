"""Which solutions a search may believe.

Left free, a search among polylines finds the shapes on which a rigorous procedure is least true. Soil must shear
between slices to move along a bent surface, yet on some shapes the moments balance with no such shear, or with it
reversed. Others lie where two roots meet and vanish, and the factor there hangs on the last digit of a moment. Both can
be 10% or more below finite elements. Penalties keep the search away; their limits were fitted to that comparison.

Where stiff soil lies over a weak seam, much of the slide is in tension, and no block along the seam has a sound root.
Passing over them all would miss the mechanism, so Janbu's factor stands in, raised so that any sound root prevails.
"""

import numpy as np

from geobeta_slope.arrays import Array, dot, middles, namespace, stacked, steps
from geobeta_slope.mechanics.procedures import LEAST_M, Solution
from geobeta_slope.mechanics.spencer_morgenstern_price import Jacobian
from geobeta_slope.mechanics.surfaces import Surface

_LEAST_LIFT, _STEEP = 0.27, 1 / 3
"""The share that shear between slices must add to the factor, for each unit of the surface's mean sag over its chord.

That holds from a chord so steep, and falls with the square below it.
"""
_BEARING_LIFT, _LEVEL = 0.55, 0.15
"""The same under a load on level ground, fitted to Prandtl's factors. It fades out at a chord so steep."""
_MOST_SENSITIVE = 20.0  # beyond this, two roots are about to meet
_RAISED, _RAISED_BY_SAG = 1.04, 1.1
"""About 6% more than Janbu's own correction, which is as far as that falls below Spencer's sound roots."""
_LEAST_RATIO = -0.1  # below this λ the shear between slices is reversed, and the root is false
_PENALIZED_M, _PENALIZED_RATIO = 1.1 * LEAST_M, 0.3 * _LEAST_RATIO  # penalties begin short of the limits that refuse
_M_WEIGHT, _LIFT_WEIGHT, _SENSITIVITY_WEIGHT = 3, 2, 0.1  # of each excess, beside that of λ
_STIFFNESS = 20.0


def squared(excesses: Array) -> Array:
    """The penalty for passing limits by so much, along the first axis: 0.2% for 0.01."""
    excesses = namespace(excesses).maximum(excesses, 0.0)
    return _STIFFNESS * dot(excesses, excesses)


def _sensitivity(fs: Array, jacobian: Jacobian) -> Array:
    """The relative change of the factor with the moment that is left over. It is negative at the true root."""
    return -jacobian.force_by_ratio * fs / jacobian.determinant


def _lift(solution: Solution, jacobian: Jacobian) -> Array:
    """The share that shear between slices adds to the factor: (λ / F) dF/dλ, with the forces kept in balance."""
    return solution.ratio * solution.fs * jacobian.force_by_ratio / jacobian.force_by_k


def _least_lift(surface: Surface) -> Array:
    xp = namespace(surface.X)
    steepness = xp.maximum(surface.top / surface.X[-1], 0.0)
    on_slope, on_level = xp.minimum(steepness / _STEEP, 1.0), xp.maximum(1 - steepness / _LEVEL, 0.0)
    return _sag(surface) * (_LEAST_LIFT * on_slope**2 + _BEARING_LIFT * on_level**2)


def _sag(surface: Surface) -> Array:
    """The mean depth under the chord, over its length."""
    X, Y = surface.X[-1], surface.Y[-1]
    return (X * Y / 2 - dot(steps(surface.X), middles(surface.Y))) / (X * X + Y * Y)


def is_true_root(surface: Surface, solution: Solution) -> Array:
    believed = solution.converged & solution.credible
    if surface.circle is not None or solution.jacobian is None:
        return believed
    sound = (solution.ratio > _LEAST_RATIO) & (_sensitivity(solution.fs, solution.jacobian) < 1)
    return believed & (solution.collapsed | sound)


def raised(surface: Surface, janbu: Array) -> Array:
    return janbu * (_RAISED + _RAISED_BY_SAG * namespace(janbu).abs(_sag(surface)))


def stand_in(surface: Surface, solution: Solution) -> Array | float:
    """Infinite where there is none."""
    if surface.circle is not None or solution.jacobian is None:
        return np.inf
    return np.where(solution.guess_converged, raised(surface, solution.guess), np.inf)


def penalty(surface: Surface, solution: Solution) -> Array | float:
    """The share that is added to a polyline's factor for a root that is hard to believe."""
    if surface.circle is not None:
        return 0.0
    xp = namespace(solution.fs)
    excesses = [_M_WEIGHT * (_PENALIZED_M - solution.least_m)]
    if solution.jacobian is not None:
        sensitivity = xp.maximum(xp.abs(_sensitivity(solution.fs, solution.jacobian)), 1.0)
        excesses.append(_LIFT_WEIGHT * (_least_lift(surface) - _lift(solution, solution.jacobian)))
        excesses.append(_PENALIZED_RATIO - solution.ratio)
        excesses.append(_SENSITIVITY_WEIGHT * xp.log(sensitivity / _MOST_SENSITIVE))
    return xp.where(solution.collapsed, 0.0, squared(stacked(xp, excesses)))
