"""A user's own NumPyro model as the variables."""

import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy.special import ndtr

import geobeta as gb


def hierarchy():
    site = numpyro.sample("site", dist.Normal(10, 1))
    with numpyro.plate("piles", 3):
        piles = numpyro.sample("pile", dist.Normal(site, 2))
    numpyro.deterministic("R", piles.mean())
    numpyro.sample("S", dist.Normal(site / 2, 1))


def test_form_and_sampling_agree_with_the_closed_form():
    problem, variance = gb.Problem(hierarchy, {"g": "R - S"}), 1 / 4 + 4 / 3 + 1
    form = gb.analyze(problem, "form")
    assert form.beta == pytest.approx(5 / np.sqrt(variance))
    assert form.importance == pytest.approx({"site": 0.25 / variance, "pile": 4 / 3 / variance, "S": 1 / variance})
    assert form.design_point["R"] == pytest.approx(form.design_point["S"])
    low, high = gb.analyze(problem, "monte_carlo").pf_interval
    assert low < ndtr(-form.beta) < high
    assert problem.stds["R"] == pytest.approx(np.sqrt(1 + 4 / 3), rel=0.01)
    assert gb.analyze(problem.replace({"site": 12}), "form").beta == pytest.approx(6 / np.sqrt(4 / 3 + 1))


def test_beside_other_variables_and_without_autodiff():
    variables = {"model": hierarchy, "extra": dist.Normal(0, 1)}
    problem = gb.Problem(variables, {"g": lambda pile, S, extra: float(np.mean(pile)) - S - extra})
    assert gb.analyze(problem, "form", throw=False).beta == pytest.approx(5 / np.sqrt(1 / 4 + 4 / 3 + 2), abs=1e-3)
    with pytest.raises(gb.InputError, match="pile holds several"):
        gb.Problem(hierarchy, {"g": "pile - S"})


@pytest.mark.parametrize(
    "site",
    [
        lambda: numpyro.sample("odd", dist.Poisson(3.0)),
        lambda: numpyro.sample("odd", dist.Dirichlet(np.ones(3))),
        lambda: numpyro.sample("odd", dist.Normal(), obs=1.0),
        lambda: numpyro.factor("odd", 1.0),
        lambda: numpyro.param("odd", 1.0),
    ],
)
def test_unsupported_sites_are_refused_by_name(site):
    with pytest.raises(gb.InputError, match=r"variables\.odd"):
        gb.Problem(lambda: (numpyro.sample("x", dist.Normal()), site()), {"g": "3 - x"})
