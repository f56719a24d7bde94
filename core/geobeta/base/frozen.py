"""Read-only containers, and their conversion to strict JSON."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np


class FrozenDict(dict[str, Any]):
    """A dict that cannot be changed. It prints, compares and pickles like any other."""

    __slots__ = ()

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this mapping is read-only; make a copy with dict(...) to change it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[object, ...]:
        return FrozenDict, (dict(self),)


EMPTY = FrozenDict()
_FINAL = frozenset({float, int, str, bool, type(None), FrozenDict})


def freeze(value: object) -> Any:
    """A deep, read-only copy of nested dicts, lists and NumPy values. Anything else is kept as it is."""
    if type(value) in _FINAL:
        return value
    if isinstance(value, dict):
        flat = _FINAL.issuperset(map(type, value.values()))
        return FrozenDict(value if flat else {key: freeze(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(value if _FINAL.issuperset(map(type, value)) else map(freeze, value))
    if isinstance(value, np.ndarray | np.generic):
        return freeze(value.tolist())
    return value


def plain(value: object) -> Any:
    """A deep copy as dicts and lists. NaN and infinity become None, as JSON requires."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
