"""Slopes and walls by finite elements."""

import geobeta as gb
from geobeta_fem.model import slope_fe

__all__ = ["slope_fe"]


@gb.hookimpl
def geobeta_limit_states() -> list[gb.Model]:
    return [slope_fe]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)
