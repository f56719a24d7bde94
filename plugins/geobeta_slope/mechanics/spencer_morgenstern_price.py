"""The procedures that balance both forces and moments: Spencer's, and Morgenstern and Price's with a half sine.

The shear between slices is λ f(X) times the thrust E. Let k = 1 / F, and let the loads on a slice, W among them, have
the parts N0 normal to its base and D along it. Where f = 1 and the thrust grows by ΔE, the forces on the base are

    N = N0 + ΔE (λ cos α - sin α),        S = D + ΔE (cos α + λ sin α).

Mohr and Coulomb's S = k (c l + (N - u l) tan φ) then gives, with R = c l + (N0 - u l) tan φ,

    ΔE = (k R - D) / m,        m = mα + λ nα,        mα = cos α + k tan φ sin α,        nα = sin α - k tan φ cos α.

These are Eq. 23 and 24 of xslope's spencer.md, with λ = tan θ and ΔE = -Q cos θ. Newton's method finds the k and λ that
leave no force and no moment over.
"""

import functools
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, dot, iterate, joined, namespace, steps
from geobeta_slope.mechanics.slices import Bases
from geobeta_slope.mechanics.statics import FreeBody
from geobeta_slope.mechanics.surfaces import Forces, Surface

_DIFFERENCE = 1e-7  # in k and λ, for Morgenstern and Price's derivatives
# On a plane in cohesionless soil every λ is a root. A nudge to the moment's derivative keeps the matrix regular.
_NUDGE, _NUDGE_OF_DIFFERENCES = 1e-10, 1e-7
# One step may take this share off any m, so that all stay positive, and change k and λ by so much.
_MOST_OF_M, _MOST_OF_K = 0.7, 0.4
_MOST_RATIO_STEP, _MOST_OF_RATIO = 0.3, 0.5
_LAST_STEP = 20  # tolerances, by which k may still change at a root
_STEEPEST_RATIO = 20  # beyond this λ the forces between slices are all but vertical, and no root is near
# A search, whose tolerance is loose, gives up sooner on a surface without a root.
_TIGHT, _MOST_STEPS, _MOST_STEPS_IN_SEARCH = 1e-7, 30, 9


class Balance(NamedTuple):
    """``resisting`` is R, and ``driving`` D. The loads' ``moment`` is about the middles of their bases.

    Passive forces are divided by F, so they add k² ``passive`` to k R - D, and k ``relief`` to the moment.
    ``load`` and ``size`` make the imbalances pure numbers. ``f`` is at the slices' edges, or None for Spencer's f = 1.
    """

    X: Array
    Y: Array
    cos: Array
    sin: Array
    tan_phi_cos: Array
    tan_phi_sin: Array
    resisting: Array
    driving: Array
    passive: Array | None
    moment: Array
    relief: Array | None
    load: Array
    size: Array
    f: Array | None


class Jacobian(NamedTuple):
    """The derivatives of the imbalances by k, and by the ``ratio`` λ."""

    force_by_k: Array
    force_by_ratio: Array
    moment_by_k: Array
    moment_by_ratio: Array

    @property
    def determinant(self) -> Array:
        return self.force_by_k * self.moment_by_ratio - self.force_by_ratio * self.moment_by_k

    def step(self, force: Array, moment: Array) -> tuple[Array, Array]:
        """Newton's, in k and λ, by Cramer's rule."""
        scale = 1 / self.determinant
        move_k = (self.force_by_ratio * moment - self.moment_by_ratio * force) * scale
        return move_k, (self.moment_by_k * force - self.force_by_k * moment) * scale


class Linearized(NamedTuple):
    """The imbalances and their derivatives. ``m_by_ratio`` is the relative growth of each m with λ."""

    force: Array
    moment: Array
    jacobian: Jacobian
    m_by_ratio: Array


class Root(NamedTuple):
    """It is flat, as ``iterate`` needs."""

    k: Array
    ratio: Array
    force_by_k: Array
    force_by_ratio: Array
    moment_by_k: Array
    moment_by_ratio: Array
    converged: Array
    abandoned: Array
    done: Array

    @property
    def jacobian(self) -> Jacobian:
        return Jacobian(self.force_by_k, self.force_by_ratio, self.moment_by_k, self.moment_by_ratio)


