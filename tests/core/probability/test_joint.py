import jax
import numpy as np
import pytest
from numpyro.infer import Predictive

import geobeta as gb
from reference import LN, Gumbel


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
