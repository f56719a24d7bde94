"""The second-order reliability method."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

import geobeta as gb
from geobeta_form import systems
from geobeta_form.form import DesignPoints, form
from geobeta_form.multinormal import at_least

FORMULAS = ("breitung", "hohenbichler", "tvedt")


def corrected(beta: float, curvatures: np.ndarray) -> dict[str, float]:
    """The index by each formula, or NaN where it has no value. A positive curvature bends towards failure.

    The formulas hold for the side of the surface away from the origin, so a negative beta is mirrored.
    """
    sign = math.copysign(1.0, beta)
    beta, curvatures = abs(beta), sign * curvatures
    log_tail = log_ndtr(-beta)
    hazard = math.exp(-beta * beta / 2 - log_tail) / math.sqrt(2 * math.pi)

    def product(scale: complex) -> float:
        terms = 1 + scale * curvatures
        return float(np.exp(-np.log(terms + 0j).sum() / 2).real) if terms.real.min(initial=1) > 1e-3 else math.nan

    plain = product(beta)
    tvedt = plain + (beta - hazard) * (plain - product(beta + 1) + (beta + 1) * (plain - product(beta + 1j)))
    return {
        name: -sign * float(ndtri_exp(log_tail + math.log(factor))) if factor > 0 else math.nan
        for name, factor in zip(FORMULAS, (plain, product(hazard), tvedt), strict=True)
    }


def _curvatures(space: gb.Space, point: Any) -> np.ndarray:
    hessian = space.hessian(point["u"])
    if not np.isfinite(hessian).all():
        raise gb.AnalysisError('g has no second derivatives at the design point; use "auto"')
    tangent = np.linalg.qr(np.array(point["direction"])[:, None], mode="complete")[0][:, 1:]
    return np.linalg.eigvalsh(tangent.T @ hessian @ tangent) / point["slope"]


def _one_mode(problem: gb.Problem, formula: str, design_points: int) -> gb.Result:
    first, space = form(problem, design_points=design_points), gb.Space(problem)
    if first.status != "ok":
        return first
    if any("changes in steps" in warning for warning in first.warnings):
        space.use_differences()
        space.gradient(first.design_points[0]["u"])
    curvatures = [_curvatures(space, point) for point in first.design_points]
    each = [corrected(point["beta"], kappa) for point, kappa in zip(first.design_points, curvatures, strict=True)]
    sign, directions = math.copysign(1.0, first.beta), np.array([point["direction"] for point in first.design_points])
    indices = {}
    for name in FORMULAS:
        betas = np.array([found[name] for found in each])
        indices[name] = betas.min() if sign > 0 else betas.max()
        if len(betas) > 1 and np.isfinite(betas).all() and abs(indices[name]) < 37:
            indices[name] = sign * gb.Result(pf=at_least(1, sign * betas, sign * directions)).beta
    beta, evaluations = indices[formula], first.evaluations + space.evaluations
    if not np.isfinite(beta):
        message = f'the limit surface curves too sharply towards the origin for the formula "{formula}"; use "auto"'
        return gb.Result(status="failed", message=message, evaluations=evaluations, beta_form=first.beta)
    warnings, logs = list(first.warnings), log_ndtr(-sign * np.array([*indices.values()]))
    if not np.ptp(logs) < math.log(1.5):
        warnings.append('the three formulas disagree, so the surface is too curved for SORM; use "auto"')
    return first.replace(
        beta=beta,
        evaluations=evaluations,
        warnings=warnings,
        curvatures=curvatures[0],
        design_points=[
            dict(point, beta_sorm=found[formula]) for point, found in zip(first.design_points, each, strict=True)
        ],
        **{f"beta_{name}": value for name, value in indices.items()},
    )


@gb.method()
def sorm(
    problem: gb.Problem,
    *,
    formula: Annotated[
        Literal["breitung", "hohenbichler", "tvedt"], gb.Input(meaning="which gives beta; all three are reported")
    ] = "hohenbichler",
    design_points: DesignPoints = 1,
) -> gb.Result:
    """Second-order reliability method: FORM, corrected for the curvatures of the surface from the exact Hessian.

    An approximation. The modes of a system are corrected one by one, and combined as in FORM.
    """
    space = gb.Space(problem)
    calls = space.dimension * (space.dimension + 1)
    if not space.traceable and calls > max(1000, min(1e5, 60 / space.seconds)):
        raise gb.AnalysisError(f'without autodiff the Hessian needs {calls:,} evaluations; use "form" or "auto"')
    if space.system is None:
        return _one_mode(problem, formula, design_points)
    modes = {name: _one_mode(problem.select(name), formula, design_points) for name in space.system.of}
    return systems.combined(space.system.k, modes, "beta_sorm")
