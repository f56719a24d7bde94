"""Whether a row's numbers are statistics of other rows, and how likely a real test is to agree so well by chance."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

WEIGHTS = {"mean": 1.0, "sum": 1.0, "standard deviation": 1.0, "count": 0.5}
"""How often laboratories write each statistic, beside the mean. A rare one needs a closer agreement."""
WEIGHTS |= dict.fromkeys(("median", "minimum", "maximum", "coefficient of variation"), 0.15)
WEIGHTS |= dict.fromkeys(
    ("population standard deviation", "variance", "standard error", "range", "geometric mean"), 0.03
)
_EXTRA_DIGIT = 0.02
"""The chance that a test is written with more decimals than all the others."""
_REPEATED_ROW = 0.01
"""The least chance that a row repeats numbers of the others."""
_NEAR_CENTRE = 100
"""How much likelier the response at a design's centre is to lie at its mean than that of any other run."""
_SAMPLED = 200


class Agreement(NamedTuple):
    statistic: str
    chance: float


def last_digit(value: float) -> float:
    """The unit to which a number seems rounded. It is taken to have at least two significant digits, and at most 12."""
    mantissa, exponent = f"{abs(value):.11e}".split("e")
    digits = len(mantissa.replace(".", "").rstrip("0"))
    return 10.0 ** (int(exponent) + 1 - max(digits, 1 if abs(value) < 10 else 2))


