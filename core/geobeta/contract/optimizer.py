"""The record of an optimizer, and what it returns."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geobeta.base.arrays import Numeric, Vector
from geobeta.contract.described import Described
from geobeta.contract.inputs import Field, fields_of


class Optimum(NamedTuple):
    """What an optimizer found. ``history`` is the best objective after each iteration."""

    x: Vector
    objective: Numeric
    feasible: bool | np.bool_ | Vector
    evaluations: int
    history: Sequence[float] | Vector = ()


@dataclass(frozen=True)
class Optimizer(Described):
    """A function ``(objective, constraints, bounds, *, options...)`` to an Optimum.

    ``objective`` maps points of shape (N, n) to (N,), and is minimized. ``constraints`` maps them to (N, m), feasible
    where all are at least zero, or is None. ``bounds`` has shape (n, 2). NaN marks a point that cannot be evaluated.
    A ``traceable`` optimizer also works within compiled code, where it is given traced bounds.
    A ``smooth`` one is never shown steps. In a design, both its functions have ``jacobian(x)`` for one point, and its
    options ``start`` and ``starts``, if it has them, are used to search again nearby.
    """

    _: KW_ONLY
    traceable: bool = False
    smooth: bool = False

    @cached_property
    def options(self) -> dict[str, Field]:
        return fields_of(self.function, skip=3)
