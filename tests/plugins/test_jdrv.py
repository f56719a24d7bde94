import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import geobeta as gb
from geobeta_slope import fit_logistic
from reference import LN, PROBLEMS, N, quiet, standard, total

RATIO = gb.Model("ratio", lambda R, S: {"fs": R / S}, limit_states={"g": "fs - 1"})


def test_a_ratio_of_correlated_lognormals_is_lognormal():
    problem = gb.Problem({"R": LN(10, 2), "S": LN(5, 1.5)}, model=RATIO, correlation={"R": {"S": 0.3}})
    a, b, both = math.log(1.04), math.log(1.09), math.log(1 + 0.3 * 0.2 * 0.3)
    exact = stats.lognorm(math.sqrt(a + b - 2 * both), scale=2 * math.exp((b - a) / 2))
    result = gb.analyze(problem, "jdrv")
    values = np.array(result.distribution["values"])
    assert (result.pf, result.beta_moment) == pytest.approx((exact.cdf(1), (exact.mean() - 1) / exact.std()), rel=1e-3)
    assert result.distribution["pdf"] == pytest.approx(exact.pdf(values), abs=1e-3)
    assert result.distribution["cdf"] == pytest.approx(exact.cdf(values), abs=1e-4)


def test_a_curved_surface_and_shifts(linear):
    assert gb.analyze(PROBLEMS["RP22"].problem(), "jdrv").pf == pytest.approx(PROBLEMS["RP22"].pf, rel=1e-3)
    shifts = gb.analyze(linear, "jdrv", shifts=[1]).shifts
    assert [shifts[name][0]["pf"] for name in "RS"] == pytest.approx(stats.norm.sf(np.array([3, 1]) / math.sqrt(2)))


@pytest.mark.parametrize(
    ("count", "g", "words"),
    [
        (7, "9 - " + total("x{}", 1, 7), "at most 6"),
        (2, "3 - x1 * x2", "steadily"),
        (2, "min(3 - x1, 3.1 - x2)", "auto"),
    ],
)
def test_it_refuses_where_it_does_not_apply(count, g, words):
    result = quiet(gb.Problem(standard(count), {"g": g}), "jdrv")
    assert result.status == "failed" and words in result.message


def test_refitting_the_logistic_curve():
    means = np.linspace(0.8, 1.3, 8)
    fit = fit_logistic(gb.Problem({"R": N(1, 0.1), "S": 1}, model=RATIO), [{"R.mean": mean} for mean in means])
    (rate,), _ = optimize.curve_fit(lambda fs, k: special.expit(k * (1 - fs)), means, stats.norm.cdf(1, means, 0.1), 10)
    assert fit.rate == pytest.approx(rate, rel=1e-3)
