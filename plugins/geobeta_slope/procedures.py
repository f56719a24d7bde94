"""The procedures of slices. Each is solved by Newton's method, and differentiated at its root."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from geobeta_slope.slices import Forces, Slices, Surface

CIRCULAR = ("ordinary", "bishop")
RIGOROUS = ("spencer", "morgenstern_price")
LEAST_M = 0.2
"""The usual limit on m-alpha, below which the normal force on a slice near the toe is not credible."""
_COLLAPSED = 0.02
_NO_FORCE = Forces(0.0, 0.0, 0.0)


class Solution(NamedTuple):
    """``driven`` is false if nothing pushes the mass. ``guess`` is by Bishop or Janbu, which a rigorous one starts
    from."""

    fs: Array
    driven: Array
    converged: Array
    least_m: Array
    guess: Array

    @property
    def credible(self) -> Array:
        """Bishop's and Janbu's factors are near a rigorous one or below it. One far below them is a false root."""
        return self.fs > 0.9 * self.guess


def solve(slices: Slices, surface: Surface, procedure: str, final: bool) -> Solution:
    """A ``final`` solution is converged tightly and can be differentiated; one for a search is neither."""
    by_moments = surface.circle is not None and not procedure.startswith("janbu")
    simple = _without_shear(slices, surface, by_moments, procedure == "ordinary", final and procedure not in RIGOROUS)
    if procedure in RIGOROUS:
        return _rigorous(slices, surface, procedure == "spencer", simple, final)
    if procedure == "janbu_corrected":
        return simple._replace(fs=simple.fs * _correction(slices, surface))
    return simple


def _without_shear(slices: Slices, surface: Surface, by_moments: bool, ordinary: bool, final: bool) -> Solution:
    """Bishop's balance of moments or Janbu's of horizontal forces, with each slice in vertical equilibrium."""
    active, passive = slices.active, slices.passive or _NO_FORCE
    if by_moments and surface.circle is not None:
        X, Y, _ = surface.circle
        arm = (slices.X - X) * slices.sin + (Y - slices.Y) * slices.cos
        drive, relief = (f.moment - X * jnp.sum(f.down) + Y * jnp.sum(f.out) for f in (active, passive))
    else:
        arm = 1 / slices.cos
        drive, relief = (jnp.sum(f.down * slices.sin * arm + f.out) for f in (active, passive))
    driven = drive > 1e-9 * jnp.sum(jnp.abs(arm * active.down))
    drive, turn = jnp.where(driven, drive, 1.0), slices.sin * slices.tan_phi

    def normal(forces: Forces) -> Array:
        return slices.tan_phi * arm * (forces.down * slices.cos - forces.out * slices.sin if ordinary else forces.down)

    fixed = normal(active) + arm * slices.cohesion * (1.0 if ordinary else slices.cos)
    terms = (fixed, normal(passive) if slices.passive else None, slices.cos, turn, drive, relief)

    def balance(
        fs: Array, fixed: Array, scaled: Array | None, cos: Array, turn: Array, drive: Array, relief: Array
    ) -> Array:
        strength = fixed if scaled is None else fixed + scaled / fs
        return (jnp.sum(strength if ordinary else strength * fs / (fs * cos + turn)) - relief) / drive

    held = lax.stop_gradient(terms)
    pole = 0.0 if ordinary else jnp.maximum(jnp.max(-held[3] / held[2]), 0.0)

    def step(_: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
        fs = state[0]
        value, slope = jax.jvp(lambda fs: balance(fs, *held), (fs,), (jnp.ones(()),))
        rate = jnp.maximum(1 - slope, 0.05)
        return jnp.maximum(fs + (value - fs) / rate, pole + 0.1 * (fs - pole)), value - fs, rate

    fs, miss, rate = lax.fori_loop(
        0, 14 if final else 4, step, (1.3 + 1.5 * pole + jnp.zeros(()), jnp.zeros(()), jnp.ones(()))
    )
    # Where there is no strength left, the iteration ends at zero or its pole, and asks for less still.
    collapsed = (fs < pole + _COLLAPSED) & (miss < 0) & (pole < 0.9)
    converged = collapsed | (jnp.abs(miss) < (1e-8 if final else 0.02) * rate * fs)
    m = jnp.min(jnp.where(turn < 0, slices.cos + turn / fs, 1.0))
    if final:
        change = (balance(fs, *terms) - fs) / jnp.where(collapsed, 1.0, rate)
        fs += change - jnp.where(collapsed, lax.stop_gradient(change), 0.0)
    return Solution(fs, driven, converged, jnp.where(collapsed | ordinary, 1.0, m), fs)


def _correction(slices: Slices, surface: Surface) -> Array:
    """Janbu's f0 = 1 + b (d/L - 1.4 (d/L)²), which is held at its peak for deeper surfaces."""
    X, Y = surface.X[-1], surface.Y[-1]
    depth = jnp.clip(jnp.max(surface.X * Y - surface.Y * X) / (X * X + Y * Y), 0.0, 1 / 2.8)
    b = jnp.where((slices.tan_phi == 0).all(), 0.69, jnp.where((slices.has_c == 0).all(), 0.31, 0.5))
    return 1 + b * (depth - 1.4 * depth**2)


