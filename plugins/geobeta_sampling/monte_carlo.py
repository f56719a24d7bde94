"""The method ``monte_carlo``."""

import math
from typing import Annotated, Literal

import numpy as np

import geobeta as gb
from geobeta_sampling import crude_sample
from geobeta_sampling.options import Seed, TargetCov, Workers
from geobeta_sampling.sobol_indices import check_output, indices


@gb.method()
def monte_carlo(
    problem: gb.Problem,
    *,
    samples: Annotated[
        int | None, gb.Input(lower=1, upper=1e12, meaning="by default a million, or fewer for a slow model")
    ] = None,
    target_cov: TargetCov | None = None,
    sampler: Annotated[
        Literal["random", "lhs", "sobol"], gb.Input(meaning="independent points, Latin hypercubes or scrambled Sobol")
    ] = "random",
    sobol_indices: Annotated[
        str | None, gb.Input(meaning="an output or limit state whose variance to share out among the variables")
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
) -> gb.Result:
    """Monte Carlo simulation, with an exact interval and the mean and spread of the outputs.

    With target_cov it stops as soon as that is reached, and samples is only the limit: by default 100 times as many.
    The interval of lhs and sobol comes from 16 or more independent randomizations.
    """
    space = gb.Space(problem)
    if sobol_indices is not None:
        check_output(problem, sobol_indices)
    usual = int(np.clip(10 ** math.floor(math.log10(5 / space.seconds)), 1000, 10**6))
    samples = samples or usual * (100 if target_cov else 1)

    def enough(sample: crude_sample.Sample) -> bool:
        return target_cov is not None and sample.size >= 100 and sample.precision()[1] <= target_cov

    sample = crude_sample.draw(space, seed, samples, enough, workers, sampler=sampler)
    result = crude_sample.answer(space, sample)
    if target_cov and not enough(sample):
        short = f"target_cov {target_cov:g} was not reached within {samples:,} samples; raise samples"
        result = result.replace(warnings=(*result.warnings, short))
    if sobol_indices is not None:
        found = indices(space, sobol_indices, sample.size, seed)
        result = result.replace(sobol_indices=found, evaluations=space.evaluations)
    return result
