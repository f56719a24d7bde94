"""General optimizers, which know nothing of reliability."""

import geobeta as gb
from geobeta_optimizers.colliding_bodies import cbo
from geobeta_optimizers.particle_swarm import pso
from geobeta_optimizers.slsqp import slsqp


@gb.hookimpl
def geobeta_optimizers() -> list[gb.Optimizer]:
    return [
        gb.Optimizer("slsqp", slsqp, smooth=True),
        gb.Optimizer("cbo", cbo, traceable=True),
        gb.Optimizer("pso", pso, traceable=True),
    ]
