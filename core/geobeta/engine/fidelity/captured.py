"""What a Python function reads besides its arguments: globals, closures, attributes and their contents.

Compiling freezes these. Comparing them with a snapshot takes about a microsecond, and so can precede every analysis.
"""

import functools
import inspect
import sys
import sysconfig
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import NamedTuple

import numpy as np

_MOST = 200
"""Values watched, the nearest first; and entries watched of one list or array."""
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))


class Reference(NamedTuple):
    """``read`` gives the value as it is now."""

    name: str
    read: Callable[[], object]


class Snapshot:
    def __init__(self, functions: Sequence[Callable[..., object]]) -> None:
        self._objects: list[tuple[str, Callable[[], object], object]] = []
        self._contents: list[tuple[str, Callable[[], object], object]] = []
        waiting: deque[tuple[str, object]] = deque(("", function) for function in functions)
        packages, seen = packages_of(functions), set()
        while waiting and len(self._objects) < _MOST:
            name, value = waiting.popleft()
            if id(value) in seen:
                continue
            seen.add(id(value))
            if contents := _contents(value):
                self._contents.append((name, contents, contents()))
            for reference, _ in zip(_references(name, value, packages), range(_MOST), strict=False):
                self._objects.append((*reference, found := reference.read()))
                waiting.append((reference.name, found))

    def changed(self) -> list[str]:
        """The names of what is no longer as it was."""
        found = [name for name, read, was in self._objects if read() is not was]
        return found + [name for name, read, was in self._contents if read() != was] if self._contents else found


def _package(value: object) -> str:
    return str(getattr(value, "__module__", None) or getattr(value, "__name__", "")).partition(".")[0]


def packages_of(functions: Iterable[Callable[..., object]]) -> frozenset[str]:
    return frozenset(map(_package, functions)) - {"functools", "jax", "jaxlib", "builtins"}


@functools.cache
def is_users(package: str, own: frozenset[str]) -> bool:
    """Whether it is among the functions' ``own``, or is no installed one."""
    path = getattr(sys.modules.get(package), "__file__", None)
    return package in own or (bool(path) and not str(path).startswith(_LIBRARIES) and package != "geobeta")


def _contents(value: object) -> Callable[[], object] | None:
    """For what can change in place."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return lambda: value.flat[:: 1 + value.size // _MOST].tobytes()
    return value.__len__ if type(value) in (list, dict, set) else None  # type: ignore[attr-defined]


def _references(name: str, value: object, packages: frozenset[str]) -> Iterator[Reference]:
    if isinstance(value, FunctionType):
        if not name or is_users(_package(value), packages):
            yield from _of_function(value, packages)
    elif isinstance(value, MethodType):
        yield from (_fixed("", value.__func__), _fixed(name or "self", value.__self__))
    elif isinstance(value, functools.partial):
        yield from (_fixed("", value.func), _fixed(name, value.args), *_entries("", value.keywords, value.keywords))
    elif isinstance(value, dict):
        yield from _entries(name, value, value)
    elif isinstance(value, list | tuple):
        yield from (Reference(name, functools.partial(_item, value, i)) for i in range(len(value)))
    elif isinstance(value, type):
        if is_users(_package(value), packages):
            yield from _entries(name, vars(value), [key for key in vars(value) if key[:2] != "__" or key == "__call__"])
    elif isinstance(value, SimpleNamespace) or is_users(_package(type(value)), packages):
        own = getattr(value, "__dict__", {})
        yield from (*_entries(name or "self", own, own), _fixed(name or "self", type(value)))


def _of_function(function: FunctionType, packages: frozenset[str]) -> Iterator[Reference]:
    names = list(dict.fromkeys(_names(function.__code__)))
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        yield Reference(name, functools.partial(_in_cell, cell))
    for name in (name for name in names if name in function.__globals__):
        if not isinstance(module := function.__globals__[name], ModuleType):
            yield Reference(name, functools.partial(function.__globals__.get, name))
        elif is_users(_package(module), packages):
            yield from _entries(name, vars(module), [key for key in names if key in vars(module)])
    for name, parameter in inspect.signature(function, follow_wrapped=False).parameters.items():
        if isinstance(parameter.default, list | dict | np.ndarray):
            yield _fixed(name, parameter.default)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, CodeType) else ()


def _entries(owner: str, entries: Mapping[str, object], keys: Iterable[str]) -> Iterator[Reference]:
    return (Reference(f"{owner}.{key}".lstrip("."), functools.partial(entries.get, key)) for key in keys)


def _fixed(name: str, value: object) -> Reference:
    return Reference(name, lambda: value)


def _item(items: list[object] | tuple[object, ...], index: int) -> object:
    return items[index] if index < len(items) else None


def _in_cell(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        return None
