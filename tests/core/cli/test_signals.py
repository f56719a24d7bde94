"""No process outlives the command."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from reference import LINEAR

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it finds processes in /proc")

SOLVER = """
import os, subprocess, sys, time
def f(R, S):
    if (R, S) != (4, 2):
        sleep = [sys.executable, "-S", "-c", "import time; time.sleep(200)"]
        children = [subprocess.Popen(sleep, start_new_session=apart) for apart in (False, True)]
        open(os.environ["STARTED"], "a").write(".")
        time.sleep(200)
    return {"m": R - S}
if __name__ == "__main__":
    print("m =", f(*map(float, sys.argv[1:]))["m"])
"""
COMMAND = json.dumps([sys.executable, "-S", "solver.py", "{{R}}", "{{S}}"])
MODELS = {
    "command": f'command = {COMMAND}\noutputs.m.after = "m ="',
    "python": 'file = "solver.py"\nfunction = "f"',
}


def alive(mark):
    """The processes that have inherited it. One that has ended has no environment."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            found += [int(path.parent.name)] * (f"STARTED={mark}".encode() in path.read_bytes())
        except OSError:
            continue
    return found


def eventually(condition, seconds):
    end = time.monotonic() + seconds
    while not condition() and time.monotonic() < end:
        time.sleep(0.05)
    return condition()


@pytest.mark.parametrize(
    ("name", "kind", "workers"),
    [
        ("SIGKILL", "command", 1),
        pytest.param("SIGTERM", "python", 1, marks=pytest.mark.slow),
        pytest.param("SIGHUP", "command", 1, marks=pytest.mark.slow),
        pytest.param("SIGTERM", "command", 2, marks=pytest.mark.slow),
        pytest.param("SIGINT", "python", 2, marks=pytest.mark.slow),
        pytest.param("SIGKILL", "python", 2, marks=pytest.mark.slow),
    ],
)
def test_all_processes_end_with_the_command(study, name, kind, workers):
    number, started = signal.Signals[name], study("", "started")
    study(SOLVER, "solver.py")
    path = study(LINEAR.replace('"R - k * S"', '"m * k"') + f'[model]\nkind = "{kind}"\n{MODELS[kind]}')
    command = [sys.executable, "-m", "geobeta", "run", path, "--trust", "--method=monte_carlo", f"--workers={workers}"]
    # A run in the background ignores some signals, and its children would too.
    before = {item: signal.signal(item, lambda *_: None) for item in (signal.SIGINT, signal.SIGHUP)}
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=os.environ | {"STARTED": str(started)})
    for item in before.items():
        signal.signal(*item)
    try:
        assert eventually(lambda: started.stat().st_size == workers, 180) and len(alive(started)) > 4 * workers
        process.send_signal(number)
        err = process.communicate(timeout=60)[1]
        assert process.returncode == (130 if name == "SIGINT" else -number)
        assert eventually(lambda: not alive(started), 30)
        assert name == "SIGKILL" or err.strip() == "geobeta: interrupted"
    finally:
        for pid in alive(started):
            os.kill(pid, signal.SIGKILL)
