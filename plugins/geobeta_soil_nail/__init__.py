"""Soil-nail walls."""

import geobeta as gb
from geobeta_soil_nail import paper_by_elements
from geobeta_soil_nail.model import soil_nail_wall
from geobeta_soil_nail.paper import TABLE_8, jafarbeglou_2023


@gb.hookimpl
def geobeta_limit_states() -> list[gb.Model]:
    return [soil_nail_wall]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)


@gb.hookimpl
def geobeta_papers() -> list[gb.Paper]:
    return [gb.Paper("jafarbeglou-2023", jafarbeglou_2023, full=lambda: paper_by_elements.rows(TABLE_8))]
