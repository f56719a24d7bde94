"""Soldier-pile walls with ground anchors."""

import geobeta as gb
from geobeta_anchored_wall.model import anchored_wall
from geobeta_anchored_wall.paper import al_mamoori_2020


@gb.hookimpl
def geobeta_limit_states() -> list[gb.Model]:
    return [anchored_wall]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)


@gb.hookimpl
def geobeta_papers() -> list[gb.Paper]:
    return [gb.Paper("al-mamoori-2020", al_mamoori_2020)]
