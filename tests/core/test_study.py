import json
import math
import os
import random
import signal
import subprocess
import sys

import pytest

import geobeta as gb
from mutations import example, mutated, read_structure
from reference import LINEAR

THIRD = 'k = 1.0\nT = { dist = "normal", mean = 0, std = 1 }\n[correlation]\nR.S = 0.9\nR.T = 0.9\nS.T = -0.9'


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_has_the_promised_keys(cli, study):
    status, out, _ = cli("run", study(LINEAR), "--json", "--method", "form")
    data = strict(out)
    (result,) = data["cases"][0]["results"]
    assert (status, data["format"], data["title"], result["status"]) == (0, 1, "Resistance and load", "ok")
    assert result["beta"] == pytest.approx(math.sqrt(2)) and result["pf_interval"] is None
    assert result["alpha"] == pytest.approx({"R": -math.sqrt(0.5), "S": math.sqrt(0.5)})
    assert result["design_point"] == pytest.approx({"R": 3, "S": 3})
    assert {"limit_state", "method", "pf", "importance", "evaluations", "seconds", "warnings"} < set(result)


def test_sweep_order_and_set(cli, study):
    path = study(LINEAR + "[sweep]\nk = [1, 2]\nR.mean = [4, 6]")
    cases = strict(cli("run", path, "--json", "--method", "form", "--set", "variables.S.mean=1")[1])["cases"]
    assert [tuple(case["values"].values()) for case in cases] == [(1, 4), (1, 6), (2, 4), (2, 6)]
    expected = [(mean - k) / math.hypot(1, k) for k in (1, 2) for mean in (4, 6)]
    assert [case["results"][0]["beta"] for case in cases] == pytest.approx(expected)


def test_with_nothing_random_the_margins_are_given(cli, study):
    status, out, _ = cli("run", study(LINEAR), "--json", "--set", "R=5", "--set", "S=2")
    assert (status, strict(out)["cases"][0]["margins"], strict(out)["cases"][0]["results"]) == (0, {"g": 3}, [])


def test_a_failed_result_keeps_the_others(cli, study):
    path = study(LINEAR + 'safe = "1 + exp(R)"\n[analysis]\nmethod = "form"\nform = { compiled = false }')
    status, out, err = cli("run", path, "--json")
    results = strict(out)["cases"][0]["results"]
    assert (status, results[0]["status"], results[1]["status"], results[1]["beta"]) == (1, "ok", "failed", None)
    assert "no failure" in err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("std = 1 }\nS", "sdt = 1 }\nS", ["variables.R.sdt", "'std'"]),
        ("[limit_states]", "[limit_state]", ["limit_state", "'limit_states'"]),
        ('"normal", mean = 4', '"lognormal", mean = -4', ["variables.R.mean", "above 0"]),
        ("mean = 4, ", "", ["variables.R.mean", "missing"]),
        ("mean = 4, std = 1", "mean = 4, std = -1", ["variables.R.std", "at least 0"]),
        ("mean = 4, std = 1", "mean = 0, cov = 0.1", ["variables.R.cov", "give std"]),
        ("mean = 4, std = 1", "mean = 4, cov = 20", ["variables.R.cov", "write 0.2"]),
        ("mean = 4", "mean = nan", ["variables.R.mean", "finite"]),
        ("R - k * S", "R < S", ["limit_states.g", "fs - 1"]),
        ("R - k * S", "R - K", ["limit_states.g", "'k'"]),
        ("R - k * S", "__import__(R)", ["limit_states.g", "unknown function"]),
        ("R - k * S", "(" * 60 + "R" + ")" * 60, ["limit_states.g", "50"]),
        ("k = 1.0", THIRD, ["correlation", "R, S, T", "impossible"]),
        ("k = 1.0", "k = 1,0", ["line 7", "point"]),
        ("k = 1.0", 'k = "k + 1"', ["variables", "circle"]),
        ("k = 1.0", "k = 1\n[model]\nkind = 'anchored_wall'", ["model.H", "missing"]),
        ("k = 1.0", "k = 1\n[analysis]\nsamples = 10", ["analysis.samples", "under its name"]),
        ("k = 1.0", "k = 1\n[analysis]\nmethod = 'from'", ["analysis.method", "'form'"]),
        ("k = 1.0", f"k = 1\n[sweep]\nk = {[1] * 400}\nR.mean = {[1] * 400}", ["sweep", "100,000"]),
        ("k = 1.0", "".join(f"v{i} = 1\n" for i in range(2001)), ["variables", "2,000"]),
        ("k = 1.0", "#" * 10**6, ["1,000,000 bytes"]),
        ("k = 1.0", "k = " + "[" * 5000 + "]" * 5000, ["nest"]),
        ("title =", "format = 2\ntitle =", ["format", "upgrade"]),
    ],
    ids=lambda item: str(item)[:25],
)
def test_bad_studies(cli, study, old, new, words):
    status, out, err = cli("run", study(LINEAR.replace(old, new, 1)))
    assert (status, out) == (2, "")
    assert all(word in err for word in ["study.toml", *words]), err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_from_windows_editors(study, encoding):
    text = LINEAR.replace("S = ", "φ = ").replace("* S", "* φ").replace("\n", "\r\n")
    loaded = gb.load(study(text.encode(encoding)))
    assert (loaded.title, loaded.problem.means) == ("Resistance and load", {"R": 4, "φ": 2})


def test_a_legacy_code_page_is_not_guessed(study):
    with pytest.raises(gb.InputError, match="UTF-8"):
        gb.load(study(("# 30°" + LINEAR).encode("cp1252")))


def test_compare_flags_and_keeps_going(cli, study):
    path = study(LINEAR.replace("R - k * S", "3 - (R - 4) * (S - 2)"))
    status, out, _ = cli("compare", path, "--methods", "fosm,form,auto", "--json")
    fosm, form, auto = strict(out)["cases"][0]["results"]
    assert (status, fosm["status"], form["reference"], auto["error"]) == (0, "failed", "auto", 0)
    assert form["error"] == pytest.approx(0.00715 / 0.00982 - 1, abs=0.05)
    assert cli("compare", path, "--methods", "fosm")[0] == 1


@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
def test_ctrl_c_ends_cleanly(study):
    plugin = study(
        "import sys, geobeta as gb\n@gb.hookimpl\ndef geobeta_methods():\n print('up', flush=True); return []", "p.py"
    )
    path = study(LINEAR + "[analysis]\nmethod = 'monte_carlo'\nmonte_carlo.samples = 1e12")
    command = [sys.executable, "-m", "geobeta", "run", path, "--plugin", plugin]
    # A run in the background ignores SIGINT, and its children would too.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    try:
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(3)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1].strip(), process.returncode) == ("geobeta: interrupted", 130)
    finally:
        process.kill()


@pytest.mark.parametrize("name", ["slope_field", "staged_wall", "soil_nail_design", "portal_frame"])
def test_a_damaged_study_is_read_or_refused(name):
    tables, generator, refused = example(name), random.Random(0), 0
    for _ in range(200):
        try:
            read_structure(mutated(tables, generator))
        except gb.InputError as error:
            refused += bool(error.key)
    assert 80 < refused < 200
