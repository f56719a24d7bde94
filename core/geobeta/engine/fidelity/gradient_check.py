"""Checking the autodiff of a user's function against differences of its values."""

import contextlib
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from geobeta.base import run_few_times
from geobeta.engine.fidelity.mended_gradients import Mode, Remedy

_CUTS = {"while", "scan", "cond", "select_n", "stop_gradient", "custom_jvp_call", "custom_vjp_call"}
_CUTS |= {
    "lt",
    "le",
    "gt",
    "ge",
    "floor",
    "ceil",
    "round",
    "sign",
    "rem",
    "argmin",
    "argmax",
    "gather",
    "dynamic_slice",
}
_CUTS |= {"max", "min", "clamp", "reduce_max", "reduce_min", "to_whole_number"}
"""Without any of these primitives, the chain rule is right by construction."""
_STEEP = {"sqrt", "rsqrt", "cbrt", "pow", "log", "asin", "acos", "acosh", "atanh"}
"""With any of these, forward mode may give NaN where reverse mode does not."""
_MODES: tuple[Mode, ...] = ("reverse", "forward")
_STEPS = np.array([1e-3, 0.03, 0.3])
"""As shares of each argument's scale. The wider ones see the slope of a fine staircase."""
_SHARES = (1, 0.37, -0.37, -1)
_MOST_DIRECTIONS, _MOST_DOUBTS = 24, 20

Evaluate = Callable[[Array], Array]


class Fault(NamedTuple):
    """One wrong slope, by the places of its result and its argument. Many arguments are moved together."""

    result: int
    argument: int | None
    by_autodiff: float
    by_differences: float


class Differences(NamedTuple):
    """By step, point, direction and result: the mean of four one-sided slopes, and how far those are apart."""

    slopes: np.ndarray
    spread: np.ndarray

    def contradict(self, slopes: np.ndarray) -> np.ndarray:
        """At a corner or a jump the four are far apart, and nothing is concluded."""
        size = np.sqrt(np.nansum(self.slopes**2, axis=2, keepdims=True))
        allowed = 3 * self.spread + 0.01 * np.abs(self.slopes) + 1e-4 * size + 1e-300
        return np.isfinite(allowed) & ~(np.abs(slopes - self.slopes) <= allowed)


