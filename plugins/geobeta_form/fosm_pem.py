"""Methods that take beta as the mean of g over its standard deviation, in the variables' own space."""

from typing import Any

import numpy as np

import geobeta as gb
from geobeta_form import remote
from geobeta_form.multinormal import at_least

MOST_POINTS = 2**20


def _modes(problem: gb.Problem) -> tuple[gb.Space, list[gb.Space]]:
    space = gb.Space(problem)
    for name, std in zip(problem.names, space.stds, strict=True):
        if not np.isfinite(std):
            raise gb.AnalysisError(f'{name} has no finite standard deviation, which this method needs; use "auto"')
    return space, [gb.Space(problem.select(name)) for name in space.system.of] if space.system else [space]


def _answer(
    space: gb.Space, modes: list[gb.Space], means: np.ndarray, covariance: np.ndarray, **more: Any
) -> gb.Result:
    """Each g is taken as normal, and those of a system as jointly normal."""
    for i, (mode, mean, variance) in enumerate(zip(modes, means.tolist(), np.diag(covariance).tolist(), strict=True)):
        if np.isfinite(mean + variance) and variance > 1e-24 * mean * mean:
            continue
        if space.system and abs(clearance := remote.clearance(mode)) >= remote.RADII[0]:
            # In a system, a mode that keeps its sign is a certainty, and is correlated with nothing.
            covariance[i], covariance[:, i] = 0.0, 0.0
            means[i], covariance[i, i] = clearance * np.inf, 1.0
            continue
        fault = "shows no spread at" if np.isfinite(mean + variance) else "is not a number at one of"
        message = f'{mode.limit_state} {fault} the points that this method looks at; use "auto"'
        return gb.Result(status="failed", message=message, evaluations=sum(mode.evaluations for mode in modes))
    stds, evaluations = np.sqrt(np.diag(covariance)), sum(mode.evaluations for mode in modes)
    betas, more = means / stds, more | {"evaluations": evaluations, "approximation": True}
    if not set(space.problem.names) <= set(space.problem.means):
        note = "a field or a NumPyro model is expanded in its standard normals, so about its medians and not its means"
        more["warnings"] = [*more.get("warnings", ()), note]
    if space.system is None:
        return gb.Result(beta=betas[0], beta_moment=betas[0], margin={"mean": means[0], "std": stds[0]}, **more)
    values, vectors = np.linalg.eigh(covariance / np.outer(stds, stds))
    pf = at_least(space.system.k, betas, vectors * np.sqrt(np.maximum(values, 0)))
    more["modes"] = dict(zip(space.system.of, betas, strict=True))
    return gb.Result(pf=pf, **more) if 0 < pf < 1 else gb.Result(beta=np.sort(betas)[space.system.k - 1], **more)


@gb.method()
def fosm(problem: gb.Problem) -> gb.Result:
    """First-order second-moment method: g is linearized at the means, and taken as normal.

    A rough approximation: it ignores the shapes of the distributions, and changes with the way g is written.
    """
    space, modes = _modes(problem)
    centre, stds = space.means, space.stds
    means, slopes = np.zeros(len(modes)), np.zeros((len(modes), space.dimension))
    for i, mode in enumerate(modes):
        means[i], gradient = mode.gradient(centre, physical=True)
        if mode.exact and np.count_nonzero(gradient == 0) > 0 and space.dimension <= 100:
            # A variable may have no part in this mode, or be rounded. Differences tell the two apart.
            probe = gb.Space(mode.problem)
            probe.use_differences()
            wide = probe.gradient(centre, physical=True, value=means[i])[1]
            gradient = np.where((gradient == 0) & np.isin(problem.names, probe.stepped), wide, gradient)
            mode.count(probe.evaluations)
        slopes[i] = gradient * stds
    more = {}
    if space.system is None and 0 < slopes[0] @ slopes[0] < np.inf:
        more["importance"] = dict(zip(problem.names, slopes[0] ** 2 / (slopes[0] @ slopes[0]), strict=True))
    return _answer(space, modes, means, slopes @ space.correlation @ slopes.T, **more)


@gb.method()
def pem(problem: gb.Problem) -> gb.Result:
    """Rosenblueth's point estimates: g at the 2^n combinations of mean ± std gives its moments; it is taken as normal.

    A rough approximation. It allows for correlation but not for skewness, and takes up to 20 variables.
    """
    space, modes = _modes(problem)
    n, most = space.dimension, min(MOST_POINTS, max(1024, 100 / space.seconds))
    if n > np.log2(most):
        raise gb.AnalysisError(
            f"{n} variables need 2^{n} evaluations, and the limit for this model is {int(np.log2(most))} "
            'variables; use "fosm"'
        )
    signs = 1.0 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
    weights = (1 + np.einsum("ki,ki->k", signs @ np.triu(space.correlation, 1), signs)) / 2**n
    points = space.means + signs * space.stds
    found = [mode.evaluate(points, physical=True) for mode in modes]
    g = np.array([item.g for item in found])
    with np.errstate(all="ignore"):
        means = g @ weights
        covariance = (g.T - means).T * weights @ (g.T - means)
    warnings = []
    for index in np.flatnonzero(~found[0].holds.all(axis=0))[:1]:
        warnings += space.describe(points[index], "at one of the points", physical=True).warnings
    if weights.min() < 0:
        warnings.append("the correlations give some points a negative weight, so the moments may be far off")
    return _answer(space, modes, means, covariance, warnings=warnings)
