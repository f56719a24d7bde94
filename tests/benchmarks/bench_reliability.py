"""The tendon limit state of Al-Mamoori et al. (2020), with six normal variables, beside OpenTURNS."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openturns as ot
from nearest import SOLVER, Nearest, standard
from timing import alternating, first_call, fresh, note, row, timed

import geobeta as gb

MOMENTS = {"ft": (550, 55), "phi": (38, 2), "w": (17, 0.85), "H": (6, 0.75), "qs": (10, 2), "H1": (1.5, 0.075)}
G = (
    "0.465*ft - tan(0.7853981633974483 - phi*0.008726646259971648)^2 * (1.35*w*H*(23*H^2 - 10*H*H1)/(54*(H - "
    "H1)) + 0.75*qs*(H + H1))"
)
VARIABLES = {name: {"dist": "normal", "mean": mean, "std": std} for name, (mean, std) in MOMENTS.items()}
MEANS, STDS = np.transpose(list(MOMENTS.values()))
STRENGTHS, SAMPLES, BLOCK = np.linspace(450, 600, 10_000), 4 * 10**6, 10**4

single, swept = Nearest(standard(G, MOMENTS)), Nearest(standard(G, MOMENTS))
formula = compile(G.replace("^", "**"), "g", "eval")
vector = ot.CompositeRandomVector(ot.SymbolicFunction(list(MOMENTS), [G]), ot.RandomVector(ot.Normal(MEANS, STDS)))
event = ot.ThresholdEvent(vector, ot.LessOrEqual(), 0.0)


def peer_form():
    single.solver.run()
    return single.solver.getResult().getOptimalPoint().norm()


def peer_sweep():
    """g is linear in ft, so another mean of ft is only another level of the same g."""
    betas, swept.point = [], swept.origin
    for level in (0.465 * (MEANS[0] - STRENGTHS)).tolist():
        swept.problem.setLevelValue(level)
        betas.append(swept.distance(swept.point))
    return betas


def peer_monte_carlo():
    """Drawing takes most of the time. `ProbabilitySimulationAlgorithm` and a symbolic g add more to it than NumPy."""
    failures = 0
    for _ in range(SAMPLES // BLOCK):
        u = np.asarray(ot.DistFunc.rNormal(len(MOMENTS) * BLOCK)).reshape(-1, BLOCK)
        x = dict(zip(MOMENTS, MEANS[:, None] + STDS[:, None] * u, strict=True))
        failures += np.count_nonzero(eval(formula, {"tan": np.tan}, x) <= 0)
    return failures / SAMPLES


def peer_subset():
    algorithm = ot.SubsetSampling(event, 2.0, 0.1)
    algorithm.setBlockSize(1000)
    algorithm.setMaximumOuterSampling(10)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def tendon():
    return gb.Problem(VARIABLES, {"g": G})


def beside(work, ours, peer, configuration, within, calls):
    """``ours`` takes the problem. The two answers must agree to the relative error ``within``."""
    first, problem = first_call(lambda: ours(tendon())), tendon()
    np.testing.assert_allclose(peer(), ours(problem), rtol=within)
    warm, theirs = alternating(lambda: ours(problem), peer, calls=calls)
    row(work, first, warm, f"OpenTURNS ({configuration})", theirs)


beside("FORM", lambda problem: gb.analyze(problem, "form").beta, peer_form, SOLVER, 1e-6, (200, 200))
beside(
    "Sweep of 10,000 FORM analyses",
    lambda problem: gb.sweep(problem, "form", over={"ft.mean": STRENGTHS})["beta"],
    peer_sweep,
    f"{SOLVER}, warm starts",
    within=1e-6,
    calls=(3, 1),
)
beside(
    "Monte Carlo, 4 million samples",
    lambda problem: gb.analyze(problem, "monte_carlo", samples=SAMPLES).pf,
    peer_monte_carlo,
    "`DistFunc.rNormal` in blocks, g in NumPy",
    within=0.12,  # three standard deviations of the difference
    calls=(1, 1),
)
beside(
    "Subset simulation, 10,000 samples a level",
    lambda problem: gb.analyze(problem, "subset", samples=10**4).pf,
    peer_subset,
    "`SubsetSampling` in blocks, one `Normal`, symbolic g",
    within=0.4,  # likewise
    calls=(5, 5),
)
large = fresh(lambda: gb.analyze(tendon(), "monte_carlo", samples=10**8).pf)
note("Monte Carlo, 10⁸ samples", large.memory, large.seconds)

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
    row("`geobeta run` with FORM, imports included", first, warm, "importing JAX and NumPyro", bare)
