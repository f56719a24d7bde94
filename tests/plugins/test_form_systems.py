"""Systems by FORM. Each expected value is a closed form, or a quadrature made here."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import geobeta as gb
from reference import N, U, quiet, standard, warned, xs

tail, PARALLEL = stats.norm.sf, {"all": {"kind": "parallel"}}


def mean_of(function, lower=-9.0, upper=9.0):
    """Over a standard normal."""
    return integrate.quad(lambda z: function(z) * stats.norm.pdf(z), lower, upper, epsabs=0, limit=200)[0]


def together(variables, *modes, method="form", **options):
    problem = gb.Problem(variables, dict(zip("abc", modes, strict=False)), systems=PARALLEL)
    return quiet(problem, method, limit_state="all", **options)


@pytest.fixture(scope="module")
def pair():
    """Two modes with every number open, so that they compile once."""
    numbers = {"p": 2.0, "q": 2.0, "s": 0.0, "t": 1.0, "bend": 0.0}
    modes = {"a": "p - x1 + bend * x3^2", "b": "q - s * x1 - t * x2 + bend * x3^2"}
    return gb.Problem(standard(3) | numbers, modes, systems=PARALLEL).select("all")


def test_systems_against_the_multinormal_distribution():
    modes = {f"g{i}": f"{beta} - 0.6 * x4 - 0.8 * x{i}" for i, beta in enumerate((2, 2.2, 2.5), start=1)}
    problem = gb.Problem(standard(4), modes, systems={"all": {"kind": "parallel"}, "two": {"kind": "k_of_n", "k": 2}})
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    p = stats.norm.sf((np.array([[2], [2.2], [2.5]]) - 0.6 * z) / 0.8)
    given = {"system": 1 - (1 - p).prod(0), "all": p.prod(0), "two": (p * np.roll(p, 1, 0)).sum(0) - 2 * p.prod(0)}
    for name, conditional in given.items():
        expected = np.average(conditional, weights=weights)
        for method, within in {"form": 0.003, "sorm": 0.003, "fosm": 0.003, "pem": 0.003, "auto": 0.08}.items():
            assert gb.analyze(problem, method, limit_state=name).pf == pytest.approx(expected, rel=within), method


@pytest.mark.parametrize(
    ("changes", "pf", "active"),
    [
        ({}, tail(2) ** 2, {"a", "b"}),
        ({"q": -0.3}, tail(2) * tail(-0.3), {"a"}),
        ({"p": -1, "q": -0.5}, tail(-1) * tail(-0.5), set()),
        ({"q": 1, "s": 1, "t": 0}, tail(2), {"a"}),
        ({"q": -2.3, "s": -1, "t": 0}, tail(2) - tail(2.3), {"a"}),
        ({"s": -0.6, "t": 0.8}, mean_of(lambda x: tail((2 + 0.6 * x) / 0.8), 2), {"a", "b"}),
    ],
    ids=["independent", "inactive", "the origin fails", "redundant", "a slab", "a sharp wedge"],
)
def test_flat_modes_are_exact(pair, changes, pf, active):
    result = quiet(pair.replace(changes), "form")
    assert (result.pf, set(result.modes_active), result.warnings) == (pytest.approx(pf, rel=0.002), active, ())


def test_modes_that_never_fail_together(pair):
    result = quiet(pair.replace({"s": -1, "t": 0}), "form")
    assert result.pf == 0 and warned(result, "no point")


def test_curvature_along_the_edge(pair):
    exact, problem = mean_of(lambda z: tail(2 + 0.15 * z * z) ** 2), pair.replace({"bend": 0.15})
    first, second = quiet(problem, "form"), quiet(problem, "sorm")
    assert tail(first.beta_form) == pytest.approx(tail(2) ** 2, rel=1e-3) and warned(first, "far from flat")
    assert [first.pf, second.pf] == pytest.approx([exact] * 2, rel=0.04) and not second.warnings


def test_sensitivities_count_the_turning_of_the_planes(pair):
    """Pf is the mean over x1 > p of Φ((s x1 - q) / t). That by s needs the face's centroid."""
    found = quiet(pair, "form", sensitivities=True).sensitivities
    density = stats.norm.pdf(2)
    assert [found[key]["pf"] for key in "pst"] == pytest.approx(
        [-density * tail(2), density**2, 2 * density * tail(2)], rel=0.005
    )


def test_the_joint_design_point():
    """The parabola and the line meet where x1² - 128 x1 + 272 = 0."""
    result, x1 = together(standard(2), "x1^2 - 8 * x2 + 16", "32 - 16 * x1 + x2"), 64 - math.sqrt(64**2 - 272)
    assert result.design_point == pytest.approx({"x1": x1, "x2": 16 * x1 - 32}, abs=1e-4) and not result.warnings
    exact = mean_of(lambda x: tail(2 + x * x / 8) - tail(16 * x - 32), x1)
    assert result.pf == pytest.approx(exact, rel=0.1)


