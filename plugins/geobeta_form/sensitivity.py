"""Derivatives of beta and Pf by the problem's numbers, and partial factors.

Moving a number shifts the limit surface along its normal by (∂g at fixed u) / |∇g|, and that is the change in beta.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import geobeta as gb
from geobeta_form.design_point import Found
from geobeta_form.multinormal import at_least


def at_design_points(space: gb.Space, points: Sequence[Found]) -> dict[str, Any]:
    """With several design points, each counts by how far the whole beta follows its own."""
    betas, alphas = np.array([point.beta for point in points]), np.array([point.alpha for point in points])
    sign = 1.0 if betas[0] > 0 else -1.0
    beta, weights = _following(1, sign * betas, sign * alphas) if len(points) > 1 else (sign * betas[0], [1.0])
    slopes: dict[str, float] = {}
    for point, weight in zip(points, weights, strict=True):
        for key, value in space.derivatives(point.u).items():
            slopes[key] = slopes.get(key, 0.0) + weight * value / point.slope
    problem, first = space.problem, points[0]
    factors = {}
    for name, mean, value, own in zip(problem.names, space.means.tolist(), first.x, first.own, strict=True):
        if mean * value > 0 and own != 0:
            # Design value = mean / factor for a resistance, mean × factor for a load. Sizes count, not signs.
            factors[name] = mean / value if own * mean < 0 else value / mean
    return {"sensitivities": _with_pf(_by_moments(problem, slopes), sign * beta), "partial_factors": factors}


def of_system(k: int, modes: Mapping[str, gb.Result], result: gb.Result) -> gb.Result:
    """The chain rule through the modes' betas. The change in their correlation is neglected."""
    usable = [mode for mode in modes.values() if mode.status == "ok"]
    alphas = np.array([mode.design_points[0]["direction"] for mode in usable])
    _, weights = _following(k, np.array([mode.beta for mode in usable]), alphas)
    slopes = {
        key: sum(weight * mode.sensitivities[key]["beta"] for weight, mode in zip(weights, usable, strict=True))
        for key in usable[0].sensitivities
    }
    return result.replace(sensitivities=_with_pf(slopes, result.beta))


def _following(k: int, betas: np.ndarray, alphas: np.ndarray) -> tuple[float, Sequence[float]]:
    """The combined beta, and its derivative by each plane's."""

    def combined(betas: np.ndarray) -> float:
        pf = at_least(k, betas, alphas)
        return gb.Result(pf=pf).beta if 0 < pf < 1 else float(np.sort(betas)[k - 1])

    step = 0.02
    return combined(betas), [
        (combined(betas + s) - combined(betas - s)) / (2 * step) for s in step * np.eye(len(betas))
    ]


def _with_pf(slopes: Mapping[str, float], beta: float) -> dict[str, dict[str, float]]:
    density = math.exp(-beta * beta / 2) / math.sqrt(2 * math.pi)
    return {key: {"beta": slope, "pf": -density * slope} for key, slope in slopes.items()}


def _by_moments(problem: gb.Problem, slopes: Mapping[str, float]) -> dict[str, float]:
    """Short keys, and a derivative by mean (at fixed std) and by std for variables that were given otherwise."""
    numbers = {key.removeprefix("variables."): value for key, value in problem.numbers.items()}
    found = {key.removeprefix("variables."): value for key, value in slopes.items()}
    own: dict[str, list[str]] = {name: [] for name in problem.means}
    for key in found:
        own.get(key.partition(".")[0], []).append(key)
    for name, keys in own.items():
        mean, std, cov = f"{name}.mean", f"{name}.std", f"{name}.cov"
        if cov in found and mean in found:
            found[std] = found[cov] / abs(numbers[mean])
            found[mean] -= found[cov] * numbers[cov] / numbers[mean]
        elif len(keys) == 2 and not {mean, std, cov} & set(keys):
            try:
                jacobian = [_moment_slopes(problem, name, key, numbers[key]) for key in keys]
                found[mean], found[std] = np.linalg.solve(jacobian, [found[key] for key in keys]).tolist()
            except (gb.InputError, np.linalg.LinAlgError):
                continue
    return found


def _moment_slopes(problem: gb.Problem, name: str, key: str, value: float) -> np.ndarray:
    step = 1e-6 * (abs(value) or problem.stds[name])
    ahead, behind = (problem.replace({key: value + shift}) for shift in (step, -step))
    return np.array([ahead.means[name] - behind.means[name], ahead.stds[name] - behind.stds[name]]) / (2 * step)
