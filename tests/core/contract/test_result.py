import pytest

import geobeta as gb


@pytest.mark.parametrize(
    ("beta", "level"), [(5, "high"), (4.2, "good"), (3, "above average"), (2.2, "poor"), (1, "hazardous")]
)
def test_performance_levels(beta, level):
    assert gb.Result(beta=beta).performance == level
