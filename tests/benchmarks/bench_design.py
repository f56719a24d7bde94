"""The compiled double loop, beside the same optimizer calling OpenTURNS's FORM on the same formulas."""

import numpy as np
import openturns as ot
from nearest import SOLVER, Nearest, standard
from timing import alternating, first_call, fresh, note, row, timed

import geobeta as gb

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


def peer_betas(g, bounds, moments):
    """The function from designs to their betas. Each search starts where the last one ended."""
    whole, indices = standard(g, moments, bounds), range(len(bounds))
    fixed = ot.ParametricFunction(whole, indices, [1.0] * len(bounds))
    nearest = Nearest(fixed)

    def distance(design):
        fixed.setParameter(design)
        nearest.problem.setLevelFunction(fixed)
        try:
            found = nearest.distance(nearest.point)
        except RuntimeError:
            found = 10.0
        if found > 8:  # too far out to be a good start
            nearest.point = nearest.origin
        return found

    def betas(designs):
        at_means = np.ravel(whole(np.pad(designs, ((0, 0), (0, len(moments))))))
        return np.sign(at_means) * [distance(design) for design in designs.tolist()]

    return betas


def measure(label, bounds, moments, modes, cost):
    variables = {name: {"design": pair} for name, pair in bounds.items()}
    variables |= {name: {"dist": "normal", "mean": mean, "std": std} for name, (mean, std) in moments.items()}
    problem = gb.Problem(variables, modes)
    objective, peers = (
        ot.SymbolicFunction(list(bounds), [cost]),
        [peer_betas(g, bounds, moments) for g in modes.values()],
    )

    def ours(problem, optimizer):
        return gb.design(problem, cost, beta=3, optimizer=optimizer, check=False)

    def from_nothing(optimizer):
        return lambda: ours(gb.Problem(variables, modes), optimizer).objective

    def margins(designs):
        return np.transpose([betas(designs) for betas in peers]) - 3

    def peer_loop():
        box = np.array(list(bounds.values()), float)
        return gb.lookup("optimizer", "cbo")(lambda x: np.ravel(objective(x)), margins, box)

    bodies, peer, gradient = ours(problem, "cbo"), peer_loop(), ours(problem, "slsqp")
    # Rounding sends the bodies along other paths, so the two costs differ more than the betas do.
    np.testing.assert_allclose(peer.objective, bodies.objective, rtol=5e-3)
    assert peer.feasible
    np.testing.assert_allclose(margins(np.array([list(gradient.values.values())])).min(), 0, atol=1e-4)
    warm, theirs = alternating(lambda: ours(problem, "cbo"), peer_loop, rounds=3, calls=(3, 1))
    first = first_call(from_nothing("cbo"))
    row(f"Double loop by `cbo`, {label}", first, warm, f"OpenTURNS ({SOLVER}, warm starts)", theirs)
    figure, other = (f"{found.objective:.5g} in {found.evaluations:,} designs" for found in (gradient, bodies))
    first, warm = fresh(from_nothing("slsqp")).seconds, timed(lambda: ours(problem, "slsqp"))[0]
    note(f"Double loop by `slsqp`, {label}", f"a cost of {figure}; `cbo` {other}", first, warm)


measure("nailed wall", *WALL)
measure("two-variable standard test", *STANDARD)