def _resolved(forces: Forces, bases: Bases) -> tuple[Array, Array, Array]:
    """N0 = down cos α - out sin α; D = down sin α + out cos α; and the moment about the middles of the bases."""
    normal, along = forces.down * bases.cos, forces.down * bases.sin
    shift = -dot(forces.down, bases.X)
    if len(forces.out) > 1:
        normal, along = normal - forces.out * bases.sin, along + forces.out * bases.cos
        shift = shift + dot(forces.out, bases.Y)
    return normal, along, forces.moment + shift


def _half_sine(surface: Surface) -> Array:
    """The interslice function f = sin(π X / L), over the slide's width L."""
    return namespace(surface.X).sin(np.pi * surface.X / surface.X[-1])


def balance(body: FreeBody, procedure: str) -> Balance:
    xp, bases, surface, tan_phi = namespace(body.bases.X), body.bases, body.surface, body.strength.tan_phi
    normal, driving, moment = _resolved(body.active, bases)
    resisting = body.strength.intercept * bases.length + tan_phi * normal
    passive = relief = None
    if body.passive is not None:
        normal, along, relief = _resolved(body.passive, bases)
        passive = tan_phi * normal
        resisting = resisting - along
    return Balance(
        *(bases.X, bases.Y, bases.cos, bases.sin, tan_phi * bases.cos, tan_phi * bases.sin),
        *(resisting, driving, passive, moment, relief),
        load=xp.abs(body.active.down).sum(axis=0),
        size=surface.X[-1] + xp.abs(surface.Y[-1]),
        f=None if procedure == "spencer" else _half_sine(surface),
    )


def _m_and_n_alpha(balance: Balance, k: Array) -> tuple[Array, Array]:
    return balance.cos + k * balance.tan_phi_sin, balance.sin - k * balance.tan_phi_cos


def _surplus_and_moment(balance: Balance, k: Array) -> tuple[Array, Array]:
    """k R - D, and the moment of the loads, each with the passive forces."""
    resisting = balance.resisting if balance.passive is None else balance.resisting + k * balance.passive
    moment = balance.moment if balance.relief is None else balance.moment + k * balance.relief
    return k * resisting - balance.driving, moment


def _thrusts(surplus: Array, m_left: Array, m_right: Array) -> Array:
    """E at each edge, from 0 at the toe: E_right = (E_left m_left + k R - D) / m_right, summed in closed form."""
    xp = namespace(surplus, m_left)
    carried = xp.cumprod(m_left / m_right, axis=0)
    return joined(xp, [np.zeros((1, 1, 1)), carried * xp.cumsum(surplus / (m_right * carried), axis=0)])


def imbalance(balance: Balance, k: Array, ratio: Array) -> tuple[Array, Array]:
    """What is left over: the force Σ ΔE, and the moment of the loads + Σ (Y ΔE - X Δ(λ f E))."""
    m_alpha, n_alpha = _m_and_n_alpha(balance, k)
    surplus, moment = _surplus_and_moment(balance, k)
    if (f := balance.f) is None:
        growth = surplus / (m_alpha + ratio * n_alpha)
        shear = ratio * growth
    else:
        thrust = _thrusts(surplus, m_alpha + ratio * f[:-1] * n_alpha, m_alpha + ratio * f[1:] * n_alpha)
        growth, shear = steps(thrust), ratio * steps(f * thrust)
    turning = moment + dot(growth, balance.Y) - dot(shear, balance.X)
    return growth.sum(axis=0) / balance.load, turning / (balance.load * balance.size)


def linearized(balance: Balance, k: Array, ratio: Array) -> Linearized:
    return _spencer(balance, k, ratio) if balance.f is None else _by_differences(balance, k, ratio, balance.f)


