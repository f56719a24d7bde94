import math

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro.infer import Predictive

import geobeta as gb
from geobeta.base.jit import Jitted
from reference import LN, Gumbel, N, quiet, warned


def test_new_numbers_never_recompile():
    traces = []
    problem = gb.Problem({"R": N(4, 1), "k": 1.0}, {"g": lambda R, k: traces.append(1) or R - k})
    gb.analyze(problem, "form")
    count = len(traces)
    assert gb.analyze(problem.replace({"k": 2, "R.std": 0.5}), "form").beta == pytest.approx(4)
    assert len(traces) == count


def test_a_large_sweep_is_right_in_every_case(linear):
    k, mean = np.linspace(0.5, 3, 20), np.linspace(2, 9, 10)
    table = gb.sweep(linear, "form", over={"k": k, "R.mean": mean})
    expected = ((mean - 2 * k[:, None]) / np.hypot(1, k[:, None])).ravel()
    assert table["beta"] == pytest.approx(expected, abs=1e-9)
    assert table.to_pandas()["beta"].to_numpy() == pytest.approx(expected, abs=1e-9)
    with pytest.raises(gb.InputError, match=r"R\.std = -1"):
        gb.sweep(linear, "form", over={"R.std": [1.0] * 70 + [-1.0]})


def test_everything_is_immutable_and_shows_as_text(linear):
    result = gb.analyze(linear, "form")
    for change in (lambda: setattr(result, "beta", 9), lambda: setattr(linear, "x", 1), lambda: result.alpha.clear()):
        with pytest.raises((AttributeError, TypeError)):
            change()
    assert "1.414" in repr(result) and "approx" in repr(result)
    assert "<script>" not in result.replace(limit_state="<script>")._repr_html_()


def test_numpyro_model_has_the_stated_moments_and_correlation():
    problem = gb.Problem({"a": LN(10, 5), "b": Gumbel(3, 1)}, {"g": "a - b"}, correlation={"a": {"b": -0.6}})
    drawn = jax.jit(Predictive(problem.numpyro_model(), num_samples=200_000, parallel=True))(jax.random.key(0))
    assert [drawn["a"].mean(), drawn["a"].std(), drawn["b"].mean(), drawn["b"].std()] == pytest.approx(
        [10, 5, 3, 1], rel=0.01
    )
    assert np.corrcoef(drawn["a"], drawn["b"])[0, 1] == pytest.approx(-0.6, abs=0.005)
    # Both estimates have a standard error under 0.0006.
    assert gb.analyze(problem, "monte_carlo").pf == pytest.approx(float(np.mean(drawn["g"] <= 0)), abs=0.002)


def test_unattainable_correlation_gives_the_limit():
    with pytest.raises(gb.InputError, match=r"between -0\.5 and 1"):
        gb.Problem({"a": LN(1, 1), "b": LN(1, 1)}, {"g": "a - b"}, correlation={"a": {"b": -0.8}})


def test_no_spread_is_a_constant():
    problem = gb.Problem({"R": N(7, 1), "S": N(2, 0)}, {"g": "R - S"})
    assert (problem.names, gb.analyze(problem, "fosm").beta) == (("R",), pytest.approx(5))


@pytest.mark.parametrize("g", [lambda R: R < 1, lambda R: bool(R < 1), "where(R < 1, 1, 0)"])
def test_a_true_or_false_limit_state_is_refused(g):
    with pytest.raises(gb.InputError, match="fs - 1"):
        gb.Problem({"R": N(7, 1)}, {"g": g})


def test_degrees_for_radians_and_unused_variables_warn():
    problem = gb.Problem({"phi": N(30, 2), "c": N(5, 1)}, {"g": "tan(phi) - 0.4"})
    assert warned(problem, "tand") and warned(problem, "variables.c", "nothing uses")
    with pytest.warns(UserWarning) as caught:
        gb.analyze(problem, "fosm")
    assert len(caught) == 2


def test_discrete_and_vector_distributions_are_refused():
    for variable, word in ((dist.Poisson(3.0), "discrete"), (dist.Normal(np.zeros(2)), "shape")):
        with pytest.raises(gb.InputError, match=word):
            gb.Problem({"x": variable}, {"g": "x"})


@pytest.mark.parametrize(
    ("beta", "level"), [(5, "high"), (4.2, "good"), (3, "above average"), (2.2, "poor"), (1, "hazardous")]
)
def test_performance_levels(beta, level):
    assert gb.Result(beta=beta).performance == level


def test_compare_survives_a_method_that_raises(linear):
    table = gb.compare(linear, [gb.Method("bad", lambda problem: 1 / 0), "fosm", "monte_carlo"])
    assert (table["bad"].status, table["fosm"].disagrees, table["fosm"].reference) == ("failed", False, "monte_carlo")
    wrong = gb.compare(
        linear, [gb.Method("wrong", lambda problem: gb.Result(beta=3, approximation=True)), "monte_carlo"]
    )
    assert wrong["wrong"].disagrees and warned(wrong["wrong"], "disagrees")


def test_a_fault_in_a_black_box_is_never_counted_as_safe():
    def g(x):
        return {}["missing"] if x > 2 else math.sqrt(x + 3)

    result = quiet(gb.Problem({"x": N(0, 1)}, {"g": g}), "monte_carlo", samples=1000)
    assert result.status == "failed" and "KeyError" in result.message


def test_ctrl_c_within_a_callback_is_an_interrupt_and_no_fault(caplog):
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Jitted(lambda x: jax.pure_callback(interrupted, x, x))(np.ones(2))
    assert not caplog.records
