"""The standard two-variable test of reliability-based design, beside the same double loop on OpenTURNS's FORM."""

import numpy as np
import openturns as ot
from timing import alternating, note, row, timed

import geobeta as gb

MODES = {
    "g1": "x1^2 * x2 / 20 - 1",
    "g2": "(x1 + x2 - 5)^2 / 30 + (x1 - x2 - 12)^2 / 120 - 1",
    "g3": "80 / (x1^2 + 8 * x2 + 5) - 1",
}
FUNCTIONS = [ot.SymbolicFunction(["x1", "x2"], [g]) for g in MODES.values()]
ot.Log.Show(ot.Log.NONE)


def peer_beta(function, means):
    joint = ot.Normal(means, [0.3, 0.3])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.LessOrEqual(), 0.0)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(means)
    algorithm = ot.FORM(solver, event)
    try:
        algorithm.run()
    except (RuntimeError, TypeError):
        return 10.0 * np.sign(function(means)[0])
    return algorithm.getResult().getGeneralisedReliabilityIndex()


def peer_loop():
    """The same optimizer, for its first population and four generations."""

    def constraints(designs):
        return np.array([[peer_beta(function, means) - 3 for function in FUNCTIONS] for means in designs])

    return gb.lookup("optimizer", "cbo")(lambda x: x.sum(axis=1), constraints, np.array([[0.1, 10]] * 2), iterations=4)


variables = {name: {"design": [0.1, 10]} for name in ("d1", "d2")}
variables |= {f"x{i}": {"dist": "normal", "mean": f"d{i}", "std": 0.3} for i in (1, 2)}
problem = gb.Problem(variables, MODES)


def ours(optimizer):
    return lambda: gb.design(problem, "d1 + d2", beta=3, optimizer=optimizer, check=False)


first, bodies = timed(ours("cbo"))
warm, theirs = alternating(ours("cbo"), peer_loop, rounds=3, calls=(3, 1))
row(
    "Double loop, 40 bodies and 100 generations (the peer's time is scaled from 4)",
    first,
    warm,
    theirs * 101 / 5,
    "OpenTURNS",
    100,
)
(first, gradient), warm = timed(ours("slsqp")), timed(ours("slsqp"))[0]
met = round(gradient.objective, 4) <= round(bodies.objective, 4) and gradient.evaluations <= bodies.evaluations / 10
ours_figure, peer_figure = (f"{found.objective:.4f} in {found.evaluations:,} designs" for found in (gradient, bodies))
note("The same by `slsqp`", ours_figure, "as cheap in a tenth", met, first, warm, f"`cbo` {peer_figure}")
