import pytest

import geobeta as gb
from reference import N


def test_points_that_nearly_agree_each_get_their_own_run(study, tmp_path):
    """A gradient by differences needs that."""
    file = study("def f(R):\n return {'m': 1e9 * (R - 4)}", "f.py")
    model = {"kind": "python", "file": str(file), "function": "f", "store": str(tmp_path / "store")}
    space = gb.Space(gb.Problem({"R": N(4, 1)}, {"g": "m"}, model=model))
    assert space.g([[4 + 1e-9], [4 + 2e-9]], physical=True) == pytest.approx([1, 2], rel=1e-5)
