import math
import os
import signal
import subprocess
import sys

import pytest

from reference import LINEAR, strict


def test_json_has_the_promised_keys(cli, study):
    status, out, _ = cli("run", study(LINEAR), "--json", "--method", "form")
    data = strict(out)
    (result,) = data["cases"][0]["results"]
    assert (status, data["format"], data["title"], result["status"]) == (0, 1, "Resistance and load", "ok")
    assert result["beta"] == pytest.approx(math.sqrt(2)) and result["pf_interval"] is None
    assert result["alpha"] == pytest.approx({"R": -math.sqrt(0.5), "S": math.sqrt(0.5)})
    assert result["design_point"] == pytest.approx({"R": 3, "S": 3})
    assert {"limit_state", "method", "pf", "importance", "evaluations", "seconds", "warnings"} < set(result)


def test_with_nothing_random_the_margins_are_given(cli, study):
    status, out, _ = cli("run", study(LINEAR), "--json", "--set", "R=5", "--set", "S=2")
    assert (status, strict(out)["cases"][0]["margins"], strict(out)["cases"][0]["results"]) == (0, {"g": 3}, [])


def test_a_failed_result_keeps_the_others(cli, study):
    path = study(LINEAR + 'safe = "1 + exp(R)"\n[analysis]\nmethod = "form"\nform = { compiled = false }')
    status, out, err = cli("run", path, "--json")
    results = strict(out)["cases"][0]["results"]
    assert (status, results[0]["status"], results[1]["status"], results[1]["beta"]) == (1, "ok", "failed", None)
    assert "no failure" in err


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
