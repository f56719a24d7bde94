"""A command that was stopped goes on from what it had finished. The reference is always a run that was not stopped."""

import re

import pytest

from geobeta.optimization import replay
from reference import LINEAR, strict

PLUGIN = '''
import pathlib, time
import geobeta as gb

HERE = pathlib.Path(__file__).parent
OFFSET = float((HERE / "offset.txt").read_text())

def count():
    """It acts Ctrl-C at the call that the file stop names."""
    with (HERE / "calls").open("a") as file:
        file.write(".")
    if (HERE / "stop").read_text() == str((HERE / "calls").stat().st_size):
        raise KeyboardInterrupt

def counted(problem: gb.Problem, seed: int = 0):
    count()
    time.sleep(0.025)
    if (HERE / "down").exists() and problem.numbers["variables.k"] == 1:
        raise gb.AnalysisError("the server is down")
    return gb.analyze(problem, "fosm").replace(odd=[float("inf"), float("nan"), {"seed": seed}])

@gb.model()
def bar(R: float, S: float, k: float):
    return {"m": R - k * S + OFFSET}

@gb.model()
def box(R: float, S: float, k: float):
    R = float(R)
    count()
    return {"m": R - k * S}

@gb.hookimpl
def geobeta_methods():
    return [gb.Method(name, counted) for name in ("one", "two", "three")]

@gb.hookimpl
def geobeta_limit_states():
    return [bar, box]
'''
MODEL = LINEAR.replace('"R - k * S"', '"m"') + '[model]\nkind = "bar"\nR = "R"\nS = "S"\nk = "k"\n'
SWEEP = MODEL + "[sweep]\nk = [0.5, 1, 1.5, 2]\n"
DESIGN = MODEL.replace('"bar"', '"box"').replace("k = 1.0", "k = { design = [0.1, 2] }")
DESIGN += '[design]\nminimize = "-k"\nbeta = 2\ncheck = false\n'


@pytest.fixture
def run(cli, study, tmp_path, monkeypatch):
    """Gives the status, the JSON without its times, standard error and the number of calls."""
    monkeypatch.setenv("GEOBETA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(replay, "_UNKEPT", 0)
    study(PLUGIN, "counting.py"), study("0", "offset.txt")

    def run(*arguments, stop=0):
        calls, _ = study("", "calls"), study(str(stop), "stop")
        status, out, err = cli(*arguments, "--plugin", tmp_path / "counting.py", "--json")
        return status, out and strict(re.sub(r'"seconds": [-+.e0-9]+', '"seconds": 0', out)), err, calls.stat().st_size

    return run


def journals(folder):
    return list(folder.rglob(".geobeta-unfinished-*"))


@pytest.mark.parametrize(("cache", "out", "place"), [(True, False, "cache"), (False, True, "out"), (False, False, "")])
def test_a_sweep_goes_on(run, study, tmp_path, monkeypatch, cache, out, place):
    if not cache:
        monkeypatch.setenv("GEOBETA_CACHE", "")
    command = ["run", study(SWEEP), "--method", "one", *["--out", tmp_path / "out"] * out]
    status, _, err, _ = run(*command, stop=4)
    assert status == 130 and "the same command goes on" in err
    assert [path.parent for path in journals(tmp_path)] == [tmp_path / place]
    status, resumed, err, calls = run(*command)
    assert (status, calls, journals(tmp_path)) == (0, 1, []) and "going on from 3 finished cases" in err
    assert run(*command[:4]) == (0, resumed, "", 4)


@pytest.mark.parametrize("change", ["study", "set", "method", "seed", "plugin", "data"])
def test_nothing_is_served_after_a_change(run, study, change):
    command = ["run", study(SWEEP), "--method", "one"]
    run(*command, stop=4)
    edits = {
        "study": (SWEEP.replace("std = 1", "std = 2"), "study.toml"),
        "plugin": (PLUGIN.replace("odd=", "even="), "counting.py"),
        "data": ("1", "offset.txt"),
    }
    if change in edits:
        study(*edits[change])
    flags = {"set": ["--set", "S.std=2"], "method": ["--method", "two"], "seed": ["--seed", 1]}
    assert run(*command, *flags.get(change, ()))[2:] == ("", 4)


def test_a_failed_result_is_tried_again(run, study):
    command, down = ["run", study(SWEEP), "--method", "one"], study("", "down")
    run(*command, stop=4)
    down.unlink()
    assert run(*command)[::3] == (0, 2)


def test_a_comparison_goes_on_within_its_one_case(run, study):
    command = ["compare", study(MODEL), "--methods", "one,two,three"]
    run(*command, stop=3)
    _, resumed, err, calls = run(*command)
    assert calls == 1 and "part of a case" in err and run(*command)[1] == resumed


@pytest.mark.parametrize("sweep", ["", pytest.param("[sweep]\ndesign.beta = [2, 2.5]", marks=pytest.mark.slow)])
def test_a_design_goes_on_within_its_search(run, study, sweep):
    command = ["design", study(DESIGN + sweep)]
    _, whole, _, all_calls = run(*command)
    assert whole["cases"][0]["values"]["k"] == pytest.approx(0.75, abs=1e-3)  # (4 - 2 k) / sqrt(1 + k²) = 2
    assert run(*command, stop=int(0.8 * all_calls))[0] == 130
    _, resumed, err, calls = run(*command)
    assert resumed == whole and "resuming" in err and calls < 0.45 * all_calls


def test_a_sweep_with_nothing_random_goes_on(run, study):
    command = ["run", study(SWEEP.replace('"bar"', '"box"')), "--set", "R=4", "--set", "S=2"]
    _, whole, _, all_calls = run(*command)
    run(*command, stop=all_calls)
    _, resumed, _, calls = run(*command)
    assert resumed == whole and calls < all_calls
