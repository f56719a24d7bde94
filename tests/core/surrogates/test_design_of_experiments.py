import json

import numpy as np
import pytest

import geobeta as gb


def test_plans(cli, study, linear):
    composite = gb.experiments(linear, "composite", m=2)
    assert set(zip(*composite.values(), strict=True)) == {(R, S) for R in (2, 4, 6) for S in (0, 2, 4)}
    even = gb.experiments(linear, "lhs", runs=6, m=3)["R"]
    assert sorted(np.floor(even)) == [1, 2, 3, 4, 5, 6]
    path = study('[variables]\nc = { dist = "lognormal", mean = 10, cov = 0.5 }')
    assert json.loads(cli("experiments", path, "--json")[1])["runs"] == {"c": pytest.approx([15, 5])}
    assert cli("experiments", path, "--m", 3)[0] == 2
