"""The procedures of slices. Each is solved by Newton's method, and differentiated at its root."""

from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, clip, constant, namespace
from geobeta_slope.mechanics import bishop_janbu as simplified
from geobeta_slope.mechanics import spencer_morgenstern_price as rigorous
from geobeta_slope.mechanics.spencer_morgenstern_price import Jacobian
from geobeta_slope.mechanics.statics import FreeBody

RIGOROUS = ("spencer", "morgenstern_price")
LEAST_M = 0.2
"""The usual limit on m-alpha, below which the normal force on a slice near the toe is not credible."""


class Hint(NamedTuple):
    """A start for a rigorous procedure, from a like surface: its factor over the simplified one, and λ."""

    gain: Array
    ratio: Array


class Solution(NamedTuple):
    """``driven`` is false if nothing pushes the mass, and ``collapsed`` true if it has no strength left.

    ``guess`` is by Bishop or Janbu, which a rigorous procedure starts from. ``ratio`` and ``jacobian`` are of that one.
    """

    fs: Array
    driven: Array
    converged: Array
    collapsed: Array
    least_m: Array
    guess: Array
    guess_converged: Array
    ratio: Array
    jacobian: Jacobian | None

    @property
    def credible(self) -> Array:
        """Bishop's and Janbu's factors are near a rigorous one or below it. One far below them is a false root."""
        return self.fs > 0.9 * self.guess

    @property
    def hint(self) -> Hint:
        return Hint(self.fs / self.guess, self.ratio)


def solve(
    body: FreeBody, procedure: str, tolerance: float, hint: Hint | None = None, near: Array | None = None
) -> Solution:
    """Without a derivative. The iteration ends after a step from within ``tolerance``, so the error is its square.

    The factor is known to be ``near`` that given.
    """
    xp = namespace(body.bases.X)
    body, is_rigorous = constant(xp, body), procedure in RIGOROUS
    balance, driven = simplified.balance(body, procedure)
    hopeless = ~(driven & body.surface.valid)
    guess, guessed, collapsed = simplified.root(balance, hopeless, (100 if is_rigorous else 10) * tolerance, near)
    zero = xp.zeros_like(guess)
    if not is_rigorous:
        fs = guess * _correction(body) if procedure == "janbu_corrected" else guess
        least_m = xp.where(collapsed, 1.0, simplified.least_m(balance, body, guess))
        return Solution(fs, driven, guessed, collapsed, least_m, guess, guessed, zero, None)
    if hint is None:
        steepness = body.surface.Y[-1] / body.surface.X[-1]
        hint = Hint(zero + (1.0 if body.surface.circle else 1.05), clip(0.6 * steepness, 0.05, 0.6))
    # Where there is no strength left, the simplified factor is as good as any.
    collapsed = guess < 5 * simplified.COLLAPSED
    forces = rigorous.balance(body, procedure == "spencer")
    k = 1 / xp.maximum(guess * hint.gain, simplified.COLLAPSED)
    found = rigorous.root(forces, k, zero + hint.ratio, hopeless | collapsed, tolerance)
    least_m = xp.where(collapsed, 1.0, rigorous.least_m(forces, found.k, found.ratio))
    fs, converged = xp.where(collapsed, guess, 1 / found.k), collapsed | (found.converged & (least_m > 0))
    return Solution(fs, driven, converged, collapsed, least_m, guess, guessed, found.ratio, Jacobian(*found[2:6]))


def differentiable(body: FreeBody, procedure: str, solution: Solution, wholly: bool = False) -> Solution:
    """The same, with the derivative of one more Newton step from the root, which is the implicit function's.

    The factor has it; and ``wholly``, all else about a rigorous root too.
    """
    xp = namespace(body.bases.X)

    def change(value: Array) -> Array:
        return value - constant(xp, value)

    if solution.jacobian is None:
        value, slope = simplified.factor(simplified.balance(body, procedure)[0], solution.guess)
        rate = xp.where(solution.collapsed, 1.0, xp.maximum(1 - constant(xp, slope), 0.05))
        fs = solution.guess + change(value) / rate
        return solution._replace(fs=fs * _correction(body) if procedure == "janbu_corrected" else fs)
    forces, k = rigorous.balance(body, procedure == "spencer"), 1 / solution.fs
    move_k, move_ratio = solution.jacobian.step(*map(change, rigorous.imbalance(forces, k, solution.ratio)))
    k, ratio = k + xp.where(solution.collapsed, 0.0, move_k), solution.ratio + move_ratio
    if not wholly:
        return solution._replace(fs=1 / k)
    jacobian, least_m = rigorous.linearized(forces, k, ratio)[2], rigorous.least_m(forces, k, ratio)
    return solution._replace(fs=1 / k, ratio=ratio, least_m=least_m, jacobian=jacobian)


def _correction(body: FreeBody) -> Array:
    """Janbu's f0 = 1 + b (d/L - 1.4 (d/L)²), which is held at its peak for deeper surfaces."""
    xp, surface = namespace(body.bases.X), body.surface
    X, Y = surface.X[-1], surface.Y[-1]
    depth = clip((surface.X * Y - surface.Y * X).max(axis=0) / (X * X + Y * Y), 0.0, 1 / 2.8)
    no_friction, no_cohesion = ((value + np.zeros((1, 1, 1)) == 0).all(axis=0) for value in body.strength[1:])
    return 1 + xp.where(no_friction, 0.69, xp.where(no_cohesion, 0.31, 0.5)) * (depth - 1.4 * depth**2)
