"""One set of inputs and what has been solved for it, so that a value and its derivatives share one solve."""

import functools
from collections.abc import Callable

import numpy as np

from geobeta_fem import meshing
from geobeta_fem.jax_bridge import Shape, Status
from geobeta_fem.mesh_refinement import GEOMETRY
from geobeta_fem.staged_construction import Working
from geobeta_fem.strength_reduction import Collapse


@functools.lru_cache(maxsize=4)
def of(shape: Shape, means: bytes, numbers: bytes) -> "Sample":
    return Sample(shape, np.frombuffer(means), np.frombuffer(numbers))


class Sample:
    def __init__(self, shape: Shape, means: np.ndarray, numbers: np.ndarray) -> None:
        self.shape, self.means, self.numbers = shape, means, numbers
        self.collapse = Collapse(shape.inputs(numbers), shape.inputs(means))

    def _shifted(self, index: int, step: float) -> np.ndarray:
        numbers, start = self.numbers.copy(), self.shape.start(index)
        numbers[start] += step
        return numbers

    def _size(self, index: int) -> float:
        """What a step in an input is a share of."""
        if self.shape.names[index] in GEOMETRY | {"water_table"}:
            return self.collapse.section.relief
        return max(abs(self.numbers[self.shape.start(index)]), 0.1)

    def _difference(self, value: Callable[["Sample"], np.ndarray], index: int, share: float) -> np.ndarray:
        """Central, or from one side where the other has no value."""
        step = share * self._size(index)
        ahead, behind = (value(Sample(self.shape, self.means, self._shifted(index, way))) for way in (step, -step))
        sides = np.array([ahead - value(self), value(self) - behind]) / step
        return np.where(np.isnan(sides), sides[::-1], sides).mean(axis=0)

    def strength(self) -> np.ndarray:
        return self.collapse.summary()

    def strength_slopes(self, moving: tuple[int, ...]) -> np.ndarray:
        if self.collapse.status == Status.UNMESHED:
            return np.full(sum(np.prod(self.shape.shapes[index], dtype=int) for index in moving), np.nan)
        return np.hstack([self._strength_slope(index) for index in moving])

    def _strength_slope(self, index: int) -> float | np.ndarray:
        if self.shape.shapes[index]:
            return self.collapse.field_slopes(self.shape.names[index], self.shape.rows[index])
        step = (1e-5 if self.shape.names[index] in GEOMETRY else 1e-6) * self._size(index)
        change = self.collapse.change(self.shape.inputs(self._shifted(index, step)))
        if change is None:
            # Two lines that coincide are parting, and no mesh can follow that. Each side gets one of its own.
            return self._difference(lambda sample: np.array(sample.collapse.fs), index, 0.03)
        return change / step

    def refinement(self) -> float:
        return self.collapse.refined()

    @functools.cached_property
    def state(self) -> Working | None:
        """Under working load, if the section stands."""
        found = self.collapse
        if not found.fs > 1:
            return None
        try:
            return Working(found.inputs, found.means, found.system.heading)
        except meshing.Unmeshable:
            return None

    def working(self) -> np.ndarray:
        """``Working.summary``, then the stage that failed and its factor of safety."""
        if self.state is None:
            return np.append(np.full(3 + len(self.collapse.inputs["nails"]), np.nan), [-1, np.nan])
        return np.append(self.state.summary(), [self.state.failed, self.state.factor])

    def working_slopes(self, moving: tuple[int, ...]) -> np.ndarray:
        if self.state is None or any(self.shape.shapes[index] for index in moving):
            return np.full(
                (len(self.working()) - 2, sum(np.prod(self.shape.shapes[i], dtype=int) for i in moving)), np.nan
            )
        return np.column_stack([self._difference(lambda sample: sample.working()[:-2], i, 0.01) for i in moving])
