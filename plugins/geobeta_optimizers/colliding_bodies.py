"""Colliding bodies optimization, as Jafarbeglou and Kalantary (2023) give it in Eq. 51 to 59."""

from typing import Any

import geobeta as gb
from geobeta_optimizers.population import Arena, Iterations, Scored, Seed, Size


def cbo(
    objective: Any,
    constraints: Any,
    bounds: Any,
    *,
    population: Size = None,
    iterations: Iterations = None,
    seed: Seed = 0,
) -> gb.Optimum:
    """Colliding bodies: the worse half of the bodies strikes the better half, ever less elastically.

    Broken constraints add a growing penalty to the cost. The best point so far replaces the worst body.
    """
    arena = Arena(objective, constraints, bounds, population, iterations)
    xp, half = arena.xp, arena.shape[0] // 2
    arena.shape = (2 * half, arena.shape[1])

    def step(bodies: Scored, best: Scored, progress: Any, random: Any) -> tuple[Scored, Scored]:
        bodies = Scored(*map(xp.concatenate, zip(bodies, best, strict=True)))
        # A mass is the inverse of a cost, so costs are shifted if they are not all positive.
        least = bodies.value.min()
        cost = bodies.value + xp.where(least > 0, 0.0, xp.sort(bodies.value)[half] - least - least + 1e-12)
        cost += bodies.violation * (0.5 + 20 * progress**2) * (cost[-1] + 1e-12)
        order = xp.argsort(cost)[:-1]
        x, mass = bodies.x[order], 1 / cost[order][:, None]  # Eq. 52; the common divisor cancels below
        resting, moving, velocity = mass[:half], mass[half:], x[half:] - x[:half]  # Eq. 53 and 54
        restitution = 1 - progress  # Eq. 57
        shares = xp.concatenate([moving + restitution * moving, moving - restitution * resting])  # Eq. 56 and 55
        after = shares * xp.concatenate([velocity / (resting + moving)] * 2)
        tried = arena.score(xp.concatenate([x[:half]] * 2) + (2 * random[0] - 1) * after)  # Eq. 59 and 58
        return tried, tried

    first = arena.start(seed)  # Eq. 51
    return arena.run(step, first, first, seed)
