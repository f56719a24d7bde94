"""FORM as OpenTURNS does it fastest: its solver alone, on a g that is written in standard normal variables.

`ot.FORM` finds the same point, but spends most of its time on the transformation and on its result.
"""

import re

import openturns as ot

ot.Log.Show(ot.Log.NONE)
SOLVER = "`AbdoRackwitz` on symbolic g in standard space"


def standard(g, moments, parameters=()):
    """g of the parameters and then the variables, each variable measured in standard deviations from its mean."""
    scaled = {name: f"({mean} + {std} * {name})" for name, (mean, std) in moments.items()}
    return ot.SymbolicFunction([*parameters, *moments], [re.sub(r"\w+", lambda word: scaled.get(word[0], word[0]), g)])


class Nearest:
    """The point of a level surface nearest the origin. Its objects are reused, as they cost more than a search."""

    def __init__(self, function):
        self.problem = ot.NearestPointProblem(function, 0.0)
        self.solver = ot.AbdoRackwitz(self.problem)
        self.origin = self.point = ot.Point(function.getInputDimension())
        self.solver.setStartingPoint(self.origin)

    def distance(self, start):
        self.solver.setProblem(self.problem)
        self.solver.setStartingPoint(start)
        self.solver.run()
        self.point = self.solver.getResult().getOptimalPoint()
        return self.point.norm()
