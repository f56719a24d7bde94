"""The procedures without shear between slices: the ordinary one, Bishop's and Janbu's.

Each slice is in vertical equilibrium (or, in the ordinary procedure, in equilibrium normal to its base). Moments about
the centre, or for Janbu the horizontal forces, then give

    F = Σ arm (c b + (W - u b) tan φ) / mα  /  driving,        mα = cos α (1 + tan α tan φ / F).
"""

import functools
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, dot, iterate, namespace
from geobeta_slope.mechanics.statics import FreeBody
from geobeta_slope.mechanics.surfaces import Forces

COLLAPSED = 0.02
"""A factor of safety this near to zero means that no strength is left."""


class Balance(NamedTuple):
    """F = Σ (``strength`` F + ``passive``) / (F + ``turn``) - ``relief``, all over the driving moment or force.

    ``turn`` is tan α tan φ, and ``pole`` the factor below which some mα is negative.
    """

    strength: Array
    passive: Array | None
    turn: Array
    relief: Array | None
    drive: Array
    pole: Array


class Root(NamedTuple):
    fs: Array
    converged: Array
    collapsed: Array


class _State(NamedTuple):
    fs: Array
    miss: Array
    rate: Array
    hopeless: Array
    done: Array


def balance(body: FreeBody, procedure: str) -> tuple[Balance, Array]:
    """With whether anything drives the mass."""
    xp, bases, (intercept, tan_phi, _) = namespace(body.bases.X), body.bases, body.strength
    circle, ordinary = None if procedure.startswith("janbu") else body.surface.circle, procedure == "ordinary"
    tan = bases.sin / bases.cos
    arm = 1 / bases.cos if circle is None else (bases.X - circle[0]) * bases.sin + (circle[1] - bases.Y) * bases.cos

    def driving(forces: Forces) -> Array:
        if circle is None:
            return dot(forces.down, tan) + forces.out.sum(axis=0)
        return forces.moment - circle[0] * forces.down.sum(axis=0) + circle[1] * forces.out.sum(axis=0)

    def friction(forces: Forces) -> Array:
        normal = forces.down * bases.cos - forces.out * bases.sin if ordinary else forces.down / bases.cos
        return tan_phi * (arm * normal)

    drive = driving(body.active)
    driven = drive > 1e-9 * dot(xp.abs(arm), xp.abs(body.active.down))
    turn = np.zeros((1, 1, 1)) if ordinary else tan * tan_phi
    passive, relief = (None, None) if body.passive is None else (friction(body.passive), driving(body.passive))
    strength, pole = friction(body.active) + intercept * (arm * bases.length), xp.maximum(-turn.min(axis=0), 0.0)
    return Balance(strength, passive, turn, relief, xp.where(driven, drive, 1.0), pole), driven


def factor(balance: Balance, fs: Array) -> tuple[Array, Array]:
    """The right-hand side at a trial factor, and its derivative by that."""
    inverse = 1 / (fs + balance.turn)
    terms = balance.strength * inverse
    total = terms.sum(axis=0)
    value, slope = fs * total, total - fs * dot(terms, inverse)
    if balance.passive is not None and balance.relief is not None:
        terms = balance.passive * inverse
        value, slope = value + terms.sum(axis=0) - balance.relief, slope - dot(terms, inverse)
    return value / balance.drive, slope / balance.drive


def _newton(balance: Balance, state: _State, tolerance: float) -> _State:
    xp, fs, pole = namespace(state.fs), state.fs, balance.pole
    value, slope = factor(balance, fs)
    miss, rate = value - fs, xp.maximum(1 - slope, 0.05)
    ahead = xp.maximum(fs + miss / rate, 0.9 * pole + 0.1 * fs)
    done = ~(xp.abs(miss) > tolerance * rate * fs) | ((ahead < pole + 1e-6) & (miss < 0))
    return _State(ahead, miss, rate, state.hopeless, done | state.hopeless)


def root(balance: Balance, hopeless: Array, tolerance: float, near: Array | None) -> Root:
    xp = namespace(balance.strength)
    zero = xp.zeros(np.broadcast_shapes(balance.strength.shape[1:], balance.drive.shape, balance.pole.shape))
    first = 1.3 + 1.5 * balance.pole if near is None else xp.maximum(near, 0.1 + 1.2 * balance.pole)
    start = _State(zero + first, zero, zero + 1, hopeless | (zero > 0), zero > 0)
    fs, miss, rate, _, done = iterate(functools.partial(_newton, tolerance=tolerance), balance, start, 16)
    # Where there is no strength left, the iteration ends at zero or its pole, and asks for less still.
    collapsed = (fs < balance.pole + COLLAPSED) & (miss < 0) & (balance.pole < 0.9)
    converged = collapsed | (done & (xp.abs(miss) <= 2 * tolerance * rate * fs))
    return Root(fs, converged, collapsed)


def least_m(balance: Balance, body: FreeBody, fs: Array) -> Array:
    """Among the slices whose bases rise towards the toe."""
    m_alpha = body.bases.cos * (1 + balance.turn / fs)
    return namespace(fs).where(balance.turn < 0, m_alpha, 1.0).min(axis=0)
