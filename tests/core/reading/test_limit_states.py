import pytest

import geobeta as gb
from reference import N


@pytest.mark.parametrize("g", [lambda R: R < 1, lambda R: bool(R < 1), "where(R < 1, 1, 0)"])
def test_a_true_or_false_limit_state_is_refused(g):
    with pytest.raises(gb.InputError, match="fs - 1"):
        gb.Problem({"R": N(7, 1)}, {"g": g})