class Checked:
    """A function of ``size`` numbers with ``count`` results, compiled only when it is called.

    Without ``both_modes``, forward mode is tried only if reverse mode fails."""

    def __init__(
        self, function: Evaluate, size: int, count: int, primitives: Collection[str], both_modes: bool
    ) -> None:
        self._both_modes = both_modes and not _STEEP.isdisjoint(primitives)
        self._function, self._size, self._count, self._primitives = function, size, count, primitives
        self._modes: dict[Mode, Callable[[np.ndarray, np.ndarray], tuple[Array, Array]]] = {}

    def _compile(self, mode: Mode) -> bool:
        """Whether it can be: a while loop has only the one mode, and a custom VJP only the other."""

        def derivative(vector: Array, other: Array) -> tuple[Array, Array]:
            if mode == "forward":
                return jax.jvp(self._function, (vector,), (other,))
            found, pull_back = jax.vjp(self._function, vector)
            return found, pull_back(other)[0]

        with contextlib.suppress(TypeError, ValueError, NotImplementedError):
            self._modes[mode] = run_few_times(derivative, np.zeros(self._size), self._zero(mode))
        return mode in self._modes

    def _zero(self, mode: Mode) -> np.ndarray:
        return np.zeros(self._size if mode == "forward" else self._count)

    @cached_property
    def _first_mode(self) -> Mode | None:
        if not self._size or _CUTS.isdisjoint(self._primitives):
            return None
        return next(filter(self._compile, _MODES), None)

    @cached_property
    def _alone(self) -> Callable[[np.ndarray], Array]:
        return run_few_times(self._function, np.zeros(self._size))

    def values(self, point: np.ndarray) -> np.ndarray:
        mode = self._first_mode
        return np.asarray(self._modes[mode](point, self._zero(mode))[0] if mode else self._alone(point))

    def _by_autodiff(self, mode: Mode, point: np.ndarray, directions: np.ndarray) -> np.ndarray:
        if mode == "forward":
            return np.array([self._modes[mode](point, along)[1] for along in directions])
        rows = np.array([self._modes[mode](point, weights)[1] for weights in np.eye(self._count)])
        return np.array([rows[:, along != 0] @ along[along != 0] for along in directions])

    def _waves(self, mode: Mode, step: float, point: np.ndarray, along: np.ndarray, result: int, error: float) -> bool:
        """Whether the slope changes so much within the step that a secant need not agree with it."""
        found = [self._by_autodiff(mode, point + step * share * along, along[None])[0, result] for share in _SHARES]
        return bool(np.ptp(found) > 0.3 * error)

    def _wrong(
        self, mode: Mode, slopes: np.ndarray, differences: Differences, points: np.ndarray, directions: np.ndarray
    ) -> np.ndarray:
        wrong = differences.contradict(slopes)
        for step, flags, errors in zip(_STEPS, wrong, np.abs(differences.slopes - slopes), strict=True):
            places = ((points[k], directions[i], j, errors[k, i, j]) for k, i, j in np.argwhere(flags)[:_MOST_DOUBTS])
            flags &= not all(self._waves(mode, step, *place) for place in places)
        return wrong

    def _by_differences(self, points: np.ndarray, directions: np.ndarray) -> Differences:
        shares = _STEPS[:, None] * _SHARES
        centres = np.array([self.values(point) for point in points])[:, None]
        moved = points[:, None] + shares[:, :, None, None, None] * directions
        found = np.array([self.values(point) for point in moved.reshape(-1, self._size)])
        slopes = (found.reshape(*moved.shape[:-1], -1) - centres) / shares[:, :, None, None, None]
        rounding = 1e-12 * np.abs(centres) / _STEPS[:, None, None, None]
        return Differences(slopes.mean(axis=1), np.ptp(slopes, axis=1) + rounding)

    def remedy(self, points: np.ndarray, scales: np.ndarray, names: Sequence[str]) -> tuple[Remedy | None, list[Fault]]:
        """What gives right slopes at these points; and if that is no mode of autodiff, a fault of each result."""
        if (first := self._first_mode) is None:
            return None, []
        groups = np.arange(self._size) % _MOST_DIRECTIONS
        directions = (groups == np.unique(groups)[:, None]) * scales
        differences = self._by_differences(points, directions)
        slopes: dict[Mode, np.ndarray] = {}
        wrong: dict[Mode, np.ndarray] = {}
        for mode in _MODES[_MODES.index(first) :]:
            could_differ = mode == first or np.isnan(slopes[first]).any() or self._both_modes
            if could_differ and (mode == first or self._compile(mode)):
                slopes[mode] = np.array([self._by_autodiff(mode, point, directions) for point in points])
                wrong[mode] = self._wrong(mode, slopes[mode], differences, points, directions)
        if sound := [mode for mode in wrong if not wrong[mode].any()]:
            return (None if len(sound) == len(wrong) else Remedy(tuple(names), sound[0], scales)), []
        mode = min(wrong, key=lambda mode: wrong[mode].sum())
        # The step is that which shows the fault most steadily.
        counts = wrong[mode].sum(axis=(1, 2, 3))
        noise = differences.spread / (np.abs(differences.slopes) + 1e-300)
        steady = [
            np.median(own[flags]) if 2 * flags.sum() > counts.max() else np.inf
            for own, flags in zip(noise, wrong[mode], strict=True)
        ]
        faults = []
        for result in np.flatnonzero(wrong[mode].any(axis=(0, 1, 2))):
            step, point, i = np.argwhere(wrong[mode][..., result])[0]
            both = np.array([slopes[mode][point, i, result], differences.slopes[step, point, i, result]]) / scales[i]
            faults.append(Fault(int(result), int(i) if self._size <= _MOST_DIRECTIONS else None, *both.tolist()))
        steps = _STEPS[np.argmin(steady)] * scales
        return Remedy(tuple(names[fault.result] for fault in faults), "differences", steps), faults
