import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import geobeta as gb
from reference import LN, PROBLEMS, Gumbel, N, U, quiet, standard, warned


def form(variables, g, **options):
    """Stepping in Python spares each small case its compilation; other tests cover the compiled solve."""
    return quiet(gb.Problem(variables, {"g": g}), "form", **{"compiled": False} | options)


@pytest.mark.parametrize("algorithm", ["robust", "hlrf", "adaptive"])
def test_algorithms_at_any_scale_and_sign(algorithm):
    problem = gb.Problem({"R": N(4, 1), "S": N(2, 1), "k": 1.0}, {"g": "k * (R - S)"})
    for k in (1e-8, 1e12, -1.0):
        result = gb.analyze(problem.replace({"k": k}), "form", algorithm=algorithm)
        assert result.beta == pytest.approx(math.copysign(math.sqrt(2), k), abs=1e-4)


def test_plain_hlrf_oscillates_and_says_so():
    reference = PROBLEMS["cubic"]
    problem = reference.problem()
    with pytest.raises(gb.AnalysisError, match="limit of 100 iterations"):
        gb.analyze(problem, "form", algorithm="hlrf", compiled=False)
    assert gb.analyze(problem, "form", algorithm="adaptive", compiled=False, max_iterations=1000).beta == pytest.approx(
        reference.beta, abs=1e-3
    )
    compiled, plain = (gb.analyze(problem, "form", compiled=flag) for flag in (True, False))
    assert [compiled.beta, plain.beta] == pytest.approx([reference.beta] * 2, abs=1e-5)
    assert len(compiled.history["g"]) == compiled.iterations + 1 and abs(compiled.history["g"][-1]) < 1e-3


@pytest.mark.parametrize("name", ["RP28", "RP89", "RP110", "saddle", "damped oscillator 15", "correlated ratio"])
def test_the_nearest_point(name):
    assert quiet(PROBLEMS[name].problem(), "form", compiled=False).beta == pytest.approx(PROBLEMS[name].beta, abs=1e-4)


def test_it_steps_back_from_nan():
    assert form({"x": N(2, 1)}, "sqrt(x) - 0.5").beta == pytest.approx(1.75)


def test_the_far_tail():
    result = form({"q": Gumbel(1, 0.2)}, "8 - q")
    assert (result.pf, result.design_point["q"]) == pytest.approx((1.795e-20, 8), rel=1e-3, abs=0)


def test_no_failure_point_is_no_number():
    result = form({"R": U(2, 3), "S": U(0, 1)}, "R - S")
    assert (result.status, result.pf) == ("failed", None) and "no failure" in result.message


def test_no_gradient_at_the_mean_and_two_design_points():
    result = form(standard(2), "3 - x1 * x2", design_points=4)
    assert [point["beta"] for point in result.design_points] == pytest.approx([math.sqrt(6)] * 2)
    assert result.pf == pytest.approx(2 * stats.norm.sf(math.sqrt(6)), rel=1e-4)


@pytest.mark.parametrize("g", [lambda c, V: round(6 * float(c), 1) - V, lambda c, V: jnp.round(6 * c, 1) - V])
def test_a_rounded_result(g):
    result = form({"c": LN(20, 4), "V": N(100, 5)}, g)
    assert result.pf == pytest.approx(0.211, abs=0.01) and warned(result, "flat")


def test_python_with_an_if():
    result = form({"R": N(4, 1), "S": N(2, 1)}, lambda R, S: 5 - S if R > 5 else R - S)
    assert result.beta == pytest.approx(math.sqrt(2)) and warned(result, "fell back from autodiff")


def test_importance_under_correlation_ignores_the_order():
    for variables in ({"R": N(10, 2), "S": N(4, 1)}, {"S": N(4, 1), "R": N(10, 2)}):
        problem = gb.Problem(variables, {"g": "R - S"}, correlation={"R": {"S": 0.5}})
        for result in (gb.analyze(problem, "form", compiled=False), gb.analyze(problem, "fosm")):
            assert result.importance == pytest.approx({"R": 0.8, "S": 0.2})
            assert result.beta == pytest.approx(6 / math.sqrt(3))
    assert gb.analyze(problem, "pem").beta == pytest.approx(6 / math.sqrt(3))


def test_moment_methods_work_in_the_variables_own_space():
    problem = gb.Problem({"a": LN(4, 1), "b": LN(3, 1)}, {"g": "a * b - 5"})
    assert gb.analyze(problem, "fosm").beta == pytest.approx(7 / 5)
    assert gb.analyze(problem, "pem").beta == pytest.approx(7 / math.sqrt(26))  # the exact moments of a product


@pytest.mark.parametrize("sign", [1, -1])
def test_sorm_on_a_parabola(sign):
    reference = PROBLEMS["RP22"]  # beta 2.5, curvature 0.4
    problem = gb.Problem(reference.variables | {"sign": sign}, {"g": f"sign * ({reference.g})"})
    result, tail = gb.analyze(problem, "sorm"), stats.norm.sf(2.5)
    assert result.curvatures == pytest.approx([sign * 0.4])
    assert stats.norm.sf(sign * result.beta_breitung) == pytest.approx(tail / math.sqrt(2))
    assert stats.norm.sf(sign * result.beta) == pytest.approx(tail / math.sqrt(1 + 0.4 * stats.norm.pdf(2.5) / tail))
    assert stats.norm.sf(sign * result.beta_tvedt) == pytest.approx(reference.pf, rel=0.005)


def test_sensitivities_by_option_and_by_jax(linear):
    result, root = gb.analyze(linear, "form", sensitivities=True), math.sqrt(2)
    expected = {"R.mean": 1 / root, "S.mean": -1 / root, "R.std": -1 / root, "S.std": -1 / root, "k": -3 / root}
    assert {key: item["beta"] for key, item in result.sensitivities.items()} == pytest.approx(expected)
    assert result.sensitivities["k"]["pf"] == pytest.approx(stats.norm.pdf(root) * 3 / root)
    assert result.partial_factors == pytest.approx({"R": 4 / 3, "S": 3 / 2})
    slope = jax.grad(lambda k: gb.analyze(linear.replace({"k": k}), "form").beta)
    assert [slope(1.0), jax.jit(slope)(1.0)] == pytest.approx([-3 / root] * 2)


def test_inverse_form(linear):
    assert gb.analyze(linear, "inverse_form", solve_for="R.mean", beta=3).solution == pytest.approx(
        {"R.mean": 2 + 3 * math.sqrt(2)}
    )
    assert quiet(linear, "inverse_form", solve_for="R.std", beta=3).status == "failed"  # S alone allows only 2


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


@pytest.mark.parametrize("options", [{}, {"compiled": False}, {"design_points": 4}, {"algorithm": "hlrf"}])
def test_an_even_chance_is_no_cause_for_warning(linear, options):
    result = quiet(linear.replace({"k": 2.0}), "form", **options)
    assert (result.pf, result.warnings) == (pytest.approx(0.5), ())


@pytest.mark.parametrize("g", ["max(3 - x1, 3 - x2)", "min(-1 - x1, -1 - x2)", lambda x1, x2: max(3 - x1, 3 - x2)])
def test_a_tie_at_a_corner_warns(g):
    assert warned(form(standard(2), g), "corner", "parallel system")


def test_a_bend_or_a_distant_corner_does_not():
    assert not form(standard(2), "max(3 - x1, -3 - x2)").warnings
    assert not quiet(PROBLEMS["cubic"].problem(), "form", compiled=False).warnings
