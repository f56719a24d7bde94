"""The record of a way to fit a table, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from geobeta.base.display import Rows
from geobeta.contract.described import Described
from geobeta.contract.inputs import Field, fields_of


class Fitted(NamedTuple):
    """A surrogate's value for each row, and for each when that row was held out (NaN if it cannot be).

    It is either an ``expression`` over the inputs' names, or ``parameters`` of plain numbers and lists for ``predict``.
    """

    fitted: np.ndarray
    held_out: np.ndarray
    expression: str | None = None
    parameters: Mapping[str, object] | None = None
    formulas: Rows = ()


@dataclass(frozen=True)
class Surrogate(Described):
    """A function ``(x, y, names, *, options...)`` to a Fitted, where x has a row for each run and a column for each
    name.

    Without an expression it needs ``predict(parameters, x)``, a JAX function of one row.
    """

    _: KW_ONLY
    predict: Callable[[Mapping[str, Any], Array], Array] | None = field(default=None, repr=False)

    @cached_property
    def options(self) -> dict[str, Field]:
        return fields_of(self.function, skip=3)
