"""Designs that stop short of the optimum, beside sound ones that look like them."""

import math

import numpy as np
import pytest
from scipy import stats

import geobeta as gb
from geobeta.optimization import verification
from geobeta.optimization.goals import read_goals
from geobeta.optimization.objective import Objective
from reference import LN, U, standard, xs

SIDES = {"b": {"design": [0.15, 0.6]}, "h": {"design": [0.15, 0.6]}}
STIFF = "b * h^3 >= 0.2^4"
"""With h <= b, the least area is that of the square of side 0.2."""


def doubts(problem, minimize, optimizer="slsqp", **goals):
    """The objective reached, and the warnings about it."""
    goals = read_goals({"minimize": minimize, "optimizer": optimizer, "check": False, **goals}, problem, "")
    trials = Objective(problem, goals, list(problem.design_variables))
    found = verification.search(trials, 0)[0]
    return trials.plain_of(found.problem)[0], " ".join(found.warnings)


@pytest.fixture(scope="module")
def section():
    return gb.Problem(SIDES, {"g": "b"})


@pytest.mark.parametrize("written", ["0.5 <= h / b <= 1", "1 >= h / b > 0.5", "(0.5 <= h / b) * (h / b <= 1) >= 1"])
def test_a_range_is_two_smooth_constraints(section, written):
    found = gb.design(section, "b * h", require=[STIFF, written])
    assert found.values == pytest.approx({"b": 0.2, "h": 0.2}, rel=1e-4)
    assert sorted(row["limit"] for row in found.constraints[1:]) == [0.5, 1]
    assert [row["value"] for row in found.constraints[1:]] == pytest.approx([1, 1], rel=1e-4)


@pytest.mark.slow
def test_a_column_of_least_area():
    """ln g is normal, so beta = 3 gives b h³ in closed form."""
    column = gb.Problem(SIDES | {"E": LN(1e7, 1e6), "F": LN(1400, 210)}, {"g": "pi^2 * E * b * h^3 / 108 - F"})
    of_e, of_f = math.log1p(0.1**2), math.log1p(0.15**2)
    needed = 108 / math.pi**2 * 1400 / 1e7 * math.exp(3 * math.sqrt(of_e + of_f) + (of_e - of_f) / 2)
    assert doubts(column, "b * h", beta=3, require="0.5 <= h / b <= 1") == (pytest.approx(needed**0.5, rel=1e-4), "")
    assert "optimum" in doubts(column, "b * h", beta=3, require="where(h > b, -1, 1) >= 0")[1]


@pytest.mark.parametrize(
    ("minimize", "require", "optimizer", "words"),
    [
        ("b * h", [STIFF, "where(h > b, -1, 1) >= 0"], "slsqp", "optimum"),
        ("b * h", [STIFF, "where(h > b, -1, 1) >= 0"], "pso", "step of where"),
        ("1000 + b * h", [STIFF, "(h <= b) >= 0.5"], "slsqp", "optimum"),
        ("b * h + (h > b)", [STIFF], "slsqp", "optimum"),
        ("(b > 0.2) + (b > 0.5) + h", ["b >= 0.25"], "slsqp", "flat stretch of the objective"),
        ("b * h", [STIFF, lambda b, h: -1.0 if h > b else 1.0], "slsqp", "step of require[1]"),
    ],
)
def test_steps_and_flat_stretches_warn(section, minimize, require, optimizer, words):
    assert words in doubts(section, minimize, optimizer, require=require)[1]


@pytest.mark.parametrize(("optimizer", "within"), [("slsqp", 2e-4), ("cbo", 0.01)])
@pytest.mark.parametrize(
    ("minimize", "require", "least"),
    [
        ("max(b, 2 * h)", ["b + h >= 0.6"], 0.4),
        ("b + h", ["min(b * h, 0.5 * b) >= 0.09"], 0.6),
        ("(b - 0.3)^2 + (h - 0.4)^2", [], 0),
        ("b", ["b >= 0.2 + (h - 0.3)^2"], 0.2),
    ],
)
def test_corners_and_free_variables_do_not(section, minimize, require, least, optimizer, within):
    assert doubts(section, minimize, optimizer, require=require) == (pytest.approx(least, rel=within, abs=1e-6), "")


def test_an_optimizer_is_not_taken_at_its_word(section):
    def lazy(objective, constraints, bounds):
        return gb.Optimum(np.array([0.3, 0.3]), 0.09, True, 1)

    assert "is not the optimum" in doubts(section, "b * h", gb.Optimizer("lazy", lazy), require=[STIFF])[1]


@pytest.mark.slow
def test_a_parallel_target_and_a_remote_mode():
    """By symmetry a = b, so Φ(-a)² = Φ(-3.5)."""
    variables = standard(2) | {"a": {"design": [0, 6]}, "b": {"design": [0, 6]}}
    modes = {"A": "a - x1", "B": "b - x2", "far": "max(9 - x1, 7 - x2)"}
    problem = gb.Problem(variables, modes, systems={"both": {"kind": "parallel", "of": ["A", "B"]}})
    least = 2 * stats.norm.isf(stats.norm.sf(3.5) ** 0.5) ** 2
    assert doubts(problem, "a^2 + b^2", beta={"both": 3.5, "far": 3}) == (pytest.approx(least, rel=2e-3), "")


@pytest.mark.slow
def test_a_target_that_quick_betas_miss():
    """At a = 0.18 the modes fail together in a triangle of probability 0.012."""
    variables, modes = xs(U(-1, 1), U(-1, 1)), {"A": "a - 0.3 * x1 - x2", "B": "a - 0.3 * x1 + x2"}
    problem = gb.Problem(variables | {"a": {"design": [0.05, 0.29]}}, modes, systems={"both": {"kind": "parallel"}})
    assert doubts(problem, "a", beta={"both": stats.norm.isf(0.012)}) == (pytest.approx(0.18, abs=0.002), "")


@pytest.mark.slow
def test_a_remote_mode_of_a_black_box():
    modes = {"A": lambda a, x1: float(a) - x1, "far": lambda x2: 2 + math.sin(x2)}
    problem = gb.Problem(standard(2) | {"a": {"design": [0, 6]}}, modes)
    assert doubts(problem, "a", beta={"system": 3, "far": 3}) == (pytest.approx(3, abs=1e-3), "")


def test_the_user_is_told(section):
    with pytest.warns(UserWarning, match="not the optimum"):
        gb.design(section, "b * h", require=[STIFF, "where(h > b, -1, 1) >= 0"])