def _spencer(balance: Balance, k: Array, ratio: Array) -> Linearized:
    """With f = 1 each ΔE has the lever arm Y - λ X, and the derivatives of (k R - D) / m are exact."""
    m_alpha, n_alpha = _m_and_n_alpha(balance, k)
    surplus, moment = _surplus_and_moment(balance, k)
    per_m = 1 / (m_alpha + ratio * n_alpha)
    arm = balance.Y - ratio * balance.X
    growth, m_by_ratio = surplus * per_m, n_alpha * per_m
    surplus_by_k = balance.resisting if balance.passive is None else balance.resisting + 2 * k * balance.passive
    by_k = (surplus_by_k - growth * (balance.tan_phi_sin - ratio * balance.tan_phi_cos)) * per_m
    against_ratio = growth * m_by_ratio
    per_force, per_moment = 1 / balance.load, 1 / (balance.load * balance.size)
    jacobian = Jacobian(
        per_force * by_k.sum(axis=0),
        -per_force * against_ratio.sum(axis=0),
        per_moment * (dot(by_k, arm) if balance.relief is None else dot(by_k, arm) + balance.relief),
        _NUDGE - per_moment * (dot(against_ratio, arm) + dot(growth, balance.X)),
    )
    return Linearized(per_force * growth.sum(axis=0), per_moment * (moment + dot(growth, arm)), jacobian, m_by_ratio)


def _by_differences(balance: Balance, k: Array, ratio: Array, f: Array) -> Linearized:
    force, moment = imbalance(balance, k, ratio)
    moved = imbalance(balance, k + _DIFFERENCE, ratio), imbalance(balance, k, ratio + _DIFFERENCE)
    force_by_k, force_by_ratio = ((there - force) / _DIFFERENCE for there, _ in moved)
    moment_by_k, moment_by_ratio = ((there - moment) / _DIFFERENCE for _, there in moved)
    jacobian = Jacobian(force_by_k, force_by_ratio, moment_by_k, moment_by_ratio + _NUDGE_OF_DIFFERENCES)
    m_alpha, n_alpha = _m_and_n_alpha(balance, k)
    growth_of_m = n_alpha * f[1:]
    return Linearized(force, moment, jacobian, growth_of_m / (m_alpha + ratio * growth_of_m))


def _newton(balance: Balance, state: Root, tolerance: float) -> Root:
    """A step that is cut back to keep every m positive, and to stay near."""
    xp, k, ratio = namespace(state.k), state.k, state.ratio
    force, moment, jacobian, m_by_ratio = linearized(balance, k, ratio)
    move_k, move_ratio = jacobian.step(force, moment)
    of_m = -move_ratio * xp.where(move_ratio > 0, m_by_ratio.min(axis=0), m_by_ratio.max(axis=0)) / _MOST_OF_M
    of_k = xp.abs(move_k) / (_MOST_OF_K * k)
    of_ratio = xp.abs(move_ratio) / (_MOST_RATIO_STEP + _MOST_OF_RATIO * xp.abs(ratio))
    cut = xp.maximum(xp.maximum(of_m, xp.maximum(of_k, of_ratio)), 1.0)
    converged = (xp.maximum(xp.abs(force), xp.abs(moment)) < tolerance) & (xp.abs(move_k) < _LAST_STEP * tolerance * k)
    k, ratio = k + move_k / cut, ratio + move_ratio / cut
    abandoned = state.abandoned | ~(xp.abs(ratio) < _STEEPEST_RATIO)
    return Root(k, ratio, *jacobian, converged & ~abandoned, abandoned, converged | abandoned)


def root(balance: Balance, k: Array, ratio: Array, hopeless: Array, tolerance: float) -> Root:
    never = namespace(k).zeros(k.shape, bool)
    start = Root(k, ratio, k, 0 * k, 0 * k, k, converged=never, abandoned=hopeless | never, done=never)
    most = _MOST_STEPS if tolerance < _TIGHT else _MOST_STEPS_IN_SEARCH
    return iterate(functools.partial(_newton, tolerance=tolerance), balance, start, most)


def least_m(balance: Balance, k: Array, ratio: Array) -> Array:
    """Among the slices whose bases rise towards the toe, and any where it is negative."""
    m_alpha, n_alpha = _m_and_n_alpha(balance, k)
    m = m_alpha + (ratio if balance.f is None else ratio * balance.f[1:]) * n_alpha
    return namespace(m).where((balance.sin < 0) | (m <= 0), m, 1.0).min(axis=0)
