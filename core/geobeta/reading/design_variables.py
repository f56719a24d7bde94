"""Design variables: constants that a design may choose, within bounds, in steps or from a list."""

from collections.abc import Mapping
from typing import Annotated, NamedTuple, TypeGuard

import numpy as np

from geobeta.base import InputError
from geobeta.contract import Input, read_as

MAX_VALUES = 100_000


class _Written(NamedTuple):
    design: tuple[float, float] | None = None
    start: float | None = None
    step: Annotated[float | None, Input(above=0)] = None
    choices: Annotated[tuple[float, ...] | None, Input(lower=1)] = None


class DesignVariable(NamedTuple):
    """``allowed`` is every value that it may take, in order, or None if it is continuous."""

    lower: float
    upper: float
    start: float
    allowed: tuple[float, ...] | None


def is_design(value: object) -> TypeGuard[Mapping[str, object]]:
    return isinstance(value, Mapping) and "dist" not in value and ("design" in value or "choices" in value)


def read_design(value: Mapping[str, object], key: str) -> DesignVariable:
    given = {name: item for name, item in value.items() if not (name == "design" and item is True)}
    bounds, start, step, choices = read_as(_Written, given, key)
    if step is not None and choices is not None:
        raise InputError("has both step and choices; keep one", key)
    if bounds is None and choices is None:
        raise InputError("must be the bounds, such as [3, 12]", f"{key}.design")
    lower, upper = bounds or (min(choices or ()), max(choices or ()))
    if lower > upper:
        raise InputError(f"runs from {lower:g} to {upper:g}; put the smaller value first", f"{key}.design")
    allowed = None if choices is None else sorted({value for value in choices if lower <= value <= upper})
    if step is not None:
        if (upper - lower) / step > MAX_VALUES:
            raise InputError(f"makes more than {MAX_VALUES:,} values; enlarge it, or leave it out", f"{key}.step")
        allowed = [float(f"{lower + i * step:.12g}") for i in range(int((upper - lower) / step + 1e-9) + 1)]
    if allowed == []:
        raise InputError(f"has no value between {lower:g} and {upper:g}; widen design", f"{key}.choices")
    if start is not None and not lower <= start <= upper:
        raise InputError(f"is {start:g}, but must be between {lower:g} and {upper:g}", f"{key}.start")
    start = (lower + upper) / 2 if start is None else start
    if allowed is None:
        return DesignVariable(lower, upper, start, None)
    nearest = allowed[np.argmin(np.abs(np.array(allowed) - start))]
    return DesignVariable(allowed[0], allowed[-1], nearest, tuple(allowed))
