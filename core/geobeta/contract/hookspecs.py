"""The hooks. Each takes no argument, returns a list of named records and runs at set-up, never in traced code."""

import pluggy

from geobeta.contract.example import Example
from geobeta.contract.family import Family
from geobeta.contract.method import Method
from geobeta.contract.model import Model
from geobeta.contract.optimizer import Optimizer
from geobeta.contract.paper import Paper
from geobeta.contract.surrogate import Surrogate

hookspec = pluggy.HookspecMarker("geobeta")
hookimpl = pluggy.HookimplMarker("geobeta")


@hookspec
def geobeta_limit_states() -> list[Model]:
    """Models with their limit states, for ``kind`` in a study's ``[model]``."""
    return []


@hookspec
def geobeta_random_variables() -> list[Family]:
    """Families of random variables, for ``dist``."""
    return []


@hookspec
def geobeta_methods() -> list[Method]:
    """Reliability methods, for ``method``."""
    return []


@hookspec
def geobeta_optimizers() -> list[Optimizer]:
    """Optimizers, for any plugin that searches."""
    return []


@hookspec
def geobeta_surrogates() -> list[Surrogate]:
    """Ways to fit a table, for ``geobeta fit``."""
    return []


@hookspec
def geobeta_examples() -> list[Example]:
    """Study files, for ``geobeta example``."""
    return []


@hookspec
def geobeta_papers() -> list[Paper]:
    """Reproductions of published results, for ``geobeta reproduce``."""
    return []
