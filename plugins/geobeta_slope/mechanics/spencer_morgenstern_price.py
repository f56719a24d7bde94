"""The procedures that balance both forces and moments: Spencer's, and Morgenstern and Price's with a half sine.

The shear between slices is λ f(x) times the thrust, with f = 1 for Spencer. With k = 1 / F, the thrust grows across a
slice by

    Q = (k R - D) / m,        m = (cos α + k tan φ sin α) + λ (sin α - k tan φ cos α),

where D is the force along its base, and R the strength of that base under the slice's own loads.
"""

import functools
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, dot, iterate, joined, namespace, steps
from geobeta_slope.mechanics.statics import FreeBody
from geobeta_slope.mechanics.surfaces import Forces

_DIFFERENCE = 1e-7


class Balance(NamedTuple):
    """Passive forces are divided by F, so they add k² ``passive`` to k R - D, and k ``relief`` to the ``moment``.

    That moment is of the loads about the middles of their bases. ``scale`` and ``size`` make the imbalances pure
    numbers. ``shape`` is f at the slices' edges, or None for Spencer.
    """

    X: Array
    Y: Array
    cos: Array
    sin: Array
    tan_cos: Array
    tan_sin: Array
    resisting: Array
    driving: Array
    passive: Array | None
    moment: Array
    relief: Array | None
    scale: Array
    size: Array
    shape: Array | None


class Jacobian(NamedTuple):
    """Of the force (p by k, q by λ) and of the moment (r by k, s by λ)."""

    p: Array
    q: Array
    r: Array
    s: Array

    def step(self, force: Array, moment: Array) -> tuple[Array, Array]:
        """Newton's, in k and λ."""
        scale = 1 / (self.p * self.s - self.q * self.r)
        return (self.q * moment - self.s * force) * scale, (self.r * force - self.p * moment) * scale


class Root(NamedTuple):
    k: Array
    ratio: Array
    p: Array
    q: Array
    r: Array
    s: Array
    converged: Array
    abandoned: Array
    done: Array


def balance(body: FreeBody, spencer: bool) -> Balance:
    xp, bases, surface, (intercept, tan_phi, _) = namespace(body.bases.X), body.bases, body.surface, body.strength

    def resolved(forces: Forces) -> tuple[Array, Array, Array]:
        normal, along, moment = forces.down * bases.cos, forces.down * bases.sin, -dot(forces.down, bases.X)
        if len(forces.out) > 1:
            normal, along = normal - forces.out * bases.sin, along + forces.out * bases.cos
            moment = moment + dot(forces.out, bases.Y)
        return tan_phi * normal, along, forces.moment + moment

    friction, driving, moment = resolved(body.active)
    resisting, passive, relief = intercept * bases.length + friction, None, None
    if body.passive is not None:
        passive, along, relief = resolved(body.passive)
        resisting = resisting - along
    return Balance(
        *(bases.X, bases.Y, bases.cos, bases.sin, tan_phi * bases.cos, tan_phi * bases.sin),
        *(resisting, driving, passive, moment, relief),
        xp.abs(body.active.down).sum(axis=0),
        surface.X[-1] + xp.abs(surface.Y[-1]),
        None if spencer else xp.sin(np.pi * surface.X / surface.X[-1]),
    )


def _parts(balance: Balance, k: Array) -> tuple[Array, Array, Array, Array]:
    """The two brackets of m; k R - D; and the moment of the loads."""
    resisting = balance.resisting if balance.passive is None else balance.resisting + k * balance.passive
    moment = balance.moment if balance.relief is None else balance.moment + k * balance.relief
    return balance.cos + k * balance.tan_sin, balance.sin - k * balance.tan_cos, k * resisting - balance.driving, moment


def imbalance(balance: Balance, k: Array, ratio: Array) -> tuple[Array, Array]:
    """The horizontal force and the moment that are left over."""
    xp, (a, b, spare, moment) = namespace(k, balance.X), _parts(balance, k)
    if balance.shape is None:
        growth = spare / (a + ratio * b)
        shear = ratio * growth
    else:
        # The thrust on the right of a slice is E' = (E m_left + k R - D) / m_right, which sums in closed form.
        left, right = a + ratio * balance.shape[:-1] * b, a + ratio * balance.shape[1:] * b
        carried = xp.cumprod(left / right, axis=0)
        thrust = joined(xp, [np.zeros((1, 1, 1)), carried * xp.cumsum(spare / (right * carried), axis=0)])
        growth, shear = steps(thrust), ratio * steps(balance.shape * thrust)
    turning = moment + dot(growth, balance.Y) - dot(shear, balance.X)
    return growth.sum(axis=0) / balance.scale, turning / (balance.scale * balance.size)


