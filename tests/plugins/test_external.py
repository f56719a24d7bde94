import json
import math
import sys

import pytest

import geobeta as gb
from reference import LINEAR, quiet, warned

HEAD = LINEAR.split("[limit_states]")[0] + '[limit_states]\ng = "m"\n[analysis]\nmethod = "response_surface"\n'
SOLVER = """
import sys, time
R, S = map(float, open("case.in").read().split()[1::2])
open(sys.argv[1], "a").write(f"{R} {S} {sys.argv[2]}\\n")
if R < 2: sys.exit("diverged")
if R > 90: time.sleep(60)
print("m = 99\\nm =", f"{R - S:.6E}".replace("E", "D"))
"""


@pytest.fixture
def solver(study, tmp_path):
    study(SOLVER, "solver.py")
    study("R {{R}}\nS {{ S:.8f }}\n", "case.in")
    command = json.dumps([sys.executable, "-S", "solver.py", str(tmp_path / "calls"), "$(a);b"])
    return study(
        HEAD + f'[model]\nkind = "command"\ncommand = {command}\ntemplate = "case.in"\noutputs.m.after = "m ="'
    )


def test_nothing_runs_without_trust(cli, solver, tmp_path):
    status, _, err = cli("run", solver)
    assert status == 2 and "--trust" in err and not (tmp_path / "calls").exists()


def test_a_command_runs_and_resumes_without_repeats(cli, solver, study, tmp_path):
    assert cli("run", solver, "--trust", "--set", "analysis.response_surface.max_iterations=1")[0] == 1
    before = (tmp_path / "calls").read_text().splitlines()
    status, out, _ = cli("run", solver, "--trust", "--json")
    calls = (tmp_path / "calls").read_text().splitlines()
    assert (status, json.loads(out)["cases"][0]["results"][0]["beta"]) == (0, pytest.approx(math.sqrt(2), abs=1e-4))
    assert len(before) < len(calls) == len(set(calls)) and calls[0].endswith("$(a);b")
    study(SOLVER.replace("R - S", "R - S + 1"), "solver.py")
    assert gb.load(solver, trust=True).problem.outputs["m"] == 3


def test_failed_runs_are_never_safe(solver):
    result = quiet(gb.load(solver, {"R.mean": 2.2, "S.mean": -9}, trust=True).problem, "monte_carlo", samples=20)
    assert result.failures > 2 and warned(result, "ended with an error", "failed")
    with pytest.raises(gb.InputError, match="diverged"):
        gb.load(solver, {"R.mean": 1}, trust=True)
    with pytest.raises(gb.InputError, match="time limit"):
        gb.load(solver, {"R.mean": 99, "model.timeout": 0.5}, trust=True)


def test_a_python_function_survives_a_hang_and_a_crash(study):
    study(
        "import os, time\ndef f(R, S, k=5):\n print('noise')\n if R > 90: time.sleep(60)\n if R < 0: "
        "os._exit(1)\n return {'m': R - k * S}",
        "f.py",
    )
    problem = gb.load(
        study(HEAD + '[model]\nkind = "python"\nfile = "f.py"\nfunction = "f"\ntimeout = 2'), trust=True
    ).problem
    g = gb.Space(problem).g([[99, 1], [5, 1], [-1, 1], [7, 1]], physical=True)
    assert g == pytest.approx([math.nan, 4, math.nan, 6], nan_ok=True)
