"""Slow calculations on arrays, kept on disk so that the next command need not repeat them."""

import contextlib
import dataclasses
import functools
import hashlib
import io
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from geobeta.errors import InputError
from geobeta.textfiles import write_bytes

T = TypeVar("T")
folder: Path | None = None
"""Set by the command. A program in Python keeps nothing."""


def remembered(function: Callable[..., T], *arguments: Any, like: T) -> T:
    """``function(*arguments)``, or what it gave an earlier command for the same arguments and the same code.

    It must depend on nothing but its arguments and its own package, and return NumPy arrays arranged as in ``like``.
    It is simply called if an argument is anything but arrays, numbers, text, or records of those.
    """
    if (path := _path(function, arguments)) is None:
        return function(*arguments)
    leaves, structure = jax.tree.flatten(like)
    # An entry that is missing or damaged, in whatever way, is computed again. Each array in it has a checksum.
    with contextlib.suppress(Exception), path.open("rb") as file, np.load(file) as stored:
        return jax.tree.unflatten(structure, [stored[f"arr_{i}"] for i in range(len(leaves))])
    found, entry = function(*arguments), io.BytesIO()
    np.savez_compressed(entry, *jax.tree.leaves(found))
    with contextlib.suppress(InputError):
        write_bytes(path, entry.getvalue())
    return found


def _path(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Path | None:
    if folder is None:
        return None
    digest = hashlib.sha256()
    try:
        code = [_source(name) for name in ("geobeta", function.__module__.partition(".")[0])]
        for part in _spelt((code, np.__version__, function.__module__, function.__qualname__, arguments)):
            digest.update(part)
    except (TypeError, OSError):
        return None
    return folder / f"arrays-{digest.hexdigest()}-cache"


@functools.cache
def _source(package: str) -> str:
    module = sys.modules.get(package)
    files = [path for place in getattr(module, "__path__", ()) for path in sorted(Path(place).rglob("*.py"))]
    if not files:
        raise TypeError(f"{package} is no package with source files")
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).hexdigest()


def _spelt(value: Any) -> Iterator[bytes]:
    """Bytes that differ whenever values do."""
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        yield f"{value.dtype.str}{value.shape};".encode()
        yield value.tobytes()
    elif value is None or isinstance(value, str | int | float):
        yield f"{value!r};".encode()
    elif isinstance(value, tuple | list):
        yield f"{type(value).__name__}{len(value)};".encode()
        for item in value:
            yield from _spelt(item)
    elif isinstance(value, Mapping):
        yield from _spelt(list(value.items()))
    elif dataclasses.is_dataclass(value):
        yield from _spelt((type(value).__name__, [getattr(value, field.name) for field in dataclasses.fields(value)]))
    else:
        raise TypeError(f"a {type(value).__name__} has no fixed value")
