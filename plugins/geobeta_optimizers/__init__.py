"""General optimizers, which know nothing of reliability."""

import geobeta as gb
from geobeta_optimizers.swarm import pso


@gb.hookimpl
def geobeta_optimizers() -> list[gb.Optimizer]:
    return [gb.Optimizer("pso", pso, traceable=True)]