def test_a_triangle_of_uniform_variables():
    """Its corners are (0.6, 0) and (1, ±0.12), in a square of area 4."""
    result = together(xs(U(-1, 1), U(-1, 1)), "0.18 - 0.3 * x1 - x2", "0.18 - 0.3 * x1 + x2")
    assert result.pf == pytest.approx(0.012, rel=0.02) and warned(result, "far from flat")
    assert result.design_point == pytest.approx({"x1": 0.6, "x2": 0}, abs=1e-5)


@pytest.mark.slow
def test_a_second_joint_design_point():
    for options, within in (({}, 0.15), ({"design_points": 2}, 0.002)):
        result = together(standard(2), "2 - abs(x1 + 0.01)", "1 - x2", **options)
        assert result.pf == pytest.approx((tail(1.99) + tail(2.01)) * tail(1), rel=within)
        assert bool(result.warnings) == (not options)


@pytest.fixture(scope="module")
def cornered():
    """FORM cannot converge on b, whose corner is at a distance of hypot(p, q). c is constant."""
    modes = {"a": "3 - x1", "b": "max(p - x2, q - x3)", "c": "k"}
    return gb.Problem(standard(3) | {"p": 7.0, "q": 5.0, "k": 1.0}, modes, systems={"two": {"kind": "k_of_n", "k": 2}})


def test_a_remote_mode_and_a_constant_one_are_left_out(cornered):
    assert quiet(cornered, "form", limit_state="b", compiled=False).clearance == 8
    result = quiet(cornered, "form", compiled=False, sensitivities=True)
    assert (result.beta, result.warnings) == (pytest.approx(3), ()) and "b is left out" in result.message
    assert result.sensitivities["x1.mean"]["beta"] == pytest.approx(-1)
    assert quiet(cornered, "fosm").beta == pytest.approx(3, abs=1e-3)


def test_a_mode_that_may_matter_is_not(cornered):
    assert warned(quiet(cornered.replace({"p": 3, "q": 2}), "form", compiled=False), "b is left out", "may matter")
    result = quiet(cornered.replace({"p": 2, "q": 1}), "form", compiled=False)
    assert result.status == "failed" and "on its mode b" in result.message


def test_a_mode_that_always_fails(cornered):
    failing = cornered.replace({"k": -1})
    assert quiet(failing, "form", compiled=False).pf == 1
    assert quiet(failing, "form", limit_state="two").beta == pytest.approx(3)


@pytest.mark.slow
def test_a_flat_mode_is_not_taken_for_a_constant():
    modes = {"a": "3.5 - x1", "b": f"where({' + '.join(standard(30))} > 16, -1, 1)"}  # its beta is 2.92
    assert quiet(gb.Problem(standard(30), modes), "form", compiled=False).status == "failed"


@pytest.mark.slow
def test_a_gravity_wall():
    """Case 1 of Deltares's ProbabilisticLibrary, after the JRC guideline of 2024, which publishes beta 2.926."""
    variables = {"g1": N(19, 1.9), "g2": N(17, 1.7), "p1": N(35, 3.5) | {"lower": 5, "upper": 45}, "p2": N(35, 3.5)}
    variables |= {"t": math.degrees(math.atan(1 / 4)), "d": "2 * p1 / 3", "W1": 235.8, "W2": 47.16}
    root = "sqrt(sind(d + p1) * sind(p1 - 5) / (cosd(d + t) * cosd(t - 5)))"
    variables |= {"P": f"8 * g1 * cosd(p1 - t)^2 / (cosd(t)^2 * cosd(d + t) * (1 + {root})^2)"}
    variables |= {"Ph": "P * cosd(d + t)", "Pv": "P * sind(d + t)", "V": "W1 + W2 + Pv"}
    variables |= {"M": "1.25 * W1 + 17 / 6 * W2 + 19 / 6 * Pv", "Le": "3.5 - 2 * abs((M - 4 / 3 * Ph) / V - 1.75)"}
    variables |= {"Ng": "2 * (exp(pi * tand(p2)) * tand(45 + p2 / 2)^2 + 1) * tand(p2)"}
    modes = {"sliding": "V * tand(2 * p2 / 3) / Ph - 1", "overturning": "M / (4 / 3 * Ph) - 1"}
    wall = gb.Problem(variables, modes | {"bearing": "g2 * Le^2 * Ng * (1 - atand(Ph / V) / p2)^2 / 2 - V"})
    first, second = quiet(wall, "form"), quiet(wall, "sorm")
    assert (first.beta, first.warnings) == (pytest.approx(2.926, abs=5e-4), ()) and "overturning" in first.message
    assert (second.pf, second.warnings) == (pytest.approx(0.001826, rel=0.07), ())  # their Monte Carlo, CoV 3.3%
