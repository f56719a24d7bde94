"""The procedures without shear between slices: Bishop's, Janbu's and the ordinary one.

    Bishop      F = Σ (c b + (W - u b) tan φ) / mα  /  Σ W sin α             Johari et al. (2015), Eq. 1, where u = 0
    Janbu       F = Σ (c b + (W - u b) tan φ) / (mα cos α)  /  Σ W tan α     xslope's janbu.md, Eq. 1 in Eq. 3
    ordinary    F = Σ (c l + (W cos α - u l) tan φ)  /  Σ W sin α            xslope's oms.md, Eq. 2

with mα = cos α + sin α tan φ / F. Janbu's balances the horizontal forces, and holds for any surface. The others balance
the moments about the centre of a circle. Loads and nails count as W does, each with its own direction and lever arm.
"""

import functools
from typing import NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, clip, dot, iterate, namespace
from geobeta_slope.mechanics.slices import Bases
from geobeta_slope.mechanics.statics import FreeBody
from geobeta_slope.mechanics.surfaces import Circle, Forces, Surface

COLLAPSED = 0.02  # a factor of safety this near to zero means that no strength is left
LEAST_RATE = 0.05  # of 1 - dF'/dF, which divides Newton's step, so that the step stays bounded
_LEAST_DRIVING = 1e-9  # as a share of the weights' whole effect; less is rounding, as under level ground
_MOST_STEPS = 16
# Newton's method starts at a usual factor, or at one that is known, but clear of the pole.
_USUAL_FS, _USUAL_POLES = 1.3, 1.5
_LEAST_START, _LEAST_POLES = 0.1, 1.2
_TO_POLE, _SHORT_OF_POLE = 0.9, 0.1  # a step goes at most this share of the way to the pole
_AT_POLE = 1e-6
_STEEP_POLE = 0.9  # to end at a higher pole shows an exit that is too steep, and not a want of strength
# Janbu's f0. The fit peaks at d / L = 1 / (2 × 1.4).
_B1_COHESIVE, _B1_FRICTIONAL, _B1_MIXED = 0.69, 0.31, 0.5
_F0_CURVATURE = 1.4


class Balance(NamedTuple):
    """All three as F' = (Σ (``resisting`` F + ``passive``) / (F + tan α tan φ) - ``relief``) / ``driving``.

    That uses cos α / mα = F / (F + tan α tan φ). ``passive`` is the friction that passive forces cause, and ``relief``
    their own driving effect. ``pole`` is the factor below which some mα is negative.
    """

    resisting: Array
    passive: Array | None
    tan_alpha_tan_phi: Array
    relief: Array | None
    driving: Array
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


def _lever_arm(bases: Bases, centre: Circle | None) -> Array:
    """Of the shear on each base about the centre, which is the radius. Janbu's sum has 1 / cos α in its place."""
    if centre is None:
        return 1 / bases.cos
    return (bases.X - centre.X) * bases.sin + (centre.Y - bases.Y) * bases.cos


def _driving(forces: Forces, tan_alpha: Array, centre: Circle | None) -> Array:
    """The moment about the centre, as in Eq. 2 of Johari et al. (2015) times r; or Janbu's Σ (W tan α + kh W)."""
    if centre is None:
        return dot(forces.down, tan_alpha) + forces.out.sum(axis=0)
    return forces.moment_about(centre)


def _normal_force(forces: Forces, bases: Bases, procedure: str) -> Array:
    """Resolved normal to the base, W cos α - kh W sin α; or vertically, W / cos α, before mα allows for the shear."""
    if procedure == "ordinary":
        return forces.down * bases.cos - forces.out * bases.sin
    return forces.down / bases.cos


def balance(body: FreeBody, procedure: str) -> tuple[Balance, Array]:
    """With whether anything drives the mass."""
    xp, bases, tan_phi = namespace(body.bases.X), body.bases, body.strength.tan_phi
    centre = None if procedure.startswith("janbu") else body.surface.circle
    tan_alpha, arm = bases.sin / bases.cos, _lever_arm(bases, centre)
    driving = _driving(body.active, tan_alpha, centre)
    driven = driving > _LEAST_DRIVING * dot(xp.abs(arm), xp.abs(body.active.down))
    tangents = np.zeros((1, 1, 1)) if procedure == "ordinary" else tan_alpha * tan_phi
    passive = relief = None
    if body.passive is not None:
        passive = tan_phi * (arm * _normal_force(body.passive, bases, procedure))
        relief = _driving(body.passive, tan_alpha, centre)
    normal = _normal_force(body.active, bases, procedure)
    if procedure == "ordinary":
        normal = normal - body.sides * bases.sin
    friction = tan_phi * (arm * normal)
    resisting = friction + body.strength.intercept * (arm * bases.length)
    pole = xp.maximum(-tangents.min(axis=0), 0.0)
    return Balance(resisting, passive, tangents, relief, xp.where(driven, driving, 1.0), pole), driven


