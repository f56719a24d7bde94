"""Monte Carlo simulation."""

import contextlib
import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np

import geobeta as gb
from geobeta_sampling import common, gaussian
from geobeta_sampling.common import Seed, TargetCov, Workers

_KEPT_FAILURES = 4000


class Moments(NamedTuple):
    """Count, mean and sum of squared deviations of each output's finite values."""

    size: Any = 0.0
    mean: Any = 0.0
    squares: Any = 0.0

    @classmethod
    def of(cls, rows: list[np.ndarray]) -> "Moments":
        found = []
        for row in rows:
            total = row.sum()
            if not math.isfinite(total):
                row = row[np.isfinite(row)]
                total = row.sum()
            mean = total / max(len(row), 1)
            deviations = row - mean
            found.append((len(row), mean, np.einsum("i,i", deviations, deviations)))
        return cls(*np.array(found, float).T)

    def merged(self, other: "Moments") -> "Moments":
        size, gap = self.size + other.size, other.mean - self.mean
        share = other.size / np.maximum(size, 1)
        return Moments(size, self.mean + gap * share, self.squares + other.squares + gap**2 * self.size * share)


class Sample(NamedTuple):
    """All that is kept of the points drawn. ``failing`` holds the first few failures, in u."""

    size: int
    failures: int
    moments: Moments
    tally: Any
    failing: np.ndarray

    def merged(self, other: "Sample") -> "Sample":
        room = _KEPT_FAILURES - len(self.failing)
        with np.errstate(all="ignore"):
            moments = self.moments.merged(other.moments)
        failing = np.concatenate([self.failing, other.failing[:room]]) if room > 0 else self.failing
        return Sample(
            self.size + other.size, self.failures + other.failures, moments, self.tally + other.tally, failing
        )

    @property
    def cov(self) -> float:
        return common.binomial_cov(self.failures, self.size)


def measure(space: gb.Space, u: np.ndarray) -> Sample:
    points = space.evaluate(u)
    failed = np.flatnonzero(~(points.g > 0))
    with np.errstate(all="ignore"):
        moments = Moments.of([*points.outputs.values(), points.g])
    return Sample(len(u), len(failed), moments, space.tally(u, points), u[failed[:_KEPT_FAILURES]])


def draw(space: gb.Space, seed: int, most: int, enough: Callable[[Sample], bool], workers: int | None = None) -> Sample:
    """Independent points, chunk by chunk, until there are ``most`` or ``enough`` says so."""
    chunk = space.chunk

    def one(index: int) -> Sample:
        # A whole chunk is drawn even for the last piece, so that more samples only add to those of a shorter run.
        u = gaussian.normals(gaussian.stream(seed, 0, index), chunk, space.dimension)
        return measure(space, u[: most - index * chunk])

    total, before = None, space.evaluations
    # Plain Python gains nothing from threads, and may not be safe in them.
    pieces = gb.in_order(one, range(-(-most // chunk)), workers if space.traceable else 1)
    with gb.progress(most, f"sampling {space.limit_state}") as advance, contextlib.closing(pieces):
        for piece in pieces:
            total = piece if total is None else total.merged(piece)
            advance(piece.size)
            if enough(total):
                break
    assert total is not None
    # Threads run a little ahead of the stop. Their points are dropped, and must not show in the count either.
    space.count(before + total.size - space.evaluations)
    return total


def statistics(space: gb.Space, sample: Sample) -> dict[str, Any]:
    size, mean, squares = sample.moments
    with np.errstate(all="ignore"):
        rows = [
            {"mean": m if n else None, "std": math.sqrt(s / (n - 1)) if n > 1 else None}
            for n, m, s in zip(size, mean, squares, strict=True)
        ]
    return {"outputs": dict(zip(space.problem.outputs, rows[:-1], strict=True)), "margin": rows[-1]}


def answer(
    space: gb.Space, sample: Sample, interval: tuple[float, float] | None = None, cov: float | None = None
) -> gb.Result:
    warnings = space.caveats(sample.tally)
    shared: dict[str, Any] = {"samples": sample.size, "failures": sample.failures, **statistics(space, sample)}
    shared |= {
        "pf_interval": interval or common.exact_interval(sample.failures, sample.size),
        "evaluations": space.evaluations,
    }
    if not sample.failures:
        message = f"no failure was found in {sample.size:,} samples, which gives only an upper bound on Pf."
        return gb.Result(status="bound", message=message, warnings=warnings, **shared)
    if sample.failures < 10:
        warnings.append(f"only {sample.failures} of {sample.size:,} samples failed, so Pf is rough; use more samples")
    elif sample.failures == sample.size:
        warnings.append(f"all {sample.size:,} samples failed, so beta has no finite value; see the interval of Pf")
    return gb.Result(
        pf=sample.failures / sample.size, cov=sample.cov if cov is None else cov, warnings=warnings, **shared
    )


def default_samples(space: gb.Space, seconds: float, most: int) -> int:
    """A round number of points that takes roughly that long."""
    return int(np.clip(10 ** math.floor(math.log10(seconds / space.seconds)), 1000, most))


@gb.method()
def monte_carlo(
    problem: gb.Problem,
    *,
    samples: Annotated[
        int | None, gb.Input(lower=1, upper=1e12, meaning="by default a million, or fewer for a slow model")
    ] = None,
    target_cov: TargetCov | None = None,
    seed: Seed = 0,
    workers: Workers = None,
) -> gb.Result:
    """Monte Carlo simulation, with an exact interval and the mean and spread of the outputs.

    With target_cov it stops as soon as that is reached, and samples is only the limit: by default 100 times as many.
    """
    space = gb.Space(problem)
    samples = samples or default_samples(space, 5.0, 10**6) * (100 if target_cov else 1)

    def enough(sample: Sample) -> bool:
        return target_cov is not None and sample.cov <= target_cov and sample.size >= 100

    sample = draw(space, seed, samples, enough, workers)
    result = answer(space, sample)
    if target_cov and sample.cov > target_cov:
        short = f"target_cov {target_cov:g} was not reached within {samples:,} samples; raise samples"
        return result.replace(warnings=(*result.warnings, short))
    return result
