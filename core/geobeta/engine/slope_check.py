"""Checking the autodiff of a user's function against differences of its values."""

import contextlib
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from geobeta.base import run_few_times
from geobeta.engine.mended_slopes import Mode, Remedy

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
_STEEP = {"sqrt", "rsqrt", "cbrt", "pow", "log", "asin", "acos", "acosh", "atanh", "div", "exp"}
"""With any of these, one mode of autodiff may give NaN where the other does not."""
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
    """A function compiled together with its slopes, if those could be wrong."""

    def __init__(self, function: Evaluate, size: int, count: int, primitives: Collection[str]) -> None:
        self._size, self._count = size, count
        self._modes: dict[Mode, Callable[[np.ndarray, np.ndarray], tuple[Array, Array]]] = {}
        self.values: Callable[[np.ndarray], np.ndarray]

        def reverse(vector: Array, weights: Array) -> tuple[Array, Array]:
            found, pull_back = jax.vjp(function, vector)
            return found, pull_back(weights)[0]

        def forward(vector: Array, along: Array) -> tuple[Array, Array]:
            return jax.jvp(function, (vector,), (along,))

        most = 0 if _CUTS.isdisjoint(primitives) or not size else 1 if _STEEP.isdisjoint(primitives) else 2
        modes: list[tuple[Mode, Callable[[Array, Array], tuple[Array, Array]], int]]
        modes = [("reverse", reverse, count), ("forward", forward, size)]
        for mode, derivative, length in modes:
            # A while loop has only the one mode, and a custom VJP only the other.
            with contextlib.suppress(TypeError, ValueError, NotImplementedError):
                if len(self._modes) < most:
                    self._modes[mode] = run_few_times(derivative, np.zeros(size), np.zeros(length))
        if self._modes:
            mode, first = next(iter(self._modes.items()))
            none = np.zeros(count if mode == "reverse" else size)
            self.values = lambda vector: np.asarray(first(vector, none)[0])
        else:
            alone = run_few_times(function, np.zeros(size))
            self.values = lambda vector: np.asarray(alone(vector))

    def _by_autodiff(self, mode: Mode, point: np.ndarray, directions: np.ndarray) -> np.ndarray:
        if mode == "forward":
            return np.array([self._modes[mode](point, along)[1] for along in directions])
        rows = np.array([self._modes[mode](point, weights)[1] for weights in np.eye(self._count)])
        return np.array([rows[:, along != 0] @ along[along != 0] for along in directions])

    def _waves(self, mode: Mode, step: float, point: np.ndarray, along: np.ndarray, result: int, error: float) -> bool:
        """Whether the slope changes so much within the step that a secant need not agree with it."""
        found = [self._by_autodiff(mode, point + step * share * along, along[None])[0, result] for share in _SHARES]
        return bool(np.ptp(found) > 0.3 * error)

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
        if not self._modes:
            return None, []
        groups = np.arange(self._size) % _MOST_DIRECTIONS
        directions = (groups == np.unique(groups)[:, None]) * scales
        differences = self._by_differences(points, directions)
        slopes = {mode: np.array([self._by_autodiff(mode, x, directions) for x in points]) for mode in self._modes}
        wrong = {mode: differences.contradict(found) for mode, found in slopes.items()}
        for mode, flags in wrong.items():
            for step, own, errors in zip(_STEPS, flags, np.abs(differences.slopes - slopes[mode]), strict=True):
                places = ((points[k], directions[i], j, errors[k, i, j]) for k, i, j in np.argwhere(own)[:_MOST_DOUBTS])
                own &= not all(self._waves(mode, step, *place) for place in places)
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
