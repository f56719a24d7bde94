"""Derivatives of beta and Pf by the problem's numbers, and partial factors.

Moving a number shifts the limit surface along its normal by (∂g at fixed u) / |∇g|, and that is the change in beta.
"""

import contextlib
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

import geobeta as gb
from geobeta_form.cut_sets import CutSet
from geobeta_form.design_point import Found
from geobeta_form.multinormal import at_least


def at_design_points(space: gb.Space, points: Sequence[Found]) -> dict[str, Any]:
    """With several design points, each counts by how far the whole beta follows its own."""
    betas, alphas = np.array([point.beta for point in points]), np.array([point.alpha for point in points])
    sign = 1.0 if betas[0] > 0 else -1.0
    beta, weights = _following(sign * betas, sign * alphas) if len(points) > 1 else (sign * betas[0], [1.0])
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
    return _fields(problem, slopes, sign * beta) | {"partial_factors": factors}


def of_series(modes: Sequence[gb.Result]) -> dict[str, Any]:
    """The chain rule through the modes' betas. The change in their correlation is neglected."""
    alphas = np.array([mode.design_points[0]["direction"] for mode in modes])
    beta, weights = _following(np.array([mode.beta for mode in modes]), alphas)
    slopes = {
        key: sum(weight * mode.sensitivities[key]["beta"] for weight, mode in zip(weights, modes, strict=True))
        for key in modes[0].sensitivities
    }
    return {"sensitivities": _with_pf(slopes, beta), "sensitivities_held": modes[0].sensitivities_held}


def of_cut_sets(spaces: Sequence[gb.Space], cuts: Sequence[CutSet]) -> dict[str, Any]:
    """Pf changes by what each face of the failure region sweeps, and a flat face moves as its centroid does.

    So the turning of the planes counts too, which matters far more in an intersection than in a union.
    """
    pf, problem = sum(cut.pf for cut in cuts), spaces[0].problem
    falls = dict.fromkeys(problem.numbers, 0.0)
    for cut in cuts:
        for row, i in enumerate(cut.failing[::-1]):
            rate, centroid = cut.region(alone=True).face(row)
            if rate > 1e-6 * min(pf, 1 - pf):
                slope = float(np.linalg.norm(spaces[i].gradient(centroid)[1])) or cut.planes[i].slope
                for key, value in spaces[i].derivatives(centroid).items():
                    falls[key] += rate * value / slope
    beta = gb.Result(pf=pf).beta
    return _fields(problem, {key: fall / _density(beta) for key, fall in falls.items()}, beta)


def _following(betas: np.ndarray, alphas: np.ndarray) -> tuple[float, Sequence[float]]:
    """The beta of a union, and its derivative by each plane's."""

    def combined(betas: np.ndarray) -> float:
        pf = at_least(1, betas, alphas)
        return gb.Result(pf=pf).beta if 0 < pf < 1 else float(betas.min())

    step = 0.02
    return combined(betas), [
        (combined(betas + s) - combined(betas - s)) / (2 * step) for s in step * np.eye(len(betas))
    ]


def _density(beta: float) -> float:
    return math.exp(-beta * beta / 2) / math.sqrt(2 * math.pi)


def _fields(problem: gb.Problem, slopes: Mapping[str, float], beta: float) -> dict[str, Any]:
    slopes = _by_moments(problem, slopes)
    return {"sensitivities": _with_pf(slopes, beta), "sensitivities_held": _held(problem, slopes)}


def _with_pf(slopes: Mapping[str, float], beta: float) -> dict[str, dict[str, float]]:
    return {key: {"beta": slope, "pf": -_density(beta) * slope} for key, slope in slopes.items()}


def _held(problem: gb.Problem, keys: Collection[str]) -> dict[str, str]:
    """For each derivative by a mean or a spread, which of the others stays as it is."""
    held = {}
    for name, std in problem.stds.items():
        if (mean := f"{name}.mean") in keys and f"{name}.std" in keys:
            held[mean] = "std"
        elif mean in keys:  # its spread is an expression, or follows from its mean
            with contextlib.suppress(gb.InputError):
                rate = _moment_slopes(problem, name, mean, problem.numbers[f"variables.{mean}"])[1]
                if abs(rate) < 1e-6 or math.isclose(rate * problem.means[name], std, rel_tol=1e-5):
                    held[mean] = "std" if abs(rate) < 1e-6 else "cov"
        held |= {key: "mean" for key in (f"{name}.std", f"{name}.cov") if key in keys}
    return held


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
