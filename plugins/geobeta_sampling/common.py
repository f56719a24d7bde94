"""What the sampling methods share: options and intervals."""

import math
from typing import Annotated

from scipy.special import betaincinv

import geobeta as gb

Seed = Annotated[int, gb.Input(lower=0, upper=2**53, meaning="the same seed gives the same result")]
TargetCov = Annotated[
    float, gb.Input(above=0, below=1, meaning="stop once the coefficient of variation of Pf is this small")
]
Workers = Annotated[int | None, gb.Input(lower=1, upper=1024, meaning="threads; by default one for each core")]


def exact_interval(failures: int, count: int) -> tuple[float, float]:
    """The 95% interval of Clopper and Pearson."""
    low = betaincinv(failures, count - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(failures + 1, count - failures, 0.975) if failures < count else 1.0
    return float(low), float(high)


def binomial_cov(failures: int, count: int) -> float:
    return math.sqrt((1 - failures / count) / failures) if failures else math.inf