def factor(balance: Balance, fs: Array) -> tuple[Array, Array]:
    """F' at a trial F, and dF'/dF."""
    inverse = 1 / (fs + balance.tan_alpha_tan_phi)
    terms = balance.resisting * inverse
    total = terms.sum(axis=0)
    value, slope = fs * total, total - fs * dot(terms, inverse)
    if balance.passive is not None and balance.relief is not None:
        terms = balance.passive * inverse
        value, slope = value + terms.sum(axis=0) - balance.relief, slope - dot(terms, inverse)
    return value / balance.driving, slope / balance.driving


def _newton(balance: Balance, state: _State, tolerance: float) -> _State:
    """A step towards F' = F."""
    xp, fs, pole = namespace(state.fs), state.fs, balance.pole
    value, slope = factor(balance, fs)
    miss = value - fs
    rate = xp.maximum(1 - slope, LEAST_RATE)
    ahead = xp.maximum(fs + miss / rate, _TO_POLE * pole + _SHORT_OF_POLE * fs)
    done = ~(xp.abs(miss) > tolerance * rate * fs) | ((ahead < pole + _AT_POLE) & (miss < 0))
    return _State(ahead, miss, rate, state.hopeless, done | state.hopeless)


def root(balance: Balance, hopeless: Array, tolerance: float, near: Array | None) -> Root:
    xp, pole = namespace(balance.resisting), balance.pole
    zero = xp.zeros(np.broadcast_shapes(balance.resisting.shape[1:], balance.driving.shape, pole.shape))
    first = _USUAL_FS + _USUAL_POLES * pole if near is None else xp.maximum(near, _LEAST_START + _LEAST_POLES * pole)
    start = _State(zero + first, zero, zero + 1, hopeless | (zero > 0), zero > 0)
    end = iterate(functools.partial(_newton, tolerance=tolerance), balance, start, _MOST_STEPS)
    # Where there is no strength left, the iteration ends at zero or its pole, and asks for less still.
    collapsed = (end.fs < pole + COLLAPSED) & (end.miss < 0) & (pole < _STEEP_POLE)
    converged = collapsed | (end.done & (xp.abs(end.miss) <= 2 * tolerance * end.rate * end.fs))
    return Root(end.fs, converged, collapsed)


def least_m(balance: Balance, body: FreeBody, fs: Array) -> Array:
    """mα = cos α (1 + tan α tan φ / F), among the slices whose bases rise towards the toe."""
    m_alpha = body.bases.cos * (1 + balance.tan_alpha_tan_phi / fs)
    return namespace(fs).where(balance.tan_alpha_tan_phi < 0, m_alpha, 1.0).min(axis=0)


def janbu_correction(body: FreeBody) -> Array:
    """f0 = 1 + b1 (d/L - 1.4 (d/L)²), held at its peak for deeper surfaces.

    This is the fit to Janbu's chart in Eq. 4 of xslope's janbu.md, which has b1 = 0.67 in place of 0.69 for φ = 0.
    """
    xp, strength = namespace(body.bases.X), body.strength
    depth = clip(_depth_over_length(body.surface), 0.0, 1 / (2 * _F0_CURVATURE))
    no_friction, no_cohesion = ((v + np.zeros((1, 1, 1)) == 0).all(axis=0) for v in (strength.tan_phi, strength.c))
    b1 = xp.where(no_friction, _B1_COHESIVE, xp.where(no_cohesion, _B1_FRICTIONAL, _B1_MIXED))
    return 1 + b1 * (depth - _F0_CURVATURE * depth**2)


def _depth_over_length(surface: Surface) -> Array:
    """d / L: the greatest depth at right angles to the chord, over the chord's length."""
    X, Y = surface.X[-1], surface.Y[-1]
    return (surface.X * Y - surface.Y * X).max(axis=0) / (X * X + Y * Y)
