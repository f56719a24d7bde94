"""How well a count of failures among independent samples fixes their probability."""

import math

from scipy.special import betaincinv


def exact_interval(failures: int, count: int) -> tuple[float, float]:
    """The 95% interval of Clopper and Pearson."""
    low = betaincinv(failures, count - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(failures + 1, count - failures, 0.975) if failures < count else 1.0
    return float(low), float(high)


def cov(failures: int, count: int) -> float:
    return math.sqrt((1 - failures / count) / failures) if failures else math.inf
