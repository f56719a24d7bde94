"""The factor of safety F = shear strength / shear stress at equilibrium (USACE, 2003, Eq. C-1), by any procedure.

Each is solved by Newton's method, and differentiated at its root.
"""

from typing import NamedTuple

from geobeta_slope.arrays import Array, clip, constant, namespace
from geobeta_slope.mechanics import bishop_janbu as simplified, spencer_morgenstern_price as rigorous
from geobeta_slope.mechanics.spencer_morgenstern_price import Jacobian
from geobeta_slope.mechanics.statics import FreeBody
from geobeta_slope.mechanics.surfaces import Surface

RIGOROUS = ("spencer", "morgenstern_price")
LEAST_M = 0.2
"""The usual limit on m-alpha, below which the normal force on a slice near the toe is not credible."""
_CREDIBLE = 0.9  # the least share of the simplified factor that a true rigorous one has
_LOOSER, _LOOSER_AS_START = 10, 100  # tolerances of a simplified factor: as the answer, and as a rigorous one's start
_NEARLY_COLLAPSED = 5 * simplified.COLLAPSED  # with so little strength, the simplified factor is as good as any
POLYLINE_GAIN = 1.05  # a first guess at a rigorous factor over Janbu's
_RATIO_PER_SLOPE, _FIRST_RATIOS = 0.6, (0.05, 0.6)  # a first guess at λ from the chord's slope, and its range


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
        return self.fs > _CREDIBLE * self.guess

    @property
    def hint(self) -> Hint:
        return Hint(self.fs / self.guess, self.ratio)


def solve(
    body: FreeBody, procedure: str, tolerance: float, hint: Hint | None = None, near: Array | None = None
) -> Solution:
    """Without a derivative. The iteration ends after a step from within ``tolerance``, so the error is its square.

    The factor is known to be ``near`` that given.
    """
    xp, is_rigorous = namespace(body.bases.X), procedure in RIGOROUS
    body = constant(xp, body)
    balance, driven = simplified.balance(body, procedure)
    hopeless = ~(driven & body.surface.valid)
    looser = _LOOSER_AS_START if is_rigorous else _LOOSER
    guess, guessed, collapsed = simplified.root(balance, hopeless, looser * tolerance, near)
    zero = xp.zeros_like(guess)
    if not is_rigorous:
        least_m = xp.where(collapsed, 1.0, simplified.least_m(balance, body, guess))
        fs = _corrected(guess, body, procedure)
        return Solution(fs, driven, guessed, collapsed, least_m, guess, guessed, zero, None)
    hint = hint or _first_hint(body.surface, zero)
    collapsed = guess < _NEARLY_COLLAPSED
    forces = rigorous.balance(body, procedure)
    k = 1 / xp.maximum(guess * hint.gain, simplified.COLLAPSED)
    found = rigorous.root(forces, k, zero + hint.ratio, hopeless | collapsed, tolerance)
    least_m = xp.where(collapsed, 1.0, rigorous.least_m(forces, found.k, found.ratio))
    fs = xp.where(collapsed, guess, 1 / found.k)
    converged = collapsed | (found.converged & (least_m > 0))
    return Solution(fs, driven, converged, collapsed, least_m, guess, guessed, found.ratio, found.jacobian)


def _corrected(fs: Array, body: FreeBody, procedure: str) -> Array:
    return fs * simplified.janbu_correction(body) if procedure == "janbu_corrected" else fs


def _first_hint(surface: Surface, zero: Array) -> Hint:
    ratio = clip(_RATIO_PER_SLOPE * (surface.Y[-1] / surface.X[-1]), *_FIRST_RATIOS)
    return Hint(zero + (1.0 if surface.circle else POLYLINE_GAIN), ratio)


def differentiable(body: FreeBody, procedure: str, solution: Solution, wholly: bool = False) -> Solution:
    """The same, with the derivative of one more Newton step from the root, which is the implicit function's.

    The factor has it; and ``wholly``, all else about a rigorous root too.
    """
    xp = namespace(body.bases.X)

    def change(value: Array) -> Array:
        return value - constant(xp, value)

    if solution.jacobian is None:
        balance, _ = simplified.balance(body, procedure)
        value, slope = simplified.factor(balance, solution.guess)
        rate = xp.where(solution.collapsed, 1.0, xp.maximum(1 - constant(xp, slope), simplified.LEAST_RATE))
        return solution._replace(fs=_corrected(solution.guess + change(value) / rate, body, procedure))
    forces, k = rigorous.balance(body, procedure), 1 / solution.fs
    move_k, move_ratio = solution.jacobian.step(*map(change, rigorous.imbalance(forces, k, solution.ratio)))
    k, ratio = k + xp.where(solution.collapsed, 0.0, move_k), solution.ratio + move_ratio
    if not wholly:
        return solution._replace(fs=1 / k)
    jacobian = rigorous.linearized(forces, k, ratio).jacobian
    return solution._replace(fs=1 / k, ratio=ratio, least_m=rigorous.least_m(forces, k, ratio), jacobian=jacobian)
