"""The published results of Johari, Mousavi and Hooshmand Nejad (2015), recomputed."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import geobeta as gb
from geobeta_slope.logistic_curve import SEISMIC, STATIC, fit_logistic, logistic_pf

MEANS = {"c": 10.0, "phi": 28.0, "gamma": 18.0}
COVS = {"c": 0.2, "phi": 0.1, "gamma": 0.05}
KINDS = {"static": 0.0, "seismic": 1.0}
SHIFTED = {"c": -30.36, "phi": -32.07, "gamma": 8.38, "kh": 29.27}
RANGES = "The paper does not give its slopes' means; these are c 10 to 45 kPa, phi 25° to 40°, gamma 17 to 20."


def problem() -> gb.Problem:
    """Tables 1 to 3, truncated at four standard deviations (Eq. 7), on the surface that PSO finds at the means."""
    variables: dict[str, Any] = {f"{name}_mean": mean for name, mean in MEANS.items()}
    for name, cov in COVS.items():
        mean = f"{name}_mean"
        variables[name] = gb.variable(
            "normal", mean=mean, cov=cov, lower=f"{1 - 4 * cov} * {mean}", upper=f"{1 + 4 * cov} * {mean}"
        )
    variables["kh"] = gb.variable("exponential", mean=0.1, lower=0.01, upper=0.35)
    variables |= {"H": 12.0, "L": 12.0, "seismic": 0.0}
    model = {"kind": "slope", "ground": [["-2 * H", 0], [0, 0], ["L", "H"], ["L + 2 * H", "H"]], "base": "-H"}
    model |= {"layers": [{name: name for name in MEANS}], "kh": "seismic * kh", "search": "circle"}
    model |= {"surface": "held", "optimizer": "pso"}
    return gb.Problem(variables, model=model, correlation={"c": {"phi": 0.0}})


def _timed(slope: gb.Problem, method: str, **options: Any) -> tuple[gb.Result, float]:
    start = time.perf_counter()
    result = gb.analyze(slope, method, throw=False, **options)
    if result.status != "ok":
        raise gb.AnalysisError(result.message, result)
    return result, time.perf_counter() - start


def johari_2015() -> Iterator[gb.Row]:
    """Johari, Mousavi and Hooshmand Nejad (2015), A seismic slope stability probabilistic model based on Bishop's
    method using analytical approach, Scientia Iranica 22, 728-741."""
    slope = problem()
    yield from _table_4(slope)
    yield from _table_5(slope.replace({"seismic": 1.0}))
    yield from _table_7(slope)
    yield from _refits(slope.replace({"L": 10.0, "correlation.c.phi": -0.5}))


def _table_4(slope: gb.Problem) -> Iterator[gb.Row]:
    _timed(slope, "jdrv")
    _timed(slope, "monte_carlo", samples=20_000)
    for (kind, flag), published in zip(KINDS.items(), (0.9778, -0.1759), strict=True):
        case = slope.replace({"seismic": flag})
        (exact, quick), (sampled, slow) = _timed(case, "jdrv"), _timed(case, "monte_carlo", samples=10**6)
        why = (
            f"The mean fs here is {exact.outputs['fs']['mean']:.3f}, and the gap is worth "
            f"{abs(published - exact.beta_moment) * exact.margin['std']:.3f} of it; the paper gives neither "
            "its surface nor its slices."
        )
        yield gb.Row.compare(f"Table 4: moment index, {kind}", published, exact.beta_moment, 0.01, why=why)
        assert sampled.pf_interval is not None
        low, high = sampled.pf_interval
        note = (
            f"Monte Carlo gives {low:.4f} to {high:.4f} in {slow:.2g} s; JDRV took {quick:.2g} s. Both times are warm."
        )
        status: Any = "matches" if low <= exact.pf <= high else "differs"
        yield gb.Row(f"Fig. 7 to 10: Pf by JDRV, {kind}", "agrees with 10⁶ samples", exact.pf, status, note)


def _table_5(slope: gb.Problem) -> Iterator[gb.Row]:
    shifts = _timed(slope, "jdrv", order=6, shifts=[k / 3 for k in range(1, 7)])[0].shifts
    for name, published in SHIFTED.items():
        why = "The paper's surface is not given, and its Pf differs a little from ours, as Table 4 shows."
        if name == "kh":
            why = (
                f"The shift here is the truncated std, {slope.stds['kh']:.3f}; Table 2's 0.1 would give more "
                "still. The paper's value was not recovered."
            )
        item = f"Table 5: change in Pf in % for {name} + 1 std"
        yield gb.Row.compare(item, published, 100 * shifts[name][2]["change"], 1.0, why=why)
    for name, published in SHIFTED.items():
        pf = [step["pf"] for step in shifts[name]]
        trend = "rises" if all(np.diff(pf) > 0) else "falls" if all(np.diff(pf) < 0) else "neither"
        expected, note = (
            "rises" if published > 0 else "falls",
            "Pf in steps of std / 3: " + ", ".join(f"{p:.3f}" for p in pf),
        )
        yield gb.Row(
            f"Fig. 13 to 17: Pf as {name} grows", expected, trend, "matches" if trend == expected else "differs", note
        )


def _table_7(slope: gb.Problem) -> Iterator[gb.Row]:
    table_6 = {"c_mean": 12.0, "phi_mean": 35.0, "gamma_mean": 17.0, "L": 10.0, "H": 10 * math.tan(math.radians(50))}
    for (kind, flag), fs, pf in zip(KINDS.items(), (1.31, 1.14), (0.0114, 0.2041), strict=True):
        case = slope.replace(table_6 | {"seismic": flag * 0.1 / slope.means["kh"]})
        yield gb.Row.compare(f"Table 7: factor of safety, {kind}", fs, case.outputs["fs"], 0.005)
        curve = gb.Problem(
            model={"kind": logistic_pf, "fs": case.outputs["fs"], "angle": 50, "length": 10, "seismic": bool(flag)}
        )
        direct = _timed(case.replace({"correlation.c.phi": -0.5, "seismic": flag}), "jdrv")[0].pf
        # Half a unit in the last printed digit of fs moves the curve by this much.
        within = 0.005 * (SEISMIC if flag else STATIC) * pf * (1 - pf)
        yield gb.Row.compare(
            f"Table 7: Pf by Eq. {15 + int(flag)}",
            pf,
            curve.outputs["pf"],
            within,
            f"JDRV on this slope itself gives {direct:.2g}.",
        )


def _refits(slope: gb.Problem) -> Iterator[gb.Row]:
    z = np.random.default_rng(0).multivariate_normal(np.zeros(3), np.array([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]]), 40)
    means = np.clip([27.5, 32.5, 18.5] + z * [8.75, 3.75, 0.75], [10, 25, 17], [45, 40, 20])
    cases = [
        {"c_mean": c, "phi_mean": phi, "gamma_mean": gamma, "H": 10 * math.tan(math.radians(40 + 10 * (i % 4)))}
        for i, (c, phi, gamma) in enumerate(means)
    ]
    for (kind, flag), published in zip(KINDS.items(), (STATIC, SEISMIC), strict=True):
        seismic = slope.replace({"seismic": flag})
        # Slopes far from failure add nothing to a fit by least squares.
        near = [case for case in cases if 0.6 < seismic.replace(case).outputs["fs"] < 1.5]
        fit = fit_logistic(seismic, near, order=6)
        note = f"{len(near)} slopes at 40° to 70°, with an error of {fit.error:.3f} in Pf. {RANGES}"
        why = "The next row suggests that the paper's curves leave out the correlation that its text states."
        item = f"Eq. {15 + int(flag)}: rate of the logistic curve, {kind}"
        yield gb.Row.compare(item, published, fit.rate, 0.05 * published, note, why)
        fit = fit_logistic(seismic.replace({"correlation.c.phi": 0.0}), near, order=6)
        why = "The rate also depends on how much of the strength is cohesion."
        yield gb.Row.compare(f"{item}, c and phi uncorrelated", published, fit.rate, 0.05 * published, RANGES, why)
