"""General optimizers, which know nothing of reliability."""

import geobeta as gb
from geobeta_optimizers.colliding import cbo
from geobeta_optimizers.gradient import slsqp
from geobeta_optimizers.swarm import pso


@gb.hookimpl
def geobeta_optimizers() -> list[gb.Optimizer]:
    return [
        gb.Optimizer("slsqp", slsqp, smooth=True),
        gb.Optimizer("cbo", cbo, traceable=True),
        gb.Optimizer("pso", pso, traceable=True),
    ]
