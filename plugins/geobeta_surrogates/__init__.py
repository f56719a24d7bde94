"""Surrogates for slow models: fitted to a table, or built by a method as it runs."""

from pathlib import Path
from typing import Annotated

import geobeta as gb
from geobeta_surrogates import active_kriging, kriging_fit, polynomials
from geobeta_surrogates.evolutionary_polynomials import epr
from geobeta_surrogates.response_surface import response_surface


@gb.model(adapter=gb.Adapter(makes=True))
def fit(file: Annotated[Path, gb.Input(meaning="written by geobeta fit --save")]) -> gb.Model:
    """A saved surrogate. Each of its inputs is a further key, by default the variable of that name."""
    return gb.Fit.load(file).model


@gb.hookimpl
def geobeta_surrogates() -> list[gb.Surrogate]:
    return [
        gb.Surrogate("linear", polynomials.linear),
        gb.Surrogate("quadratic", polynomials.quadratic),
        gb.Surrogate("epr", epr),
        gb.Surrogate("kriging", kriging_fit.kriging, predict=kriging_fit.predict),
    ]


@gb.hookimpl
def geobeta_limit_states() -> list[gb.Model]:
    return [fit]


@gb.hookimpl
def geobeta_methods() -> list[gb.Method]:
    return [response_surface, active_kriging.kriging]
