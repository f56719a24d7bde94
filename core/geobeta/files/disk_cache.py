"""Compiled programs and slow calculations, kept on disk so that the next command need not repeat them."""

import contextlib
import dataclasses
import functools
import glob
import hashlib
import io
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType

import jax
import numpy as np

from geobeta.base import InputError, T
from geobeta.files.text import write_bytes

MAX_BYTES = 200 * 2**20
_TROUBLE = re.compile(r"Error (?:reading|writing) persistent compilation cache entry for '(.*?)'")

folder: Path | None = None
"""Set by the command. A program in Python keeps nothing."""


def home() -> Path | None:
    """The folder in GEOBETA_CACHE, none if that is empty, or else the user's cache folder."""
    if (setting := os.environ.get("GEOBETA_CACHE")) != "":
        with contextlib.suppress(OSError, RuntimeError):
            place = Path(setting or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "geobeta"))
            place.mkdir(parents=True, exist_ok=True, mode=0o700)
            return place
    return None


def enable() -> None:
    if jax.config.values.get("jax_compilation_cache_dir") or not (place := home()):
        return
    with contextlib.suppress(OSError):
        (place / "compiled").mkdir(exist_ok=True, mode=0o700)
        _trim(place / "compiled")
        use(place / "compiled")


def use(place: Path) -> None:
    global folder
    folder = place
    settings = {"jax_compilation_cache_dir": str(place), "jax_persistent_cache_min_compile_time_secs": 0}
    for name, value in settings.items():
        jax.config.update(name, value)
    warnings.filterwarnings("always", message=_TROUBLE.pattern)
    warnings.showwarning = healing(warnings.showwarning)


def healing(show: Callable[..., None]) -> Callable[..., None]:
    """``warnings.showwarning``, but for JAX's warning that it cannot use an entry, which is nothing to tell the user.

    JAX then compiles, and never writes over an entry. So the damaged one is removed here, between the two.
    """

    def showwarning(message: Warning | str, *where: object, **more: object) -> None:
        if not (trouble := _TROUBLE.match(str(message))):
            show(message, *where, **more)
        elif folder:
            entries = list(folder.glob(f"{glob.escape(trouble[1])}-*-cache"))
            for path in [path for path in entries if not _is_whole(path)] or entries * ("reading" in trouble[0]):
                with contextlib.suppress(OSError):
                    path.unlink()

    return showwarning


def _is_whole(path: Path) -> bool:
    """An entry in another compression than zlib's counts as damaged, and is merely compiled once more."""
    try:
        return bool(zlib.decompress(path.read_bytes()))
    except (OSError, zlib.error):
        return False


def _trim(folder: Path) -> None:
    entries = [(entry.stat(), entry.path) for entry in os.scandir(folder) if entry.name.endswith("-cache")]
    if sum(status.st_size for status, _ in entries) > MAX_BYTES:
        for _, path in sorted(entries, key=lambda entry: entry[0].st_mtime)[: len(entries) // 2]:
            os.unlink(path)


def remembered(function: Callable[..., T], *arguments: object, like: T) -> T:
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


def _path(function: Callable[..., object], arguments: tuple[object, ...]) -> Path | None:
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
    if module is None or not hasattr(module, "__path__") or not (digest := source_digest(module)):
        raise TypeError(f"{package} is no package with source files")
    return digest


def source_digest(module: ModuleType) -> str:
    """Of a module's file or all of a package's, as they are now; empty if it has none."""
    files = [path for place in getattr(module, "__path__", ()) for path in sorted(Path(place).rglob("*.py"))]
    sources = [path.read_bytes() for path in files or [Path(module.__file__ or "")] if path.is_file()]
    return hashlib.sha256(b"\0".join(sources)).hexdigest() if sources else ""


def _spelt(value: object) -> Iterator[bytes]:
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
