"""An interior-point method for stresses that balance a load and stay within Mohr-Coulomb cones.

Every point has three generalized stresses x, held by |x[1], x[2]| <= a(k) (c + t x[0]). Without a compliance it finds
the least share k of the strength that still carries the load, which is 1 / fs; the multipliers of equilibrium are then
the mechanism. With one it finds the stresses of least complementary energy at k = 1, and they are the displacements.

The steps are Mehrotra's, with Nesterov-Todd scaling. Stresses are eliminated point by point, which leaves one sparse
matrix with the shape of a stiffness matrix. k is an unknown of the same Newton system, so nothing is bisected. The
curvature that k brings is left out of that system, which keeps every step that of a convex problem.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

MOST_STEPS = 150
LEAST, MOST = 0.05, 50.0
"""The factors of safety between which a solution is sought."""
_MIRROR = np.array([[1.0], [-1.0], [-1.0]])
_UNIT = np.array([[1.0], [0.0], [0.0]])


class Points(NamedTuple):
    """``balance @ x.ravel()`` is the nodal force of the stresses x, which have shape (3, points).

    ``dilation`` is the tangent of that angle, ``reduced`` is 1 where the factor of safety divides the strength, and
    ``pressure`` is a rough x[0] to start from.
    """

    balance: Any
    c: np.ndarray
    t: np.ndarray
    dilation: np.ndarray
    reduced: np.ndarray
    pressure: np.ndarray
    compliance: np.ndarray

    def share(self, k: float, davis: float) -> np.ndarray:
        """a(k). Friction and dilation are reduced alike, and then ``davis`` of Davis's allowance is taken off."""
        own = np.where(self.reduced > 0, k, 1.0)
        friction, dilation = own * self.t, own * np.minimum(self.dilation, self.t)
        allowance = 1 / (np.sqrt((1 + friction**2) * (1 + dilation**2)) - friction * dilation)
        own = own * (1 - davis * (1 - allowance))
        return own / np.sqrt(1 + (own * self.t) ** 2)


class Solution(NamedTuple):
    """``flow`` is each point's plastic multiplier, and ``gap`` the relative distance to the optimum.

    ``early`` is y from well before the optimum, where all the mechanisms that are nearly critical still show.
    """

    k: float
    x: np.ndarray
    y: np.ndarray
    flow: np.ndarray
    gap: float
    early: np.ndarray


def _det(v: np.ndarray) -> np.ndarray:
    radius = np.hypot(v[1], v[2])
    return (v[0] - radius) * (v[0] + radius)


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.vstack([(a * b).sum(axis=0), a[0] * b[1:] + b[0] * a[1:]])


def _quotient(b: np.ndarray, a: np.ndarray) -> np.ndarray:
    head = (_MIRROR * a * b).sum(axis=0) / _det(a)
    return np.vstack([head, (b[1:] - head * a[1:]) / a[0]])


