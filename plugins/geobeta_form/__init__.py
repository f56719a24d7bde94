"""First- and second-order reliability methods."""

import geobeta as gb
from geobeta_form.first_order import form


@gb.hookimpl
def geobeta_methods() -> list[gb.Method]:
    return [form]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)
