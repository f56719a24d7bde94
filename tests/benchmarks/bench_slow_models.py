"""A CPU-bound black box on one and two workers, and a large table."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import alternating, fresh, import_geobeta, note, row, timed

import geobeta as gb

LOOP = "total = 0\nfor i in range({}): total += i"


def black_box(R, S):
    margin = float(R) - float(S)
    exec(LOOP.format(30_000), {})
    return margin


def bare(processes):
    """The same arithmetic shared among plain processes, which shows what the machine's cores allow."""
    started = [subprocess.Popen([sys.executable, "-c", LOOP.format(15_000_000 // processes)]) for _ in range(processes)]
    return [process.wait() for process in started]


import_geobeta()
variables = {name: gb.variable("normal", mean=mean, std=1) for name, mean in (("R", 4), ("S", 2))}
building, problem = timed(lambda: gb.Problem(variables, {"g": black_box}))


def sample():
    return gb.analyze(problem, "monte_carlo", samples=1024, throw=False)


def by_one():
    with gb.workers(1):
        return sample()


with gb.workers(2):
    first, found = timed(sample)
    assert found == by_one()
    warm, alone = alternating(sample, by_one, rounds=3)
two, one = alternating(lambda: bare(2), lambda: bare(1), rounds=3)
work = "1,024 runs of a black box on two workers, whose start and imports are in the first call"
row(work, building + first, warm, "geobeta on one worker", alone)
note("The black box's arithmetic in two bare processes", f"{one / two:.2f}× as fast as in one")

with tempfile.TemporaryDirectory() as folder:
    x = np.random.default_rng(0).uniform(1, 9, (100_000, 6))
    np.savetxt(
        Path(folder, "t.csv"),
        np.column_stack([x, (x**2).sum(axis=1)]),
        "%.6g",
        ",",
        header="a,b,c,d,e,f,y",
        comments="",
    )
    fitted = fresh(lambda: bool(gb.fit(Path(folder, "t.csv"), "y", "quadratic")))
    note("Quadratic fit to a CSV file of 100,000 rows", fitted.memory, fitted.seconds)
