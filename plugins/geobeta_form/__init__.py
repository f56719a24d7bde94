"""First- and second-order reliability methods, and the moment methods."""

import geobeta as gb
from geobeta_form.form import form
from geobeta_form.fosm_pem import fosm, pem
from geobeta_form.inverse_form import inverse_form
from geobeta_form.sorm import sorm


@gb.hookimpl
def geobeta_methods() -> list[gb.Method]:
    return [fosm, pem, form, sorm, inverse_form]


@gb.hookimpl
def geobeta_examples() -> list[gb.Example]:
    return gb.Example.beside(__file__)
