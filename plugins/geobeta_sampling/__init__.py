"""Sampling methods, and the default method that checks FORM with them."""

import geobeta as gb
from geobeta_sampling.checked import auto
from geobeta_sampling.levels import subset
from geobeta_sampling.plain import monte_carlo
from geobeta_sampling.rays import directional, line
from geobeta_sampling.weighted import importance


@gb.hookimpl
def geobeta_methods() -> list[gb.Method]:
    return [auto, monte_carlo, importance, subset, line, directional]
