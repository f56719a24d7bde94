import json

import pytest

import geobeta as gb


@pytest.mark.parametrize(("height", "minimum"), [(3, 1.6), (5, 1.5), (9, 1.4)])
def test_the_rdso_minimum(height, minimum):
    """At the centre of a factorial design, the fitted plane has the mean of the eight results."""
    problem, fs = gb.Problem({"gamma": 18.5, "c": 5, "phi": 30, "height": height}, model="embankment"), 12.66 / 8
    assert dict(problem.outputs) == pytest.approx({"fs": fs, "fs_required": minimum, "ratio": fs / minimum})


def test_the_paper(cli):
    """The first figure is from a separate recomputation."""
    rows = {row["item"]: row for row in json.loads(cli("reproduce", "srivastava-2024", "--json")[1])["rows"]}
    assert rows["Eq. 2: beta, on our fit of Table 10"]["computed"] == pytest.approx(2.976, abs=5e-4)
    assert rows["Eq. 2: beta"]["status"] == rows["Performance level"]["status"] == "matches"