class Sample:
    """One column's numbers."""

    def __init__(self, column: np.ndarray) -> None:
        self.values = np.sort(column[np.isfinite(column)])

    @cached_property
    def statistics(self) -> dict[str, tuple[float, ...]]:
        """Each with its variants: spreads over n - 1 and over n, ratios as fractions and in percent."""
        x, n = self.values, len(self.values)
        mean, spreads = x.mean(), (x.std(ddof=1), x.std())
        return {
            "mean": (mean,),
            "sum": (x.sum(),),
            "standard deviation": spreads,
            "population standard deviation": spreads[1:],
            "count": (n,),
            "median": ((x[n // 2] + x[(n - 1) // 2]) / 2,),
            "minimum": (x[0],),
            "maximum": (x[-1],),
            "coefficient of variation": tuple(k * std / abs(mean) for std in spreads for k in (1, 100) if mean),
            "variance": tuple(std**2 for std in spreads),
            "standard error": (spreads[0] / math.sqrt(n),),
            "range": (x[-1] - x[0],),
            "geometric mean": (math.exp(np.log(x).mean()),) if x[0] > 0 else (),
        }

    @cached_property
    def digit(self) -> float:
        return min(map(last_digit, self.values[:: 1 + len(self.values) // _SAMPLED].tolist()))

    @cached_property
    def step(self) -> float:
        """Of the grid on which the values lie, such as 0.1, 0.5 or 25."""
        return self.digit * (math.gcd(*(round(value / self.digit) for value in self.values[:_SAMPLED].tolist())) or 1)

    @cached_property
    def is_symmetric(self) -> bool:
        return len(self.values) >= 4 and np.ptp(self.values + self.values[::-1]) <= 2.01 * self.digit

    def is_centre(self, value: float) -> bool:
        """Whether a value was chosen as the middle: of levels set evenly about it, or as a round number among draws."""
        x = self.values
        if len(x) < 4 or x[0] == x[-1]:
            return False
        if self.is_symmetric and (len(x) >= 8 or len(set(x)) < len(x)):
            return self.chance(value, "mean") is not None
        return last_digit(value) >= max(99 * self.digit, abs(value) / 1000) and x[0] < value < x[-1]

    def chance(self, value: float, statistic: str) -> float | None:
        """That one more test would be so near the statistic; or None, if the value is not its rounding."""
        n, unit = len(self.values), last_digit(value)
        miss = min((abs(value - each) for each in self.statistics[statistic]), default=math.inf)
        finer = unit < self.digit / 2
        # A statistic with more digits than the values shown may also come from values that were not yet rounded.
        unseen = self.digit / 3 * (math.sqrt(n) if statistic == "sum" else 1) if finer else 0.0
        if statistic in ("minimum", "maximum", "count"):
            unit = min(unit, 10 * self.digit)
        if miss > unit * 0.500001 + unseen or (statistic != "mean" and miss > abs(value) / 10):  # 0 rounds nothing
            return None
        on_grid = abs(math.remainder(value, self.step)) < unit / 2
        width = max(unit, 2 * miss, self.step if on_grid else 0.0)
        ties = np.count_nonzero(self.values == value)
        return min(1.0, max(self.density(value) * width * (_EXTRA_DIGIT if finer else 1), (ties - 1) / n, 1e-30))

    def density(self, value: float) -> float:
        """Of one more test: that of a normal or of a lognormal property, whichever is greater."""
        normal = _predictive(self.values, value, self.step)
        if min(self.values[0], value) <= 0:
            return normal
        return max(normal, _predictive(np.log(self.values), math.log(value), self.step / self.values[-1]) / value)

    def is_far(self, value: float) -> bool:
        return self.density(value) * max(self.values.std(ddof=1), self.step) < 1e-4


def _predictive(values: np.ndarray, value: float, least_spread: float) -> float:
    """Student's t, with n - 1 degrees of freedom and a scale of s √(1 + 1/n)."""
    n = len(values)
    scale = max(values.std(ddof=1), least_spread) * math.sqrt(1 + 1 / n)
    t = (value - values.mean()) / scale
    peak = math.exp(math.lgamma(n / 2) - math.lgamma((n - 1) / 2)) / math.sqrt(math.pi * (n - 1))
    return peak * (1 + t**2 / (n - 1)) ** (-n / 2) / scale


class Reference:
    """The rows that another may summarize. Column 0 is the one asked for."""

    def __init__(self, values: np.ndarray) -> None:
        self._values, self._samples = values, dict[int, Sample]()

    def _filled(self, row: np.ndarray) -> list[int]:
        enough = np.isfinite(self._values[:_SAMPLED]).sum(axis=0) >= 2
        return np.flatnonzero(np.isfinite(row) & enough).tolist()

    def _sample(self, column: int) -> Sample:
        if column not in self._samples:
            self._samples[column] = Sample(self._values[:, column])
        return self._samples[column]

    def _is_centre_point(self, row: np.ndarray) -> bool:
        """Of a design of experiments. Its inputs are their means by design, and so is a response that is linear."""
        inputs = [i for i in self._filled(row) if i and np.ptp(self._sample(i).values)]
        return bool(inputs) and sum(self._sample(i).is_centre(row[i]) for i in inputs) >= len(inputs) / 2

    def is_run_at_centre(self, row: np.ndarray) -> bool:
        """Whether a row is a centre point whose response gives no sign of being an average."""
        if 0 not in self._filled(row) or not self._is_centre_point(row):
            return False
        return self._sample(0).is_symmetric or self._sample(0).chance(row[0], "mean") is None

    def is_far(self, row: np.ndarray) -> bool:
        filled = self._filled(row)
        return bool(filled) and all(self._sample(i).is_far(row[i]) for i in filled)

    def agreements(self, row: np.ndarray, labelled: bool) -> list[Agreement]:
        """The statistics that every number of a row is, or half of them if it is ``labelled``; the best first."""
        filled, found = self._filled(row), []
        for statistic, weight in WEIGHTS.items():
            chances, misses = {}, 0
            for i in filled:
                if (chance := self._sample(i).chance(row[i], statistic)) is not None:
                    chances[i] = chance
                elif (misses := misses + 1) > (len(filled) / 2 if labelled else 0):
                    break
            else:
                if chances:
                    chance = self._together(row, chances, labelled) * 10**misses
                    is_corner = statistic in ("minimum", "maximum") and not labelled  # as a grid of runs ends in
                    found.append(Agreement(statistic, max(chance, _REPEATED_ROW if is_corner else 0.0) / weight))
        return sorted(found, key=lambda agreement: agreement.chance)

    def _together(self, row: np.ndarray, chances: dict[int, float], labelled: bool) -> float:
        """The product over the columns, of which those that move together count once."""
        if self._is_centre_point(row):
            return (
                min(1.0, _NEAR_CENTRE * chances.get(0, 1.0)) if labelled and not self._sample(0).is_symmetric else 1.0
            )
        counted: list[int] = []
        for i in sorted(chances, key=chances.__getitem__):
            if not any(self._move_together(i, other) for other in counted):
                counted.append(i)
        is_repeated = (self._values[:, list(chances)] == row[list(chances)]).all(axis=1).any()
        return max(math.prod(chances[i] for i in counted), _REPEATED_ROW if is_repeated else 0.0)

    def _move_together(self, first: int, second: int) -> bool:
        pairs = self._values[:_SAMPLED, [first, second]]
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        return len(pairs) < 3 or not np.ptp(pairs, axis=0).all() or abs(np.corrcoef(pairs.T)[0, 1]) > 0.9
