import json

import numpy as np
import pytest
from scipy import integrate, stats

import geobeta as gb
from geobeta_bayes.measurements import diagnosed
from reference import N

TESTS = [33.1, 35.4, 31.8, 34.2, 36.0]


def measured(g="x - 25", **keys):
    return gb.Problem({"x": {"dist": "measured", **keys}}, {"g": g})


def test_a_known_spread_and_a_normal_prior():
    problem = measured(data=TESTS, std=3, prior={"mean": 30, "std": 4})
    assert (problem.means["x"], problem.stds["x"]) == pytest.approx((33.685, 3.2585), abs=1e-3)
    assert gb.analyze(problem, "form").beta == pytest.approx(2.665, abs=1e-3)
    low, high = gb.analyze(problem, "monte_carlo").pf_interval
    assert low < stats.norm.sf(2.6654) < high
    average = measured(data=TESTS, std=3, error=2, value="average")
    assert average.stds["x"] == pytest.approx(np.sqrt((9 + 4) / 5), rel=1e-3)


def test_the_average_of_a_lognormal_layer_with_a_prior():
    """The logarithm m of the layer's mean has a normal prior, and a test's logarithm is N(m - s² / 2, s²)."""
    square, of_prior = np.log1p((15 / np.mean(TESTS)) ** 2), np.log1p((10 / 25) ** 2)
    variance = 1 / (1 / of_prior + len(TESTS) / square)
    m = variance * ((np.log(25) - of_prior / 2) / of_prior + np.sum(np.log(TESTS) + square / 2) / square)
    exact = stats.lognorm(np.sqrt(variance), scale=np.exp(m))
    problem = measured(data=TESTS, family="lognormal", value="average", std=15, prior={"mean": 25, "std": 10})
    assert (problem.means["x"], problem.stds["x"]) == pytest.approx((exact.mean(), exact.std()), rel=1e-3)


@pytest.mark.parametrize(("family", "count"), [("normal", 5), ("normal", 50), ("lognormal", 8)])
def test_without_a_prior_it_is_students_t(family, count):
    data = np.random.default_rng(1).normal(34, 2, count)
    y, limit = (np.log(data), np.log(29)) if family == "lognormal" else (data, 29)
    expected = stats.t.cdf((limit - y.mean()) / y.std(ddof=1) / np.sqrt(1 + 1 / count), count - 1)
    assert gb.analyze(measured("x - 29", data=data, family=family), "form").beta == pytest.approx(
        stats.norm.isf(expected), abs=0.05
    )


def test_paired_columns_of_a_table(cli, study):
    rows = np.random.default_rng(0).multivariate_normal([10, 30], [[4, -3.6], [-3.6, 9]], 200)
    lines = [f"{c:.2f};{phi:.2f}".replace(".", ",") for c, phi in rows]
    study("\n".join(["Cohesion (kPa);phi", *lines, "9,5;"]), "tests.csv")
    text = """
        variables.c = { dist = "measured", file = "tests.csv", column = "cohesion" }
        variables.phi = { dist = "measured", file = "tests.csv", paired_with = "c" }
        limit_states.g = "c + phi - 34"
    """
    status, out, err = cli("run", study(text), "--method", "form", "--json")
    (case,), total = json.loads(out)["cases"], rows.sum(axis=1)
    assert status == 0 and "1 specimens lack" in err
    assert case["variables"]["c"]["posterior"]["correlation"]["phi"] == pytest.approx(
        np.corrcoef(rows.T)[0, 1], abs=0.02
    )
    assert case["results"][0]["beta"] == pytest.approx((total.mean() - 34) / total.std(ddof=1), rel=0.03)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"data": [1, 2]}, "too few"),
        ({"data": [2, 2, 2]}, "all equal"),
        ({}, "data = "),
        ({"data": [1, -2, 3], "family": "lognormal"}, "above zero"),
        ({"data": TESTS, "paired_with": "y"}, "another variable"),
        ({"data": TESTS, "field": {"lx": 1, "ly": 1}}, "field"),
    ],
)
def test_bad_tests(keys, words):
    with pytest.raises(gb.InputError, match=words):
        measured(**keys)


def test_doubts_are_warnings():
    assert "four standard errors" in measured(data=TESTS, std=3, prior={"mean": 10, "std": 1}).warnings[0]
    assert "scatter far more" in measured(data=TESTS, std=0.2).warnings[0]
    assert diagnosed(1.0, 5000, 0) == []
    assert all(words in diagnosed(1.2, 30, 4)[0] for words in ("4 divergences", "R-hat of 1.200", "30 effective"))


def test_survival_of_a_proof_load(cli, study):
    resistance, load = stats.norm(6, 1), stats.norm(3.5, 0.6)
    expected = integrate.quad(lambda r: resistance.pdf(r) * load.sf(r), 5, 15)[0] / resistance.sf(5)
    path = study("""
        variables = { R = { dist = "normal", mean = 6, std = 1 }, S = { dist = "normal", mean = 3.5, std = 0.6 } }
        limit_states.g = "R - S"
        observations.proof = { survived = "g", at = { S = 5 } }
    """)
    (result,) = gb.load(path).run()
    assert result.pf == pytest.approx(expected, rel=0.08)
    assert result.beta_before == pytest.approx(2.5 / np.hypot(1, 0.6), abs=0.03)
    assert result.probability_of_survival == pytest.approx(resistance.sf(5), abs=0.01)
    assert "from before them" in cli("run", path, "--method", "form")[2]


def test_a_vague_reading_and_a_likely_failure(linear):
    """R becomes N(3.5, 1/2). So many particles know Pf to about 0.8%."""
    observations = {"gauge": {"measured": "R", "value": 3, "error": 1}}
    result = gb.analyze(linear, "update", observations=observations, samples=200_000)
    assert result.pf == pytest.approx(stats.norm.sf(1.5 / np.sqrt(1.5)), rel=0.025)


def test_a_sharp_reading_and_a_rare_failure():
    problem = gb.Problem({"R": N(6, 1), "S": N(2, 1)}, {"g": "R - S"})
    result = gb.analyze(problem, "update", observations={"gauge": {"measured": "2 * R", "value": 14, "error": 0.2}})
    mean, variance = 6 + 1 / 1.01, 0.01 / 1.01
    assert result.pf == pytest.approx(stats.norm.sf((mean - 2) / np.sqrt(1 + variance)), rel=0.15)
    assert list(result.posterior["R"].values()) == pytest.approx([mean, np.sqrt(variance)], rel=0.03)

    def updated(problem, **observation):
        return gb.analyze(problem, "update", observations={"it": observation}, samples=2000, throw=False)

    assert "likely to be wrong" in updated(problem, measured="R", value=13, error=0.5).warnings[0]
    assert updated(problem.replace({"S": 3}), survived="g", at={"S": 4}).status == "bound"
    assert "cannot give" in updated(problem, survived="-1 - R^2").message
    with pytest.raises(gb.InputError, match=r"observations\.it"):
        updated(problem, measured="R")