def _boost(w: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The hyperbolic rotation that takes the cone's axis to w."""
    inner = w[1] * v[1] + w[2] * v[2]
    return np.vstack([w[0] * v[0] + inner, v[1:] + (v[0] + inner / (1 + w[0])) * w[1:]])


def _room(v: np.ndarray, step: np.ndarray) -> float:
    """The longest multiple of the step that stays within every cone."""
    size = np.sqrt(_det(v))
    turned = _boost(_MIRROR * v / size, step) / size
    return 1 / max(float(np.max(np.hypot(turned[1], turned[2]) - turned[0])), 1e-12)


class _Stiffness:
    """Factorizes balance D balanceᵀ for ever new blocks D, in the order that the first factorization chose."""

    def __init__(self, balance: Any) -> None:
        self.balance, self.transposed = balance.tocsr(), balance.T.tocsr()
        count = balance.shape[1] // 3
        self.columns = np.tile((np.arange(count)[:, None] + count * np.arange(3)).ravel(), 3)
        self.order: Any = None

    def solver(self, blocks: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        middle = sparse.csr_array((blocks.transpose(0, 2, 1).ravel(), self.columns, np.arange(0, blocks.size + 1, 3)))
        matrix = self.balance @ (middle @ self.transposed)
        matrix.setdiag(matrix.diagonal() * (1 + 1e-14))
        options = {"diag_pivot_thresh": 0.0, "panel_size": 4, "options": {"SymmetricMode": True}}
        if self.order is None:
            factors = splu(matrix.T, permc_spec="MMD_AT_PLUS_A", **options)
            self.order = np.argsort(factors.perm_c)
            self.balance = self.balance[self.order]
            self.transposed = self.balance.T.tocsr()
            return factors.solve
        factors, back = splu(matrix.T, permc_spec="NATURAL", **options), np.argsort(self.order)
        return lambda right: factors.solve(right[self.order])[back]


def _inverse(diagonal: np.ndarray, rank_one: np.ndarray) -> np.ndarray:
    """Of diag(diagonal) + v vᵀ, by cofactors. The first entry of the diagonal may be negative."""
    (a, b, c), (p, q, r) = diagonal, rank_one
    first, second, third = b * c + b * r * r + c * q * q, a * c + a * r * r + c * p * p, a * b + a * q * q + b * p * p
    pq, pr, qr = -c * p * q, -b * p * r, -a * q * r
    return np.array([[first, pq, pr], [pq, second, qr], [pr, qr, third]]) / (a * first + b * c * p * p)


class _Newton:
    """The Newton system at one iterate, factorized."""

    def __init__(self, path: "_Path") -> None:
        self.path, s, z = path, path.s, path.z
        size_s, size_z = np.sqrt(_det(s)), np.sqrt(_det(z))
        unit_s, unit_z = s / size_s, z / size_z
        self.w = (unit_s + _MIRROR * unit_z) / np.sqrt(2 + 2 * (unit_s * unit_z).sum(axis=0))
        self.eta = np.sqrt(size_s / size_z)
        self.scaled = self.eta * _boost(self.w, z)
        # Without friction nothing holds the mean stress, and in rock hardly anything holds any. So each step pays a
        # little for changing them, which keeps the matrix in condition and leaves the optimum where it is.
        diagonal = path.compliance + 1e-3 * path.mu / path.scale**2 - _MIRROR * (path.G / self.eta) ** 2
        self.blocks = _inverse(diagonal, np.sqrt(2) * path.G * _MIRROR * self.w / self.eta)
        self.solve = path.stiffness.solver(self.blocks)
        if path.reducing:
            self.along_k = self._response(-path.G * self._curved(path.g), 0.0)
            self.rate = self._dual_change(self.along_k[0], path.g, 0.0)

    def _unscaled(self, v: np.ndarray) -> np.ndarray:
        return _boost(_MIRROR * self.w, v) / self.eta

    def _curved(self, v: np.ndarray) -> np.ndarray:
        return self._unscaled(self._unscaled(v))

    def _response(self, pull: np.ndarray, unbalanced: Any) -> tuple[np.ndarray, np.ndarray]:
        balance, local = self.path.points.balance, (self.blocks * pull).sum(axis=1)
        dy = self.solve(unbalanced - balance @ local.ravel())
        return local + (self.blocks * (balance.T @ dy).reshape(3, -1)).sum(axis=1), dy

    def _dual_change(self, dx: np.ndarray, shift: np.ndarray, aim: Any) -> float:
        path = self.path
        return float(np.sum(path.g * (aim - self._curved(path.G * dx + shift))))

    def step(self, centring: np.ndarray) -> tuple[Any, ...]:
        """The changes of x, y, k, s and z; and those of s and z in the scaled space."""
        path, target = self.path, _quotient(centring, self.scaled)
        aim = self._unscaled(target)
        dx, dy = self._response(path.G * (aim - self._curved(path.slack)) - path.unsteady, path.unbalanced)
        dk = 0.0
        if path.reducing:
            dk = (1 - np.sum(path.g * path.z) - self._dual_change(dx, path.slack, aim)) / self.rate
            dx, dy = dx + dk * self.along_k[0], dy + dk * self.along_k[1]
        ds = path.G * dx + path.g * dk + path.slack
        scaled_s = self._unscaled(ds)
        return dx, dy, dk, ds, self._unscaled(target - scaled_s), scaled_s, target - scaled_s


class _Path:
    """The iterate, and its residuals."""

    def __init__(self, points: Points, load: np.ndarray, davis: float, before: np.ndarray | None) -> None:
        self.points, self.load, self.davis, self.reducing = points, load, davis, before is None
        self.before = 0.0 if before is None else before
        self.compliance = 0.0 if before is None else points.compliance
        self.stiffness, count = _Stiffness(points.balance), len(points.c)
        self.k, self.y, self.x = 1.0, np.zeros(len(load)), _UNIT * points.pressure
        self.scale = np.where(points.pressure > 0, points.pressure, points.c)
        self.s = _UNIT * (points.c + (points.t + 0.1) * points.pressure)
        energy = 1.0 if self.reducing else float(np.sum(points.compliance * points.pressure**2))
        self.z = _UNIT * energy / count / self.s[0]

    def measure(self) -> float:
        """The relative distance to the optimum: the gap, or what the residuals are worth if that is more."""
        points, x, z, k = self.points, self.x, self.z, self.k
        a, strength = points.share(k, self.davis), points.c + points.t * x[0]
        slope = (points.share(k * (1 + 1e-7), self.davis) - a) / (1e-7 * k) if self.reducing else 0.0
        self.G = np.vstack([a * points.t, np.ones((2, len(a)))])
        self.g = _UNIT * slope * strength
        self.slack = np.vstack([a * strength, x[1:]]) - self.s
        self.unbalanced = self.load - points.balance @ x.ravel()
        elastic = self.compliance * (x - self.before)
        self.unsteady = elastic - (points.balance.T @ self.y).reshape(3, -1) - self.G * z
        gap = float(np.sum(self.s * z))
        self.mu = gap / len(a)
        worth = abs(self.unbalanced @ self.y) + np.abs(self.slack * z).sum() + abs(np.sum(self.unsteady * x))
        size = k if self.reducing else float(np.sum(self.compliance * x * x)) + 1e-300
        return max(max(gap, worth) / size, np.abs(self.unbalanced).sum() / np.abs(self.load).sum())

    def advance(self) -> None:
        newton = _Newton(self)
        scaled, square = newton.scaled, _product(newton.scaled, newton.scaled)
        *_, ds, dz = newton.step(-square)
        reach = min(1.0, _room(scaled, ds), _room(scaled, dz))
        # More centring than is usual: without it, a mechanism much smaller than the section takes twice the steps.
        centring = max(1 - reach, 1e-3) * self.mu * _UNIT - square - _product(ds, dz) * reach
        dx, dy, dk, ds, dz, scaled_s, scaled_z = newton.step(centring)
        length = min(1.0, 0.9 * _room(scaled, scaled_s), 0.9 * _room(scaled, scaled_z))
        length = min(length, 0.5 * self.k / abs(dk)) if dk else length
        self.x, self.y, self.k = self.x + length * dx, self.y + length * dy, self.k + length * dk
        self.s, self.z = self.s + length * ds, self.z + length * dz


@np.errstate(all="ignore")
def solve(points: Points, load: np.ndarray, davis: float, tolerance: float, before: Any = None) -> Solution:
    """The best iterate within ``MOST_STEPS``. ``before`` asks for an elastoplastic step from those stresses."""
    path, best, stalled = _Path(points, load, davis, before), None, 0
    for _ in range(MOST_STEPS):
        gap = path.measure()
        found = Solution(path.k, path.x, path.y, path.z[0], gap, best.early if best and best.gap < 0.02 else path.y)
        if not 0.25 / MOST < path.k < 4 / LEAST:
            return found._replace(gap=0.0)
        best, stalled = (found, 0) if best is None or gap < best.gap else (best, stalled + 1)
        if not gap > tolerance or stalled > (2 if best.gap < 1e-3 else 40):
            break
        try:
            path.advance()
        except RuntimeError:  # the matrix has become singular
            break
    assert best is not None
    return best
