"""The method of jointly distributed random variables."""

import geobeta as gb
from geobeta_jdrv.method import jdrv


@gb.hookimpl
def geobeta_methods() -> list[gb.Method]:
    return [jdrv]
