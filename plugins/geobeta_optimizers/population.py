"""What the population methods share. They run in NumPy, or within compiled code if their bounds are traced."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import geobeta as gb

Seed = Annotated[int, gb.Input(lower=0, upper=2**53, meaning="the same seed gives the same result")]
Size = Annotated[int | None, gb.Input(lower=4, upper=10_000, meaning="by default 40, or more for many variables")]
Iterations = Annotated[
    int | None, gb.Input(lower=1, upper=100_000, meaning="by default 100, or more for many variables")
]


class Scored(NamedTuple):
    """Points in the unit box, their objective, and by how much they break the constraints."""

    x: Any
    value: Any
    violation: Any


class Arena:
    def __init__(self, objective: Any, constraints: Any, bounds: Any, size: int | None, iterations: int | None) -> None:
        self.xp: Any = jnp if isinstance(bounds, jax.core.Tracer) else np
        self.objective, self.constraints, self.bounds = objective, constraints, self.xp.asarray(bounds, float)
        self.shape = (size or min(200, max(40, 8 * len(bounds))), len(bounds))
        self.iterations = iterations or min(600, max(100, 25 * len(bounds)))

    def place(self, x: Any) -> Any:
        return self.bounds[:, 0] + x * (self.bounds[:, 1] - self.bounds[:, 0])

    def score(self, x: Any) -> Scored:
        xp, x = self.xp, self.xp.minimum(self.xp.maximum(x, 0.0), 1.0)
        placed = self.place(x)
        value = xp.asarray(self.objective(placed))
        margins = xp.zeros((len(x), 0)) if self.constraints is None else xp.asarray(self.constraints(placed))
        violation = xp.fmin(xp.maximum(-margins, 0.0), 1e6).sum(axis=1)
        usable = xp.isfinite(value)
        return Scored(x, xp.where(usable, value, 1e100), xp.where(usable, violation, 1e100))

    def best(self, *groups: Scored) -> Scored:
        """The one that breaks the constraints least, and of those the cheapest."""
        joined = Scored(*map(self.xp.concatenate, zip(*groups, strict=True)))
        index = self.xp.lexsort((joined.value, joined.violation))[:1]
        return Scored(*(array[index] for array in joined))

    def run(self, step: Callable[..., tuple[Any, Scored]], state: Any, first: Scored, seed: int) -> gb.Optimum:
        """``step(state, best, progress, random)`` gives the next state and the points that it tried."""

        def advance(carry: tuple[Any, Scored], given: tuple[Any, Any]) -> tuple[tuple[Any, Scored], Any]:
            state, tried = step(*carry, *given)
            best = self.best(carry[1], tried)
            return (state, best), self.xp.where(best.violation[0] == 0, best.value[0], np.nan)

        generator, carry = np.random.default_rng([seed, 1]), (state, self.best(first))
        progress, history = np.arange(1, self.iterations + 1) / self.iterations, []
        if self.xp is jnp:
            (_, best), values = jax.lax.scan(
                advance, carry, (progress, generator.random((self.iterations, 2, *self.shape)))
            )
            return gb.Optimum(self.place(best.x[0]), best.value[0], best.violation[0] == 0, self.evaluations, values)
        with gb.progress(self.iterations, "optimizing") as tick:
            for share in progress:
                carry, value = advance(carry, (share, generator.random((2, *self.shape))))
                history.append(float(value))
                tick(1)
        best = carry[1]
        return gb.Optimum(
            self.place(best.x[0]), float(best.value[0]), bool(best.violation[0] == 0), self.evaluations, tuple(history)
        )

    @property
    def evaluations(self) -> int:
        return self.shape[0] * (self.iterations + 1)

    def start(self, seed: int) -> Scored:
        return self.score(np.random.default_rng([seed, 0]).random(self.shape))
