"""Pf from the factor of safety alone, as a logistic curve: that of Johari et al. (2015), and the way to refit it."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple

import jax
import numpy as np
from scipy.special import expit

import geobeta as gb

STATIC, SEISMIC = 14.34, 9.72


@gb.model(outputs={"pf": gb.Input(meaning="probability of failure")})
def logistic_pf(
    fs: Annotated[float, gb.Input(above=0, meaning="by Bishop's procedure at the means; if seismic, with kh = 0.1")],
    angle: Annotated[float, gb.Input("deg", above=0, upper=90, meaning="of the face")],
    length: Annotated[float, gb.Input("m", above=0, meaning="horizontal length of the face")],
    seismic: Annotated[bool, gb.Input(meaning="Eq. 16 in place of Eq. 15")] = False,
) -> dict[str, Any]:
    """A first guess at a slope's Pf from its factor of safety: Eq. 15 and 16 of Johari et al. (2015).

    They hold for one soil without a water table, circular surfaces, a face 10 m long at 40° to 70°, coefficients of
    variation of 20% in c, 10% in phi and 5% in gamma, and a correlation of -0.5 between c and phi.
    """
    gb.caution(
        (angle >= 40) & (angle <= 70),
        "angle",
        "is {:g}°, but the curve was fitted from 40° to 70°; analyse the slope",
        angle,
    )
    gb.caution(
        abs(length - 10) <= 1, "length", "is {:g} m, but the curve was fitted for 10 m; analyse the slope", length
    )
    pf = jax.nn.sigmoid((SEISMIC if seismic else STATIC) * (1 - fs))
    gb.caution(
        pf >= 0.01,
        "fs",
        "is {:g}, in the tail, where a logistic curve can be off many times over; analyse the slope",
        fs,
    )
    return {"pf": pf}


class LogisticFit(NamedTuple):
    """Pf = 1 / (1 + exp(rate (fs - 1))), its root-mean-square error, and the points that it was fitted to."""

    rate: float
    error: float
    fs: tuple[float, ...]
    pf: tuple[float, ...]


def fit_logistic(
    problem: gb.Problem, cases: Iterable[Mapping[str, float]], method: str = "jdrv", **options: Any
) -> LogisticFit:
    """Analyse ``problem.replace(case)`` for each case, and fit Pf to the output ``fs`` by least squares."""
    from scipy.optimize import minimize_scalar

    points = []
    for case in cases:
        changed = problem.replace(case)
        result = gb.analyze(changed, method, throw=False, **options)
        if result.status != "ok":
            raise gb.AnalysisError(f"{method} gave no Pf for {dict(case)}: {result.message}", result)
        points.append((changed.outputs["fs"], result.pf))
    if len(points) < 3:
        raise gb.InputError("needs at least three", "cases")
    fs, pf = np.array(points).T
    best = minimize_scalar(
        lambda rate: np.mean((expit(rate * (1 - fs)) - pf) ** 2), bounds=(0.1, 200), method="bounded"
    )
    return LogisticFit(float(best.x), math.sqrt(best.fun), tuple(fs.tolist()), tuple(pf.tolist()))
