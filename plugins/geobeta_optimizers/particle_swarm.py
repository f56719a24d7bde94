"""Particle swarm optimization."""

from typing import Any

import numpy as np

import geobeta as gb
from geobeta_optimizers.population import Arena, Iterations, Scored, Seed, Size


def pso(
    objective: Any,
    constraints: Any,
    bounds: Any,
    *,
    population: Size = None,
    iterations: Iterations = None,
    seed: Seed = 0,
) -> gb.Optimum:
    """Particle swarm: each particle is drawn to its own best point and to the swarm's, with falling inertia.

    A feasible point beats an infeasible one, and of two infeasible points the one nearer to feasibility wins.
    """
    arena = Arena(objective, constraints, bounds, population, iterations)
    xp = arena.xp

    def step(state: Any, best: Scored, progress: Any, random: Any) -> tuple[Any, Scored]:
        x, velocity, own = state
        velocity = (0.8 - 0.4 * progress) * velocity + 1.7 * (random[0] * (own.x - x) + random[1] * (best.x - x))
        tried = arena.score(x + xp.clip(velocity, -0.3, 0.3))
        better = (tried.violation < own.violation) | ((tried.violation == own.violation) & (tried.value < own.value))
        own = Scored(*(xp.where(better, new.T, old.T).T for new, old in zip(tried, own, strict=True)))
        return (tried.x, tried.x - x, own), tried

    first = arena.start(seed)
    return arena.run(step, (first.x, np.zeros(arena.shape), first), first, seed)
