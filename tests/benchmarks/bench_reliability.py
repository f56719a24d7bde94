"""The tendon limit state of Al-Mamoori et al. (2020), with six normal variables, beside OpenTURNS."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openturns as ot
from joints import JOINTS
from timing import alternating, note, peak_gb, row, shown, timed

import geobeta as gb

MOMENTS = {"ft": (550, 55), "phi": (38, 2), "w": (17, 0.85), "H": (6, 0.75), "qs": (10, 2), "H1": (1.5, 0.075)}
G = (
    "0.465*ft - tan(0.7853981633974483 - phi*0.008726646259971648)^2 * (1.35*w*H*(23*H^2 - 10*H*H1)/(54*(H - "
    "H1)) + 0.75*qs*(H + H1))"
)
VARIABLES = {name: {"dist": "normal", "mean": mean, "std": std} for name, (mean, std) in MOMENTS.items()}
ot.Log.Show(ot.Log.NONE)
FUNCTION = ot.SymbolicFunction(list(MOMENTS), [G])


def peer_event(build, ft=550.0):
    joint = build([(ft, 55.0), *list(MOMENTS.values())[1:]])
    return ot.ThresholdEvent(ot.CompositeRandomVector(FUNCTION, ot.RandomVector(joint)), ot.LessOrEqual(), 0.0), joint


def peer_form(event, joint):
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    algorithm = ot.FORM(solver, event)
    algorithm.run()
    return algorithm.getResult().getGeneralisedReliabilityIndex()


def peer_sampling(algorithm, block, blocks):
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(blocks)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def beside(work, ours, peer, floor, within, scale=1, **how):
    """``peer`` takes a function from ft to its event and distribution."""
    first, value = timed(ours)
    for name, build in JOINTS.items():
        usual = peer_event(build)
        call = functools.partial(peer, lambda *ft: peer_event(build, *ft) if ft else usual)  # noqa: B023
        np.testing.assert_allclose(value, call(), rtol=within)
        warm, theirs = alternating(ours, call, **how)
        row(work, first, warm, theirs * scale, name, floor)
        work, first, floor = "The same", None, None


problem, strengths = gb.Problem(VARIABLES, {"g": G}), np.linspace(450, 600, 10_000)
beside("FORM", lambda: gb.analyze(problem, "form").beta, lambda at: peer_form(*at()), 20, 1e-4, calls=(200, 10))
beside(
    "Sweep of 10,000 FORM analyses (the peer's time is 100 times that of every hundredth)",
    lambda: gb.sweep(problem, "form", over={"ft.mean": strengths})["beta"][::100],
    lambda at: [peer_form(*at(ft)) for ft in strengths[::100]],
    *(300, 1e-4, 100),
    calls=(3, 1),
)
beside(
    "Monte Carlo, 4 million samples",
    lambda: gb.analyze(problem, "monte_carlo", samples=4 * 10**6).pf,
    lambda at: peer_sampling(ot.ProbabilitySimulationAlgorithm(at()[0], ot.MonteCarloExperiment()), 10**4, 400),
    *(3, 0.2),
)
beside(
    "Subset simulation, 10,000 samples a level",
    lambda: gb.analyze(problem, "subset", samples=10**4).pf,
    lambda at: peer_sampling(ot.SubsetSampling(at()[0], 2.0, 0.1), 100, 100),
    *(5, 0.6),
    calls=(5, 2),
)
peak = peak_gb(
    f"import geobeta as gb; gb.analyze(gb.Problem({VARIABLES}, dict(g={G!r})), 'monte_carlo', samples=10**8)"
)
note("Memory of 10⁸ samples", f"{peak:.2f} GB", "under 1 GB", peak < 1)

with tempfile.TemporaryDirectory() as folder:
    lines = [f"{name} = {{ dist = 'normal', mean = {mean}, std = {std} }}" for name, (mean, std) in MOMENTS.items()]
    Path(folder, "study.toml").write_text("\n".join(["[variables]", *lines, "[limit_states]", f"g = {json.dumps(G)}"]))

    def python(*arguments):
        environment = os.environ | {"GEOBETA_CACHE": folder}
        return lambda: subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True
        )

    command = python("-m", "geobeta", "run", "study.toml", "--method", "form")
    first = timed(command)[0]
    warm, bare = alternating(command, python("-c", "import jax, numpyro"))
    figure = f"{warm / bare:.2f}× as long"
    note(
        "`geobeta run` with FORM",
        figure,
        "at most 1.5×",
        warm <= 1.5 * bare,
        first,
        warm,
        f"importing JAX and NumPyro {shown(bare)}",
    )
