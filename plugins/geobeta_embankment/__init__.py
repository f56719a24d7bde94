"""A railway embankment by a response surface."""

import geobeta as gb
from geobeta_embankment import paper_by_elements
from geobeta_embankment.model import embankment, rdso_minimum
from geobeta_embankment.paper import VARIABLES, srivastava_2024

__all__ = ["embankment", "rdso_minimum"]


@gb.hookimpl
def geobeta_limit_states() -> list[gb.Model]:
    return [embankment]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)


@gb.hookimpl
def geobeta_papers() -> list[gb.Paper]:
    return [gb.Paper("srivastava-2024", srivastava_2024, full=lambda: paper_by_elements.rows(VARIABLES))]
