"""A plugin of one model, as the text of its file."""

MODEL = '''
from typing import Annotated
import jax
import geobeta as gb

@gb.model(name="{name}", limit_states={{"g": "fs - 1"}})
def mode(x: Annotated[float, gb.Input("kPa", 1, 9)]):
    """A mode."""
    return {{"fs": {formula}}}

@gb.hookimpl
def {hook}():
    return [mode]
'''


def source(name="mine", formula="x / 2", hook="geobeta_limit_states"):
    return MODEL.format(name=name, formula=formula, hook=hook)
