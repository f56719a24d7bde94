"""Going on with a design that was stopped. The optimizer starts again, and is told at once what it was told before."""

import base64
import hashlib
import time
from collections.abc import Callable

import numpy as np

from geobeta.base import Vector
from geobeta.engine import Problem
from geobeta.files.journal import Journal
from geobeta.optimization.goals import Goals
from geobeta.optimization.objective import Objective
from geobeta.optimization.scores import Scores

_UNKEPT = 0.5
"""Seconds at the start of a design, whose steps are cheaper to repeat than to keep."""


class KeptObjective(Objective):
    """Its answers go into a ``journal``, each under its place in the order of asking and all that it depends on."""

    def __init__(self, problem: Problem, goals: Goals, journal: Journal, index: int) -> None:
        self._journal, self._case, self.start = journal, index, time.perf_counter()
        self._steps, self._latest = 0, b""
        super().__init__(problem, goals, list(problem.design_variables))

    def value(self, x: Vector) -> np.ndarray:
        return self._step(super().value, x)

    def constraints(self, x: Vector) -> np.ndarray:
        return self._step(super().constraints, x)

    def value_slopes(self, x: np.ndarray) -> np.ndarray:
        return self._step(super().value_slopes, x)

    def constraint_slopes(self, x: np.ndarray) -> np.ndarray:
        return self._step(super().constraint_slopes, x)

    def scores(self, x: Vector) -> Scores:
        """Designs that were last answered from the journal have been counted already."""
        counted, asked = self.evaluations, np.asarray(x, float).tobytes()
        found = super().scores(x)
        self.evaluations, self._latest = counted + len(x) * (asked != self._latest), asked
        return found

    def _step(self, function: Callable[[np.ndarray], np.ndarray], x: Vector) -> np.ndarray:
        x, self._steps = np.asarray(x, float), self._steps + 1
        question = hashlib.sha256(x.tobytes() + repr((function.__name__, self.offsets)).encode()).hexdigest()[:16]
        label = f"step {self._case} {self._steps} {question}"
        if kept := self._journal.get(label):
            shape, data, self.evaluations, self.batch = kept
            self._latest = x.tobytes()
            return np.frombuffer(base64.b64decode(data)).reshape(shape).copy()
        found = np.asarray(function(x), float)
        if time.perf_counter() - self.start > _UNKEPT:
            data = base64.b64encode(found.tobytes()).decode()
            self._journal.put(label, [found.shape, data, self.evaluations, self.batch])
        return found
