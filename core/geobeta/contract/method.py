"""The record of a reliability method."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from jax import Array

from geobeta.contract.described import Described
from geobeta.contract.inputs import Field, fields_of
from geobeta.contract.result import Result

DEFAULT_METHOD = "auto"


@dataclass(frozen=True)
class Method(Described):
    """A function ``(problem, *, options...)`` to a Result. Its keyword arguments are its options.

    ``batch(batch, *, options...)`` optionally answers all the cases of a sweep at once. It is given every option,
    and returns None to have the cases run one by one.
    A ``differentiable`` method accepts a problem whose numbers are traced, as under ``jax.grad``.
    ``index`` and ``combine`` are FORM's quick forms for one mode and for a system, which a design's loop calls.
    """

    _: KW_ONLY
    batch: Callable[..., Sequence[Result] | None] | None = field(default=None, repr=False)
    differentiable: bool = False
    index: Callable[..., tuple[Array, Array]] | None = field(default=None, repr=False)
    combine: Callable[[int, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]] | None = field(
        default=None, repr=False
    )

    @cached_property
    def options(self) -> dict[str, Field]:
        return fields_of(self.function, skip=1)


def method(*, name: str | None = None, **fields: Any) -> Callable[[Callable[..., Result]], Method]:
    """Decorator that makes a function a Method, named after it. It takes the fields of Method."""
    return lambda function: Method(name or function.__name__, function, **fields)
