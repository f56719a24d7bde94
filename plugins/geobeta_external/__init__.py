"""Outside programs and Python functions as models."""

import geobeta as gb
from geobeta_external.functions import python
from geobeta_external.programs import command


@gb.hookimpl
def geobeta_limit_states() -> list[gb.Model]:
    return [command, python]
