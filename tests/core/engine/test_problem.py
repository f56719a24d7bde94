import math

import jax
import pytest

import geobeta as gb
from reference import N, quiet


def test_new_numbers_never_recompile():
    traces = []
    problem = gb.Problem(
        {"R": N(4, 1), "k": 1.0}, {"g": lambda R, k: traces.append(isinstance(R, jax.core.Tracer)) or R - k}
    )
    gb.analyze(problem, "form")
    count = sum(traces)
    assert gb.analyze(problem.replace({"k": 2, "R.std": 0.5}), "form").beta == pytest.approx(4)
    assert sum(traces) == count


def test_everything_is_immutable_and_shows_as_text(linear):
    result = gb.analyze(linear, "form")
    for change in (lambda: setattr(result, "beta", 9), lambda: setattr(linear, "x", 1), lambda: result.alpha.clear()):
        with pytest.raises((AttributeError, TypeError)):
            change()
    assert "1.414" in repr(result) and "approx" in repr(result)
    assert "<script>" not in result.replace(limit_state="<script>")._repr_html_()


def test_a_fault_in_a_black_box_is_never_counted_as_safe():
    def g(x):
        return {}["missing"] if x > 2 else math.sqrt(x + 3)

    result = quiet(gb.Problem({"x": N(0, 1)}, {"g": g}), "monte_carlo", samples=1000)
    assert result.status == "failed" and "KeyError" in result.message
