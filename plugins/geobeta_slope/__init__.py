"""Slopes by limit equilibrium."""

import geobeta as gb
from geobeta_slope import parts
from geobeta_slope.arrays import namespace
from geobeta_slope.audit import units
from geobeta_slope.audit.section import audit_section, first_given
from geobeta_slope.drawing import draw_section, draw_surfaces
from geobeta_slope.input_checks import check_section
from geobeta_slope.logistic_curve import fit_logistic, logistic_pf
from geobeta_slope.mechanics.section import extent
from geobeta_slope.model import least_factor, slope
from geobeta_slope.paper import johari_2015
from geobeta_slope.parts import Layer, Nail, Surcharge

__all__ = [
    "Layer",
    "Nail",
    "Surcharge",
    "audit_section",
    "check_section",
    "draw_section",
    "draw_surfaces",
    "extent",
    "first_given",
    "fit_logistic",
    "least_factor",
    "namespace",
    "parts",
    "slope",
    "units",
]


@gb.hookimpl
def geobeta_limit_states() -> list[gb.Model]:
    return [slope, logistic_pf]


@gb.hookimpl
def geobeta_papers() -> list[gb.Paper]:
    return [gb.Paper("johari-2015", johari_2015)]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)