def linearized(balance: Balance, k: Array, ratio: Array) -> tuple[Array, Array, Jacobian, Array]:
    """The imbalances and their derivatives; and the relative growth of each m with λ.

    On a plane in cohesionless soil every λ is a root, so s has a nudge that keeps the matrix from being singular.
    """
    a, b, spare, moment = _parts(balance, k)
    if balance.shape is not None:
        here, b = imbalance(balance, k, ratio), b * balance.shape[1:]
        moved = imbalance(balance, k + _DIFFERENCE, ratio), imbalance(balance, k, ratio + _DIFFERENCE)
        p, q, r, s = ((there[i] - here[i]) / _DIFFERENCE for i in (0, 1) for there in moved)
        return *here, Jacobian(p, q, r, s + 1e-7), b / (a + ratio * b)
    inverse, arm = 1 / (a + ratio * b), balance.Y - ratio * balance.X
    growth, lean = spare * inverse, b * inverse
    resisting = balance.resisting if balance.passive is None else balance.resisting + 2 * k * balance.passive
    by_k, by_ratio = (resisting - growth * (balance.tan_sin - ratio * balance.tan_cos)) * inverse, growth * lean
    per_force, per_moment = 1 / balance.scale, 1 / (balance.scale * balance.size)
    jacobian = Jacobian(
        per_force * by_k.sum(axis=0),
        -per_force * by_ratio.sum(axis=0),
        per_moment * (dot(by_k, arm) if balance.relief is None else dot(by_k, arm) + balance.relief),
        1e-10 - per_moment * (dot(by_ratio, arm) + dot(growth, balance.X)),
    )
    return per_force * growth.sum(axis=0), per_moment * (moment + dot(growth, arm)), jacobian, lean


def _newton(balance: Balance, state: Root, tolerance: float) -> Root:
    xp, k, ratio = namespace(state.k), state.k, state.ratio
    force, moment, jacobian, lean = linearized(balance, k, ratio)
    move_k, move_ratio = jacobian.step(force, moment)
    # The step is cut back to keep every m positive, and to stay near.
    room = -move_ratio * xp.where(move_ratio > 0, lean.min(axis=0), lean.max(axis=0)) / 0.7
    far = xp.maximum(xp.abs(move_k) / (0.4 * k), xp.abs(move_ratio) / (0.3 + 0.5 * xp.abs(ratio)))
    cut = xp.maximum(xp.maximum(room, far), 1.0)
    converged = (xp.maximum(xp.abs(force), xp.abs(moment)) < tolerance) & (xp.abs(move_k) < 20 * tolerance * k)
    k, ratio = k + move_k / cut, ratio + move_ratio / cut
    abandoned = state.abandoned | ~(xp.abs(ratio) < 20)
    return Root(k, ratio, *jacobian, converged & ~abandoned, abandoned, converged | abandoned)


def root(balance: Balance, k: Array, ratio: Array, hopeless: Array, tolerance: float) -> Root:
    """A search, whose tolerance is loose, gives up sooner on a surface without a root."""
    never = namespace(k).zeros(k.shape, bool)
    start = Root(k, ratio, k, 0 * k, 0 * k, k, never, hopeless | never, never)
    return iterate(functools.partial(_newton, tolerance=tolerance), balance, start, 30 if tolerance < 1e-7 else 9)


def least_m(balance: Balance, k: Array, ratio: Array) -> Array:
    """Among the slices whose bases rise towards the toe, and any where it is negative."""
    lean = ratio if balance.shape is None else ratio * balance.shape[1:]
    m = balance.cos + k * balance.tan_sin + lean * (balance.sin - k * balance.tan_cos)
    return namespace(m).where((balance.sin < 0) | (m <= 0), m, 1.0).min(axis=0)
