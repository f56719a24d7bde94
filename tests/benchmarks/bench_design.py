"""The compiled double loop, beside the same optimizer calling OpenTURNS's FORM on the same formulas."""

import functools

import numpy as np
import openturns as ot
from joints import JOINTS
from timing import alternating, note, row, timed

import geobeta as gb

ot.Log.Show(ot.Log.NONE)
KA = "tan(0.7853982 - phi * 0.008726646)^2"
LOAD = f"({KA} * (q + 6.67 * w) * Sh * 2.67)"
# The lowest of three nails in the 8 m wall of Jafarbeglou and Kalantary (2023), and the block, with 10% scatter.
WALL = (
    {"L": (1, 20), "d": (10, 40), "Sh": (0.5, 3)},
    {"phi": (30, 3), "w": (20, 2), "qu": (125, 12.5), "q": (30, 3), "cb": (5, 0.5), "pb": (30, 3)},
    {
        "pullout": f"0.377 * qu * (L - 0.7) / {LOAD} - 1",
        "tension": f"0.326 * d^2 / {LOAD} - 1",
        "sliding": f"0.97 * L * (cb + 8 * w * tan(pb * 0.01745329)) / ({KA} * (32 * w + 8 * q)) - 1",
    },
    "L * (0.00308 * d^2 + 0.565) / Sh",
)
STANDARD = (
    {"d1": (0.1, 10), "d2": (0.1, 10)},
    {"e1": (0, 0.3), "e2": (0, 0.3)},
    {
        "g1": "(d1 + e1)^2 * (d2 + e2) / 20 - 1",
        "g2": "(d1 + e1 + d2 + e2 - 5)^2 / 30 + (d1 + e1 - d2 - e2 - 12)^2 / 120 - 1",
        "g3": "80 / ((d1 + e1)^2 + 8 * (d2 + e2) + 5) - 1",
    },
    "d1 + d2",
)


def measure(label, bounds, moments, modes, cost):
    joints = {name: build(list(moments.values())) for name, build in JOINTS.items()}
    functions = [ot.SymbolicFunction([*bounds, *moments], [g]) for g in modes.values()]
    objective = ot.SymbolicFunction(list(bounds), [cost])

    def peer_beta(joint, function, design):
        fixed = ot.ParametricFunction(function, list(range(len(design))), design)
        event = ot.ThresholdEvent(ot.CompositeRandomVector(fixed, ot.RandomVector(joint)), ot.LessOrEqual(), 0.0)
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(joint.getMean())
        algorithm = ot.FORM(solver, event)
        try:
            algorithm.run()
        except (RuntimeError, TypeError):
            return 10.0 * np.sign(fixed(joint.getMean())[0])
        return algorithm.getResult().getGeneralisedReliabilityIndex()

    def peer_loop(joint):
        """The first population and three generations."""
        return gb.lookup("optimizer", "cbo")(
            lambda x: np.ravel(objective(x)),
            lambda x: np.array([[peer_beta(joint, function, design) - 3 for function in functions] for design in x]),
            np.array(list(bounds.values()), float),
            iterations=3,
        )

    variables = {name: {"design": pair} for name, pair in bounds.items()}
    variables |= {name: {"dist": "normal", "mean": mean, "std": std} for name, (mean, std) in moments.items()}
    problem = gb.Problem(variables, modes)

    def ours(optimizer):
        return lambda: gb.design(problem, cost, beta=3, optimizer=optimizer, check=False)

    first, bodies = timed(ours("cbo"))
    work, floor = f"Double loop by `cbo`, {label} (the peer's 3 generations scaled to 100)", 100
    for name, joint in joints.items():
        assert abs(min(peer_beta(joint, function, list(bodies.values.values())) for function in functions) - 3) < 0.05
        warm, theirs = alternating(ours("cbo"), functools.partial(peer_loop, joint), rounds=3, calls=(3, 1))
        row(work, first, warm, theirs * 101 / 4, name, floor)
        work, first, floor = "The same", None, None
    (first, gradient), warm = timed(ours("slsqp")), timed(ours("slsqp"))[0]
    # Costs within the optimizers' own tolerance count as equal.
    met = gradient.objective <= bodies.objective * (1 + 2e-5) and gradient.evaluations <= bodies.evaluations / 10
    figure, other = (f"{found.objective:.5g} in {found.evaluations:,} designs" for found in (gradient, bodies))
    note("The same by `slsqp`", figure, "as cheap in a tenth", met, first, warm, f"`cbo` {other}")


measure("nailed wall", *WALL)
measure("two-variable standard test", *STANDARD)