def _imbalance(slices: Slices, shape: Array | None) -> Callable[[Array], tuple[Array, tuple[Array, Array]]]:
    """The force and moment left over, when the shear between slices is λ ``shape`` times the thrust.

    It is a function of 1 / fs and λ. It also gives a and b, where a + λ b must stay positive.
    """
    active, passive = slices.active, slices.passive or _NO_FORCE
    scale, size = jnp.sum(jnp.abs(active.down)), slices.X[-1] + jnp.abs(slices.Y[-1])

    def imbalance(unknowns: Array) -> tuple[Array, tuple[Array, Array]]:
        k, ratio = unknowns[0], unknowns[1]
        down, out, moment = (a + k * p for a, p in zip(active, passive, strict=True)) if slices.passive else active
        friction = k * slices.tan_phi
        a, b = slices.cos + friction * slices.sin, slices.sin - friction * slices.cos
        spare = k * slices.cohesion - down * b - out * a
        if shape is None:
            push = -spare / (a + ratio * b)
            lift = ratio * push
        else:
            right = a + ratio * shape[1:] * b
            steps = ((a + ratio * shape[:-1] * b) / right, spare / right)
            thrust = lax.scan(lambda E, step: (E * step[0] + step[1],) * 2, jnp.zeros(()), steps)[1]
            push, lift = -jnp.diff(thrust, prepend=0.0), -ratio * jnp.diff(shape[1:] * thrust, prepend=0.0)
            b = b * shape[1:]
        turning = moment + jnp.sum((lift - down) * slices.X + (out - push) * slices.Y)
        return jnp.stack([jnp.sum(push), turning / size]) / scale, (a, b)

    return imbalance


def _rigorous(slices: Slices, surface: Surface, spencer: bool, simple: Solution, final: bool) -> Solution:
    """Spencer's parallel forces between slices, or Morgenstern and Price's with a half sine."""
    share = surface.X / surface.X[-1]
    # The half sine by its series about the middle, since a true sine costs as much as the rest of a slice.
    shape = (
        None if spencer else jnp.polyval(np.array([1 / 40320, -1 / 720, 1 / 24, -0.5, 1]), (np.pi * (share - 0.5)) ** 2)
    )
    held, guess, steepness = lax.stop_gradient(((slices, shape), simple.fs, surface.Y[-1] / surface.X[-1]))
    imbalance = _imbalance(*held)

    def step(_: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
        unknowns = state[0]
        left, jacobian, (a, b) = jax.vmap(
            lambda along: jax.jvp(imbalance, (unknowns,), (along,), has_aux=True), out_axes=(None, 1, None)
        )(np.eye(2))
        (p, q), (r, s) = jacobian
        # On a plane in cohesionless soil every λ is a root, so the matrix needs a nudge from being singular.
        inverse = jnp.array([[s + 1e-10, -q], [-r, p]]) / (p * (s + 1e-10) - q * r)
        move, (k, ratio) = -(inverse * left).sum(axis=1), unknowns
        m = a + ratio * b
        room = jnp.max(jnp.where(m > 0, -b * move[1] / (0.7 * m), 0.0))
        cut = jnp.maximum(
            jnp.maximum(1.0, room),
            jnp.maximum(jnp.abs(move[0]) / (0.4 * k), jnp.abs(move[1]) / (0.3 + 0.5 * abs(ratio))),
        )
        toe = jnp.min(jnp.where((held[0].sin < 0) | (m <= 0), m, 1.0))
        return unknowns + move / cut, left, inverse, toe

    first = jnp.stack(
        [1 / jnp.maximum(guess * (1.0 if surface.circle else 1.05), _COLLAPSED), jnp.clip(0.6 * steepness, 0.05, 0.6)]
    )
    unknowns, left, inverse, m = lax.fori_loop(0, 30 if final else 7, step, (first, first, jnp.eye(2), jnp.ones(())))
    k, collapsed = unknowns[0], guess < 5 * _COLLAPSED
    converged = (jnp.abs(left).max() < (1e-8 if final else 1e-4)) & (m > 0) & (jnp.abs(unknowns[1]) < 20)
    if surface.circle is None and not final:
        # A polyline can have a second root with the shear between slices reversed, which a search would seek out.
        converged &= unknowns[1] > -0.1
    if final:
        k -= (inverse[0] * _imbalance(slices, shape)(unknowns)[0]).sum()
    return Solution(
        jnp.where(collapsed, guess, 1 / k), simple.driven, converged | collapsed, jnp.where(collapsed, 1.0, m), guess
    )
