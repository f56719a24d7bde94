"""Designs of experiments: the table of runs to do in another program."""

import itertools
from typing import Literal, get_args

import numpy as np
from scipy.special import ndtri

from geobeta.analyses import analysis
from geobeta.base import InputError, check_choice
from geobeta.contract import Input, number, read_as
from geobeta.engine import Problem, Space

MAX_RUNS = 100_000
Plan = Literal["factorial", "composite", "lhs"]


def experiments(
    problem: Problem, plan: Plan = "factorial", *, m: float | None = None, runs: int | None = None, seed: int = 0
) -> dict[str, np.ndarray]:
    """A column of values for each random variable.

    "factorial" is the 2^n corners at mean ± m std, with m = 1 by default. "composite" adds the centre and the centres
    of the faces. "lhs" is a Latin hypercube of ``runs`` points, by default 10 n, that follows the joint distribution;
    with ``m`` it fills ± m in standard normal space evenly instead, which covers the tails where failure lies.
    """
    analysis.check_random(problem)
    n = len(problem.names)
    check_choice(plan, get_args(Plan), "plan")
    if problem.instance.layout.blocks:
        raise InputError("hold a field or a NumPyro model, which has no place in a table of runs", "variables")
    reach = 1.0 if m is None else number(m, "m", Input(above=0, upper=10))
    if plan == "lhs":
        from scipy.stats import qmc

        runs = read_as(int, 10 * n if runs is None else runs, "runs", Input(lower=2, upper=MAX_RUNS))
        points = qmc.LatinHypercube(n, rng=read_as(int, seed, "seed", analysis.SEED)).random(runs)
        x = Space(problem).to_x(ndtri(points) if m is None else reach * (2 * points - 1))
    elif runs is not None or 2**n > MAX_RUNS:
        cause = "fixes the number of runs" if runs is not None else f"needs 2^{n} runs, above the limit of {MAX_RUNS:,}"
        raise InputError(f'{plan} {cause}; use "lhs"', "plan")
    else:
        signs = np.array(list(itertools.product((1.0, -1.0), repeat=n)))
        if plan == "composite":
            signs = np.vstack([signs, *([np.eye(n), -np.eye(n)] if n > 1 else []), np.zeros(n)])
        x = np.array(list(problem.means.values())) + reach * signs * list(problem.stds.values())
        _check_possible(problem, x, reach)
    return dict(zip(problem.names, x.T, strict=True))


def _check_possible(problem: Problem, x: np.ndarray, reach: float) -> None:
    space = Space(problem)
    ends = space.to_x(np.linalg.solve(space.cholesky, np.outer(np.ones(space.dimension), [-12.0, 12.0])).T)
    for name, column, low, high in zip(problem.names, x.T, *ends, strict=True):
        if column.min() < low - 1e-9 * abs(low) or column.max() > high + 1e-9 * abs(high):
            span = f"from {column.min():.4g} to {column.max():.4g}"
            message = f"is {reach:g}, which takes {name} {span}, beyond what it can be"
            raise InputError(f'{message}; lower it, or use "lhs"', "m")
