import json
import math
import sys

import pytest

import geobeta as gb
from geobeta_external import readings
from geobeta_external.readings import Found, Reading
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


FS = Reading(after="FS =")


@pytest.mark.parametrize(
    ("printed", "value"),
    [
        ("FS = 1.31\nNDOFS = 4182", 1.31),
        ("FS = 1.31, dFS = 1e-6, ΔFS = 0.1, max_FS = 9.0", 1.31),
        ("FS = 1.31 (required FS = 1.5)\nTarget FS = 1.5", 1.31),
        ("step 1: FS = 1.0\nstep 2: FS = 1.2\nFS=1.31", 1.31),
        ("step 9: FS = 1.3099\nFinal FS = 1.31", 1.31),
        ("Initial FS = 1.0\nFinal FS = 1.31.", 1.31),
        ("FS = 0.131D+01", 1.31),
        ("FS = 0.131Q+01kPa", 1.31),
        ("FS = 0.131 E+01", 1.31),
        ("FS = 0.131-101", 1.31e-102),
        ("FS =\r\n  1.31\r\n", 1.31),
        ("FS = \x1b[32m−.5\x1b[0m", -0.5),
        ("FS = 2, after 12 steps", 2),
    ],
)
def test_the_number_that_was_meant_is_read(printed, value):
    assert readings.read(printed.encode(), FS) == Found(value)


@pytest.mark.parametrize(
    "last",
    [
        *("*******", "1.3***", "NaN", "-Infinity", "1.#INF", "-1.#IND00", "1,31", "1.2.3", "1.2-1.5", "1.3E", "1e999"),
        "> 10",
        "1.3 x 10^2",
        "1/2",
        "\n12 iterations",
    ],
)
def test_what_is_no_number_is_not_cut_to_one(last):
    with pytest.raises(readings.Unreadable):
        readings.read(f"FS = 1.0\nFS = {last}\n".encode(), FS)


def test_doubtful_lines_are_named():
    rivals = readings.read(b"Bishop FS = 1.31\nJanbu FS = 1.22", FS)
    assert rivals.value == 1.22 and "'Bishop FS = 1.31' matches too" in rivals.doubt
    assert "Allowable" in readings.read(b"Peak load = 300\nAllowable load = 120", Reading(after="load =")).doubt
    assert readings.read(b"Allowable load = 120", Reading(after="load =")).value == 120
    within = readings.read(b"minFS = 1.31\nNDOFS = 4182", FS)
    assert within.value == 1.31 and "only in 'minFS = 1.31'" in within.doubt
    assert readings.read(b"FS 1.31\nFS2 = 1.4\nFSMAX 3.0", Reading(after="FS")) == Found(1.31)
    with pytest.raises(readings.Unreadable, match="NDOFS"):
        readings.read(b"NDOFS = 4182", FS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850"])
def test_any_encoding_is_read(encoding):
    assert readings.read("30°\r\nSécurité = 1.31\r\n".encode(encoding), Reading(after="Sécurité =")) == Found(1.31)


@pytest.fixture
def script(study, tmp_path):
    """A study of a solver with R and S as arguments. The solver knows which ``call`` it is."""

    def write(body, more='outputs.m.after = "m ="'):
        count = f"log = {str(tmp_path / 'calls')!r}\nopen(log, 'a').write('.')\ncall = os.path.getsize(log)\n"
        study(f"import os, sys\nR, S = map(float, sys.argv[1:])\n{count}{body}", "solver.py")
        command = json.dumps([sys.executable, "-S", "solver.py", "{{R}}", "{{S}}"])
        return study(HEAD + f'[model]\nkind = "command"\ncommand = {command}\n{more}\n')

    return write


def margins(path, *points):
    return gb.Space(gb.load(path, trust=True).problem).g(points, physical=True).tolist()


def test_a_doubt_is_a_warning_and_a_second_best_line_is_no_stand_in(script):
    path = script("print('upper m = 9.0')\nprint('lower m =', R - S)")
    for _ in ("run", "stored"):
        warning = gb.load(path, trust=True).problem.warnings[-1]
        assert warning.startswith("model.outputs.m: was read from 'lower m = 2.0'")
    path = script("print('norm = 7.5')\nif R < 5: print('m =', R - S)")
    assert margins(path, [3, 2], [6, 2]) == pytest.approx([1, math.nan], nan_ok=True)


def test_a_number_left_in_a_copied_file_is_not_read(script, study):
    study("m = 77.0\n", "out.txt")
    body = "if R < 9: open('out.txt', 'w' if R < 5 else 'a').write(f'm = {R - S}' if R < 7 else 'diverged')"
    path = script(body, 'files = ["out.txt"]\noutputs.m = { after = "m =", file = "out.txt" }')
    assert margins(path, [3, 2], [6, 2], [8, 2], [10, 2]) == pytest.approx([1, 4, math.nan, math.nan], nan_ok=True)


LICENSED = (
    "if call >= 10 and not os.path.exists(log + '.renewed'): print('No licence'); sys.exit({})\nprint('m =', R - S)"
)


@pytest.mark.parametrize(
    ("status", "arguments"),
    [
        (3, ["run", "--method", "monte_carlo", "--set", "analysis.monte_carlo.samples=50"]),
        (0, ["run", "--method", "form", "--set", "sweep.R.mean=[4, 5, 6, 7]"]),
        (3, ["compare", "--methods", "fosm,auto"]),
        (3, ["design", "--set", "S={design=[0, 3]}", "--set", 'design={minimize="-S", beta=2}']),
        pytest.param(3, ["run", "--method", "monte_carlo", "--workers", 2], marks=pytest.mark.slow),
    ],
)
def test_a_solver_that_stops_working_stops_the_run(cli, script, tmp_path, status, arguments):
    found, out, err = cli(*arguments, script(LICENSED.format(status)), "--trust")
    assert (found, out) == (1, "") and "stopped working" in err and "No licence" in err
    assert (tmp_path / "calls").stat().st_size <= 9 + 4 * (1 + 2 * ("--workers" in arguments))
    assert len(list(tmp_path.glob("geobeta-runs/*/results/*.json"))) == 9


def test_failures_in_the_tail_or_by_chance_stop_nothing(script, tmp_path):
    path = script("if R < 2: sys.exit('diverged')\nprint('m =', R - S)")
    found = margins(path, *([R / 10, 0] for R in range(21)))
    assert found == pytest.approx([math.nan] * 20 + [2], nan_ok=True)
    assert (tmp_path / "calls").stat().st_size == 1 + 21 + 2 * 5  # two more at failures 1, 2, 3, 6 and 12
    path = script("if call % 2: sys.exit('server busy')\nprint('m =', R - S)")
    (tmp_path / "calls").write_text(".")
    assert margins(path, *([R, 0] for R in range(8))) == list(range(8))


def test_a_letter_outside_the_code_page_harms_no_run(script, study, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert margins(script("print('φ = 30; m =', R - S)"), [3, 2]) == [1]
    study("print('φ')\ndef f(R, S):\n print('φ')\n return {'m': R - S}", "f.py")
    assert margins(study(HEAD + '[model]\nkind = "python"\nfile = "f.py"\nfunction = "f"'), [3, 2]) == [1]


def test_a_changed_module_beside_the_function_is_another_program(study):
    study("from factors import k\ndef f(R, S):\n return {'m': R - k * S}", "f.py")
    path = study(HEAD + '[model]\nkind = "python"\nfile = "f.py"\nfunction = "f"')
    for k in (1, 1.5):
        study(f"k = {k}", "factors.py")
        assert gb.load(path, trust=True).problem.outputs["m"] == 4 - 2 * k
