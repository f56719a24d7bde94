"""A nailed slope by regression on FLAC results."""

import geobeta as gb
from geobeta_nailed_slope import paper_by_elements
from geobeta_nailed_slope.model import RESULTS, nailed_slope
from geobeta_nailed_slope.paper import khalkhali_2018

__all__ = ["RESULTS", "nailed_slope"]


@gb.hookimpl
def geobeta_limit_states() -> list[gb.Model]:
    return [nailed_slope]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)


@gb.hookimpl
def geobeta_papers() -> list[gb.Paper]:
    return [gb.Paper("khalkhali-2018", khalkhali_2018, full=paper_by_elements.rows)]
