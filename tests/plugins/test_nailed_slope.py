"""Eq. 6 has a COD of 0.9806 on the paper's 65 results, by a separate recomputation. The paper prints 0.97908."""

import json

import numpy as np
import pytest

import geobeta as gb
from geobeta_nailed_slope import RESULTS
from reference import N, warned


def test_the_model_fits_the_published_results():
    table, means = np.loadtxt(RESULTS, delimiter=",", skiprows=2), {"c": 10, "gamma": 20, "E": 15, "nu": 0.3, "phi": 30}
    model = {"kind": "nailed_slope"} | {name: name for name in means}
    space = gb.Space(gb.Problem({name: N(mean, 0.01) for name, mean in means.items()}, model=model))
    errors = 1 + space.g(table[:, :5], physical=True) - table[:, 5]
    assert 1 - np.mean(errors**2) / table[:, 5].var() == pytest.approx(0.9806, abs=5e-5)


def test_the_paper(cli):
    rows = {row["item"]: row for row in json.loads(cli("reproduce", "khalkhali-2018", "--json")[1])["rows"]}
    assert rows["Eq. 6: COD on the 65 results"]["computed"] == pytest.approx(0.9806, abs=5e-5)
    # The search can choose Eq. 6's own terms, so it must fit as well; it should not fit very much better.
    assert 0.9806 <= rows["EPR with four terms: COD"]["computed"] <= 0.985
    assert rows["Cosine amplitude: ranking for fs"]["status"] == "matches"
    assert warned(gb.fit(RESULTS, "fs", throw=False), "repeated with different results")
