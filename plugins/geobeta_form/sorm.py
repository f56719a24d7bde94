"""The second-order reliability method."""

import functools
import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

import geobeta as gb
from geobeta_form import remote, systems
from geobeta_form.cut_sets import CutSet
from geobeta_form.form import DesignPoints, form
from geobeta_form.multinormal import at_least
from geobeta_form.parallel import Mode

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


def _curvatures(hessian: np.ndarray, directions: Sequence[Any]) -> np.ndarray:
    """Of a Hessian over |∇g|, at right angles to all the directions. They are NaN if it is."""
    tangent = np.linalg.qr(np.transpose(directions), mode="complete")[0][:, len(directions) :]
    return np.linalg.eigvalsh(tangent.T @ hessian @ tangent) if np.isfinite(hessian).all() else np.full(1, np.nan)


def _joint_factor(formula: str, spaces: Sequence[gb.Space], cut: CutSet) -> float:
    """Along the edge where the active modes meet, their curvatures add up by their multipliers.

    It is 1 where the formula has no value, and the sample that checks the planes then decides.
    """
    if not (cut.joint and cut.joint.multipliers.any()):
        return 1.0
    u, beta = cut.joint.u, float(np.linalg.norm(cut.joint.u))
    active = {i: multiplier for i, multiplier in zip(cut.failing, cut.joint.multipliers, strict=True) if multiplier}
    hessian = np.sum([share / beta * spaces[i].hessian(u) / cut.planes[i].slope for i, share in active.items()], axis=0)
    index = corrected(beta, _curvatures(hessian, [cut.planes[i].direction for i in active]))[formula]
    return math.exp(log_ndtr(-index) - log_ndtr(-beta)) if math.isfinite(index) else 1.0


def _first_order(space: gb.Space, design_points: int) -> gb.Result:
    """FORM, with the space set to take the same derivatives as it did."""
    first = form(space.problem, design_points=design_points)
    space.count(first.evaluations)
    if any("changes in steps" in warning for warning in first.warnings):
        space.use_differences()
        space.gradient(first.design_points[0]["u"])
    return first


def _one_mode(space: gb.Space, first: gb.Result, formula: str) -> gb.Result:
    if first.status != "ok":
        return first
    curvatures = [_curvatures(space.hessian(p["u"]) / p["slope"], [p["direction"]]) for p in first.design_points]
    each = [corrected(point["beta"], kappa) for point, kappa in zip(first.design_points, curvatures, strict=True)]
    sign, directions = math.copysign(1.0, first.beta), np.array([point["direction"] for point in first.design_points])
    indices = {}
    for name in FORMULAS:
        betas = np.array([found[name] for found in each])
        indices[name] = betas.min() if sign > 0 else betas.max()
        if len(betas) > 1 and np.isfinite(betas).all() and abs(indices[name]) < 37:
            indices[name] = sign * gb.Result(pf=at_least(1, sign * betas, sign * directions)).beta
    if not np.isfinite(beta := indices[formula]):
        message = f'the limit surface curves too sharply towards the origin for the formula "{formula}"; use "auto"'
        if np.isnan(curvatures).any():
            message = 'g has no second derivatives at the design point; use "auto"'
        known = {"beta_form": first.beta, "clearance": remote.clearance(space, abs(first.beta_form))}
        return gb.Result(status="failed", message=message, evaluations=space.evaluations).replace(**known)
    warnings, logs = list(first.warnings), log_ndtr(-sign * np.array([*indices.values()]))
    if not np.ptp(logs) < math.log(1.5):
        warnings.append('the three formulas disagree, so the surface is too curved for SORM; use "auto"')
    return first.replace(
        beta=beta,
        evaluations=space.evaluations,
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

    An approximation. The modes of a series system are corrected one by one, and those of another where they meet.
    """
    space = gb.Space(problem)
    calls = space.dimension * (space.dimension + 1)
    if not space.traceable and calls > max(1000, min(1e5, 60 / space.seconds)):
        raise gb.AnalysisError(f'without autodiff the Hessian needs {calls:,} evaluations; use "form" or "auto"')
    if space.system is None:
        return _one_mode(space, _first_order(space, design_points), formula)
    modes = {}
    for name in space.system.of:
        own = gb.Space(problem.select(name))
        first = _first_order(own, design_points)
        modes[name] = Mode(own, _one_mode(own, first, formula) if space.system.k == 1 else first)
    return systems.combined(space, modes, functools.partial(_joint_factor, formula))
