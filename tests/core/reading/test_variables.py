import numpy as np
import numpyro.distributions as dist
import pytest

import geobeta as gb
from reference import N, warned


def test_no_spread_is_a_constant():
    problem = gb.Problem({"R": N(7, 1), "S": N(2, 0)}, {"g": "R - S"})
    assert (problem.names, gb.analyze(problem, "fosm").beta) == (("R",), pytest.approx(5))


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
