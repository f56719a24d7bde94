"""What was released must keep working. Add to the stored files; never change or remove one."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import geobeta as gb

HERE = Path(__file__).parent
STORED = HERE / "format_1"
pytestmark = pytest.mark.filterwarnings("ignore:the numbers may differ")


def test_nothing_public_is_gone_and_nothing_new_is_unpinned():
    now, pinned = (
        runpy.run_path(str(HERE / "surface.py"))["surface"](),
        set((HERE / "surface.txt").read_text("utf-8").splitlines()),
    )
    assert not pinned - now, "this breaks programs written for an earlier release"
    assert not now - pinned, "pin what is new: see surface.py"


def test_a_stored_study():
    """fs = c / 50 + phi / 30, with the variables normal and correlated by -0.5."""
    betas = gb.load(STORED / "study.toml").run()["beta"].reshape(2, 4)
    assert betas[:, 0] == pytest.approx(0.2 / np.sqrt(0.04**2 + 0.1**2 - 0.04 * 0.1))
    assert betas[:, 1] == pytest.approx(np.array([10, 8]) / np.sqrt(4 + 9 - 6))


@pytest.mark.parametrize("name", ["fit.json", "kriging.json"])
def test_a_stored_fit(name):
    fit = gb.Fit.load(STORED / name)
    assert fit.predict({"c": 5, "phi": 33}) == pytest.approx(1.2, abs=1e-3)
    assert fit.to_dict().items() >= json.loads((STORED / name).read_text("utf-8")).items()


@pytest.mark.parametrize(("name", "command"), [("run.json", "run"), ("design.json", "design")])
def test_a_stored_result_opens_whole_and_runs_again(name, command):
    table = gb.Table.load(STORED / name)
    assert table.to_dict() == json.loads((STORED / name).read_text("utf-8"))
    assert getattr(gb.load(STORED / name), command)()["beta"] == pytest.approx(table["beta"], rel=0.01)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "new.json").write_text('{"format": 2}')
    for load in (gb.load, gb.Table.load, gb.Fit.load):
        with pytest.raises(gb.InputError, match="upgrade geobeta"):
            load(tmp_path / "new.json")


def test_a_stored_slope():
    """Its variable has the name of an output that came later. Among circles, it still gives what was stored."""
    table = gb.Table.load(STORED / "slope.json")
    assert table.to_dict() == json.loads((STORED / "slope.json").read_text("utf-8"))
    again = gb.load(STORED / "slope.toml", {"model.search": "circle"}).run()
    assert again["beta"] == pytest.approx(table["beta"], rel=0.003)
    assert again.cases[0].outputs["fs"] == pytest.approx(table.cases[0].outputs["fs"], rel=5e-4)
    problem = gb.load(STORED / "slope.toml").problem
    assert problem.margins["g"] == pytest.approx(problem.outputs["fs"] - 1.1)
    assert problem.data["surface"]["r"] == pytest.approx(table.cases[0].data["surface"]["r"], rel=0.02)
