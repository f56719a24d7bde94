import math
from typing import Annotated

import numpy as np
import pytest
from scipy import integrate

import geobeta as gb

Property = Annotated[float, gb.Input("kPa", field=True)]


@gb.model(extent=lambda **inputs: (20.0, 10.0))
def probe(a: Property, b: Property, k: float = 1.0):
    """Two corners of one field, a corner of another, and the first's average."""
    return {"corner": a[0, 0], "along": a[21, 0], "other": b[0, 0], "average": a.mean()}


def problem(limit_state="average - 7", correlation=None, dist="normal", **field):
    variables = {name: gb.variable(dist, mean=10, std=2, field=field) for name in "ab"}
    return gb.Problem(variables, {"g": limit_state}, model=probe, correlation=correlation)


@pytest.mark.parametrize(("kernel", "power", "scale"), [("exponential", 1, 2), ("gaussian", 2, math.sqrt(math.pi))])
def test_the_average_of_a_field_has_its_reduced_variance(kernel, power, scale):
    def reduction(size, length):
        return 2 * integrate.quad(lambda s: (1 - s) * math.exp(-((s * size / length) ** power)), 0, 1)[0]

    found = problem(kernel=kernel, lx=8, theta_y=3 * scale, terms=200)
    result = gb.analyze(found, "form")
    assert result.beta == pytest.approx(3 / (2 * math.sqrt(reduction(20, 8) * reduction(10, 3))), rel=0.02)
    assert result.importance == pytest.approx({"a": 1, "b": 0}) and result.alpha["a"] == pytest.approx(-1)
    facts = gb.compare(found, ["form"]).cases[0].variables["a"]["field"]
    assert (facts["ly"], facts["theta_x"]) == pytest.approx((3, 8 * scale)) and 0.85 < facts["variance_kept"] <= 1
    assert found.outputs["average"] == pytest.approx(10)


def test_marginals_and_both_kinds_of_correlation():
    found = problem(correlation={"a.b": -0.6}, dist="lognormal", kernel="gaussian", lx=10, ly=5, terms=40)
    drawn = gb.Space(found).evaluate(np.random.default_rng(0).standard_normal((8000, 80))).outputs
    assert (drawn["corner"].mean(), drawn["corner"].std()) == pytest.approx((10, 2), rel=0.03)
    assert np.corrcoef(drawn["corner"], drawn["other"])[0, 1] == pytest.approx(-0.6, abs=0.03)
    assert np.corrcoef(np.log([drawn["corner"], drawn["along"]]))[0, 1] == pytest.approx(math.exp(-4 / 9), abs=0.03)
    with pytest.raises(gb.InputError, match="equal lengths"):
        found.replace({"a.field.lx": 3})
    assert "keeps only" in found.replace({f"{name}.field.ly": 0.1 for name in "ab"}).warnings[0]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: problem(lx=1), "autocorrelation distance, or theta_y"),
        (lambda: problem(lx=1, theta_x=2, ly=1), "either lx"),
        (lambda: problem("a - 1", lx=1, ly=1), "a is a random field"),
        (
            lambda: gb.Problem({"a": gb.variable("normal", mean=1, std=1, field={"lx": 1, "ly": 1})}, {"g": "1"}),
            "needs a model",
        ),
    ],
)
def test_bad_fields(make, words):
    with pytest.raises(gb.InputError, match=words):
        make()


def test_chos_slope():
    """Cho (2010) gives 0.079. With endless lengths fs is the mean's times one lognormal factor."""
    slope = gb.load(gb.lookup("example", "slope_field").path).problem
    assert gb.analyze(slope, "monte_carlo", samples=4000, throw=False).pf == pytest.approx(0.079, rel=0.15)
    spread = math.sqrt(math.log(1.09))
    uniform = gb.Space(slope.replace({"cu.field.lx": 1e7, "cu.field.ly": 1e7}))
    assert uniform.g(-np.eye(1, 600)) + 1 == pytest.approx(1.354 * math.exp(-spread - spread**2 / 2), rel=3e-3)
