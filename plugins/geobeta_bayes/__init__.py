"""Variables from site data, and the probability of failure after what was observed."""

import geobeta as gb
from geobeta_bayes.measurements import infer, measured
from geobeta_bayes.predictive import Predictive
from geobeta_bayes.updating import update


@gb.hookimpl
def geobeta_random_variables() -> list[gb.Family]:
    return [gb.Family("measured", measured, from_normal=Predictive.from_normal, serves=Predictive, infer=infer)]


@gb.hookimpl
def geobeta_methods() -> list[gb.Method]:
    return [update]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)
