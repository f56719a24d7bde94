"""The response surface method on a live model, re-centred on the design point."""

import functools
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import numpyro.distributions as dist

import geobeta as gb
from geobeta_surrogates.polynomials import written

MOST_VARIABLES = 100


def finite(space: gb.Space, u: np.ndarray) -> tuple[np.ndarray, Any]:
    """g at the points, which a surrogate cannot do without; and their tally."""
    points = space.evaluate(u)
    tally = space.tally(u, points)
    if not np.isfinite(points.g).all():
        raise gb.AnalysisError(
            "; ".join(["a surrogate needs a finite g at every point", *space.caveats(tally, "of the last runs")])
        )
    return points.g, tally


def drivers(space: gb.Space, u: np.ndarray, alpha: np.ndarray) -> dict[str, Any]:
    own = np.linalg.solve(space.cholesky.T, alpha) ** 2
    columns = {"design_point": space.to_x(u[None])[0], "alpha": alpha, "importance": own / own.sum()}
    return {key: dict(zip(space.problem.names, column.tolist(), strict=True)) for key, column in columns.items()}


@functools.lru_cache(maxsize=4)
def _polynomial(n: int) -> gb.Problem:
    """In standard normals, with its coefficients as constants, so that it compiles once."""
    variables: dict[str, Any] = {"a": 1.0}
    for i in range(n):
        variables |= {f"u{i}": dist.Normal(), f"b{i}": 1.0, f"c{i}": 0.0}
    return gb.Problem(variables, {"g": "a + " + " + ".join(f"u{i} * (b{i} + c{i} * u{i})" for i in range(n))})


def _design_point(centre: np.ndarray, value: float, slope: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """Of the parabola about the centre; or of its tangent plane, if the parabola fails only somewhere else."""
    flat, b = slope * (slope @ centre - value) / (slope @ slope), slope - 2 * bend * centre
    numbers = {f"{k}{i}": v for k, row in zip("bc", (b, bend), strict=True) for i, v in enumerate(row)}
    problem = _polynomial(len(centre)).replace(numbers | {"a": value - slope @ centre + bend @ centre**2})
    result = gb.analyze(problem, "bundled:form", compiled=False, throw=False)
    curved = np.array(result.design_points[0]["u"]) if result.status == "ok" else flat
    return curved if np.linalg.norm(curved - flat) <= 0.7 * np.linalg.norm(flat - centre) else flat


def _of_system(space: gb.Space, k: int, modes: Mapping[str, gb.Result]) -> gb.Result:
    """FORM on the modes' tangent planes."""
    evaluations = sum(mode.evaluations for mode in modes.values())
    least = min((mode.beta for mode in modes.values() if mode.status == "ok"), default=np.inf)
    for name, mode in modes.items():
        if mode.status != "ok":
            # FORM on the model itself may show that the mode is too remote to matter in a series system.
            far = gb.analyze(space.problem.select(name), "bundled:form", compiled=False, throw=False)
            evaluations += far.evaluations
            if k > 1 or not (far.beta or getattr(far, "clearance", 0)) > max(least, 1) + 1.7:
                message = f"on its mode {name}, {mode.message}"
                return gb.Result(status="failed", message=message, evaluations=evaluations)
    modes = {name: mode for name, mode in modes.items() if mode.status == "ok"}
    names = space.problem.names
    planes = {name: written(mode.beta, [-mode.alpha[v] for v in names], names) for name, mode in modes.items()}
    problem = gb.Problem(dict.fromkeys(names, dist.Normal()), planes, systems={"system": {"kind": "k_of_n", "k": k}})
    beta = gb.analyze(problem, "bundled:form", limit_state="system", compiled=False, throw=False).beta
    warnings = [f"{name}: {warning}" for name, mode in modes.items() for warning in mode.warnings]
    if k > 1:
        warnings.append(
            'the modes are linearized apart, not where they fail together, so Pf may be far off; use "kriging"'
        )
    return gb.Result(beta=beta, approximation=True, evaluations=evaluations, warnings=warnings)


@gb.method()
def response_surface(
    problem: gb.Problem,
    *,
    step: Annotated[
        float, gb.Input(above=0, upper=3, meaning="of the runs from the centre, in standard deviations")
    ] = 1.0,
    tolerance: Annotated[float, gb.Input(above=0, upper=1, meaning="on the change in beta")] = 0.01,
    max_iterations: Annotated[int, gb.Input(lower=1, upper=100, meaning="reaching this limit is a failure")] = 15,
) -> gb.Result:
    """FORM on a quadratic through 2 n + 1 runs, which is fitted again around each design point until that settles.

    An approximation, as FORM is. Its wide steps suit a program whose results are rounded or noisy.
    """
    space, n = gb.Space(problem), len(problem.names)
    if n > MOST_VARIABLES:
        raise gb.AnalysisError(f'it takes at most {MOST_VARIABLES} variables, not {n}; use "auto"')
    if space.system:
        options: dict[str, Any] = {"step": step, "tolerance": tolerance, "max_iterations": max_iterations}
        return _of_system(
            space, space.system.k, {name: response_surface(problem.select(name), **options) for name in space.system.of}
        )
    centre, before, share = np.zeros(n), np.zeros(n), 1.0
    history: list[float] = []
    for _ in range(max_iterations):
        g, _ = finite(space, centre + step * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)]))
        ahead, behind = g[1:].reshape(2, n)
        slope = (ahead - behind) / (2 * step)
        if not (size := np.linalg.norm(slope)) > 1e-9 * abs(g[0]):
            if centre.any():
                raise gb.AnalysisError(
                    'g does not change between the runs, so there is nothing to follow; use "kriging"'
                )
            centre = np.cos(np.arange(n)) / 2  # off a point of symmetry
            continue
        point = _design_point(centre, g[0], slope, (ahead + behind - 2 * g[0]) / (2 * step**2))
        history.append(float(-np.sign(slope @ point) * np.linalg.norm(point)))
        # The centre was run on the model itself, so it is the model that must be at its limit there.
        if abs(g[0]) < tolerance * size and abs(abs(history[-1]) - np.linalg.norm(centre)) < tolerance:
            warnings = space.describe(centre, "at the design point").warnings if space.conditions else []
            more = drivers(space, point, point / history[-1] if abs(history[-1]) > 0.1 else -slope / size)
            return gb.Result(
                beta=history[-1],
                approximation=True,
                evaluations=space.evaluations,
                history=history,
                warnings=warnings,
                **more,
            )
        move = point - centre
        share = share / 2 if len(history) > 2 and move @ before < -0.3 * (before @ before) else min(1.0, 1.3 * share)
        centre, before = centre + move * min(share, 4 / np.linalg.norm(move)), move
    message = (
        f'the design point had not settled after {max_iterations} surfaces; raise max_iterations, or use "kriging"'
    )
    return gb.Result(status="failed", message=message, evaluations=space.evaluations)
