import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import geobeta as gb
from reference import LINEAR, N, standard, warned

MODES = {
    "g1": "x1^2 * x2 / 20 - 1",
    "g2": "(x1 + x2 - 5)^2 / 30 + (x1 - x2 - 12)^2 / 120 - 1",
    "g3": "80 / (x1^2 + 8 * x2 + 5) - 1",
}
SIZED = LINEAR.replace("mean = 4", 'mean = "d"').replace("k = 1.0", "k = 1.0\nd = { design = [1, 8] }")
SIZED += '[design]\nminimize = "d"\nbeta = 3\n'


@pytest.fixture(scope="module")
def two_means():
    """The standard test of reliability-based design, whose optimum is 6.7257 at (3.4391, 3.2866)."""
    variables = {"d1": {"design": [0.1, 10]}, "d2": {"design": [0.1, 10]}, "x1": N("d1", 0.3), "x2": N("d2", 0.3)}
    return gb.Problem(variables, MODES)


@pytest.mark.parametrize(("optimizer", "within"), [("slsqp", 1e-4), ("cbo", 0.01), ("pso", 0.01)])
def test_the_standard_problem(two_means, optimizer, within):
    found = gb.design(two_means, "d1 + d2", beta=3, optimizer=optimizer, check=False)
    assert found.objective == pytest.approx(6.7257, rel=within) and found.history[-1] == pytest.approx(found.objective)
    assert list(found.values.values()) == pytest.approx([3.4391, 3.2866], rel=3 * within)
    assert 2.999 <= min(result.beta for result in found.results) <= 3 + 10 * within


def test_a_shortfall_warns_and_tightening_cures_it(two_means):
    with pytest.warns(UserWarning, match="g1 .* short of the target"):
        loose = gb.design(two_means, "d1 + d2", beta=3)
    assert loose.active == ("beta of g1 >= 3", "beta of g2 >= 3")
    tight = gb.design(two_means, "d1 + d2", beta=3, tighten=True)
    x1, x2 = np.random.default_rng(0).normal(list(tight.values.values()), 0.3, (4_000_000, 2)).T
    assert not tight.warnings and 3 < stats.norm.isf(np.mean(x1**2 * x2 < 20)) < 3.05


def test_the_cost_of_safety(cli, study):
    status, out, _ = cli("design", study(SIZED + "[sweep]\ndesign.beta = [2, 3]"), "--json")
    cases = json.loads(out)["cases"]
    assert status == 0 and [case["values"]["design.beta"] for case in cases] == [2, 3]
    assert [case["objective"] for case in cases] == pytest.approx([2 + 2 * 2**0.5, 2 + 3 * 2**0.5], abs=1e-3)


def test_an_infeasible_design_is_no_answer(cli, study):
    status, out, err = cli("design", study(SIZED + 'require = ["d <= 5"]'), "--json")
    (case,) = json.loads(out)["cases"]
    assert (status, case["status"], case["objective"], case["values"]) == (1, "failed", None, {})
    assert "beta of g >= 3" in err or "d <= 5" in err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[1, 8]", "[8, 1]", "variables.d.design"),
        ("[1, 8]", "[1, 8], start = 9", "variables.d.start"),
        ("[1, 8]", "[1, 8], step = 1, choices = [2]", "keep one"),
        ("{ design = [1, 8] }", "4", "nothing to choose"),
        ('minimize = "d"', 'minimize = "cots"', "design.minimize"),
        ("beta = 3", "beta = { h = 3 }", "design.beta.h"),
        ("beta = 3", 'require = ["d - 2"]', "inequality"),
        ("beta = 3", "cbo = { size = 3 }", "design.cbo.size"),
    ],
)
def test_bad_designs(cli, study, old, new, words):
    status, _, err = cli("design", study(SIZED.replace(old, new)))
    assert status == 2 and words in err


@pytest.mark.parametrize("optimizer", ["slsqp", "cbo", "pso"])
def test_steps_and_lists_against_enumeration(optimizer):
    bars = [10, 12, 16, 20, 25]
    problem = gb.Problem({"n": {"design": [1, 9], "step": 1}, "d": {"choices": bars}}, {"g": "n"})
    found = gb.design(problem, "n * (d^2 + 60)", require="n * d^2 >= 1500", optimizer=optimizer)
    assert found.objective == min(n * (d * d + 60) for n in range(1, 10) for d in bars if n * d * d >= 1500)


def test_a_system_target():
    """Two independent modes, of which the second costs three times as much to strengthen."""
    variables = standard(2) | {"a": {"design": [0, 6]}, "b": {"design": [0, 6]}}
    found = gb.design(
        gb.Problem(variables, {"A": "a - x1", "B": "b - x2"}), "a + 3 * b", beta={"system": 3}, check=False
    )
    exact = optimize.minimize_scalar(
        lambda a: a + 3 * stats.norm.ppf(stats.norm.cdf(3) / stats.norm.cdf(a)), bounds=(3.01, 6)
    )
    assert found.objective == pytest.approx(exact.fun, rel=1e-3)


def test_a_black_box_and_a_fixed_variable():
    variables = {"R": N(4, 1), "a": {"design": [0, 5]}, "b": {"design": [0, 5]}}
    problem = gb.Problem(variables, {"g": lambda R, a, b: float(R) + math.sqrt(a + 1) + b - 4})
    assert warned(problem, "starting values")
    found = gb.design(problem.replace({"b": 1}), lambda a: a, beta=3, check=False, throw=False)
    assert found.values == pytest.approx({"a": 3}, abs=1e-3)
