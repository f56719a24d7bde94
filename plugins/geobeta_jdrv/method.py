"""The method ``jdrv``, after Johari, Mousavi and Hooshmand Nejad (2015)."""

from typing import Annotated, Any

import numpy as np
from scipy.special import ndtr, ndtri

import geobeta as gb

MOST_VARIABLES = 6
_MOST_SECONDS = 60.0


@gb.method()
def jdrv(
    problem: gb.Problem,
    *,
    output: Annotated[
        str | None, gb.Input(meaning="whose distribution to give; by default fs, or else the margin")
    ] = None,
    order: Annotated[
        int | None, gb.Input(lower=3, upper=64, meaning="quadrature points for each variable; by default set by cost")
    ] = None,
    shifts: Annotated[
        tuple[float, ...], gb.Input(upper=50, meaning="also give Pf with each variable moved by so many std, in turn")
    ] = (),
) -> gb.Result:
    """Jointly distributed random variables: the density of a factor of safety by a change of variables and quadrature.

    It takes up to six variables, and a g that falls steadily towards failure. Pf is checked against a lower order.
    beta_moment is the mean of g over its standard deviation: for g = fs - 1, the index of Johari et al. (2015).
    """
    from geobeta_jdrv import quadrature  # SciPy's interpolation takes a while to import

    space, n = gb.Space(problem), len(problem.names)
    if output is not None and output not in problem.outputs:
        raise gb.InputError(f"is {output!r}, but must be among the outputs: {', '.join(problem.outputs)}", "output")
    output = output or ("fs" if "fs" in problem.outputs else None)
    if n > MOST_VARIABLES:
        raise gb.AnalysisError(f'quadrature takes at most {MOST_VARIABLES} random variables, not {n}; use "auto"')
    order = order or int(
        np.clip((0.015 / space.seconds) ** (1 / max(n - 1, 1)), 4, min(32, 800 ** (1 / max(n - 1, 1))))
    )
    if 20 * order ** (n - 1) * space.seconds > _MOST_SECONDS or order ** (n - 1) > 20_000:
        raise gb.AnalysisError(f'{20 * order ** (n - 1):,} evaluations are too many; lower order, or use "auto"')
    form = gb.analyze(
        problem, "bundled:form", compiled=False, design_points=4 if space.seconds < 1e-3 else 1, throw=False
    )
    space.count(form.evaluations)
    found = form.status == "ok"
    direction = np.array(form.design_points[0]["direction"]) if found else -space.gradient(np.zeros(n))[1]
    if not 0 < np.linalg.norm(direction) < np.inf:
        raise gb.AnalysisError('g has no gradient at the medians, so no variable can be solved for; use "auto"')
    beta = float(np.clip(form.beta, -30, 30)) if found else 0.0
    grid = np.arange(min(-6, beta - 3), max(6, beta + 3) + 0.7, 0.75)

    def solve(order: int, offset: Any = 0.0) -> tuple[Any, ...]:
        g, y, warnings = quadrature.curves(
            space, direction / np.linalg.norm(direction), order, grid, output, offset + np.zeros(n)
        )
        if max(g.backward, y.backward) > 1e-3:
            raise gb.AnalysisError(
                'g does not fall steadily towards failure, as a change of variables needs; use "auto"'
            )
        return g, y, warnings

    g, y, warnings = solve(order)
    (pf, survival), rougher = g.at_or_below_zero(), solve(order * 3 // 4)[0].at_or_below_zero()
    side = int(pf > 0.5)
    if not (rarer := (pf, survival)[side]) > 0:
        raise gb.AnalysisError(f'no {"safe point" if side else "failure"} was found within the quadrature; use "auto"')
    error = abs(rougher[side] / rarer - 1)
    if error > 0.25:
        raise gb.AnalysisError(
            f'the quadrature has not converged (Pf changes by {error:.0%}); raise order, or use "auto"'
        )
    if error > 0.02:
        warnings.append(f"Pf changes by {error:.0%} with the order of the quadrature; raise order")
    for point in form.design_points[1:] if found else ():
        if np.dot(point["direction"], direction) < 0.7 and ndtr(-abs(point["beta"])) > 0.02 * rarer:
            raise gb.AnalysisError('there is a second failure region, which lines in one direction miss; use "auto"')
    moved = {
        name: [
            _shifted(shift, solve(order, shift * std * np.eye(n)[i])[0].at_or_below_zero()[0], pf) for shift in shifts
        ]
        for i, (name, std) in enumerate(zip(problem.names, space.stds, strict=True))
    }
    (mean, std), (y_mean, y_std) = g.moments(), y.moments()
    return gb.Result(
        beta=ndtri(rarer) * (2 * side - 1),
        beta_moment=mean / std,
        margin={"mean": mean, "std": std},
        outputs={output: {"mean": y_mean, "std": y_std}} if output else {},
        distribution={"of": output or space.limit_state, **y.distribution()},
        quadrature_error=error,
        evaluations=space.evaluations,
        warnings=warnings,
        shifts=moved if shifts else {},
        **{name: getattr(form, name) for name in ("design_point", "alpha", "importance")},
    )


def _shifted(shift: float, pf: float, before: float) -> dict[str, float]:
    return {"shift": shift, "pf": pf, "change": pf / before - 1}
