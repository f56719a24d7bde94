"""Sampling methods."""

import geobeta as gb
from geobeta_sampling.crude import monte_carlo


@gb.hookimpl
def geobeta_methods() -> list[gb.Method]:
    return [monte_carlo]
