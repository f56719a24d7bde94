import math

import numpy as np
import pytest

import geobeta as gb
from reference import LINEAR, strict


def test_a_large_sweep_is_right_in_every_case(linear):
    k, mean = np.linspace(0.5, 3, 20), np.linspace(2, 9, 10)
    table = gb.sweep(linear, "form", over={"k": k, "R.mean": mean})
    expected = ((mean - 2 * k[:, None]) / np.hypot(1, k[:, None])).ravel()
    assert table["beta"] == pytest.approx(expected, abs=1e-9)
    assert table.to_pandas()["beta"].to_numpy() == pytest.approx(expected, abs=1e-9)
    with pytest.raises(gb.InputError, match=r"R\.std = -1"):
        gb.sweep(linear, "form", over={"R.std": [1.0] * 70 + [-1.0]})


def test_sweep_order_and_set(cli, study):
    path = study(LINEAR + "[sweep]\nk = [1, 2]\nR.mean = [4, 6]")
    cases = strict(cli("run", path, "--json", "--method", "form", "--set", "variables.S.mean=1")[1])["cases"]
    assert [tuple(case["values"].values()) for case in cases] == [(1, 4), (1, 6), (2, 4), (2, 6)]
    expected = [(mean - k) / math.hypot(1, k) for k in (1, 2) for mean in (4, 6)]
    assert [case["results"][0]["beta"] for case in cases] == pytest.approx(expected)
