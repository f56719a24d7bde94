"""Compiled programs and slow calculations kept on disk, so that a second run of a study starts quickly."""

import contextlib
import os
import warnings
from pathlib import Path

import jax

from geobeta import memory

MAX_BYTES = 200 * 2**20


def enable() -> None:
    """Use the folder in GEOBETA_CACHE, none if that is empty, or else the user's cache folder."""
    setting = os.environ.get("GEOBETA_CACHE")
    if setting == "" or jax.config.values.get("jax_compilation_cache_dir"):
        return
    with contextlib.suppress(OSError, RuntimeError):
        folder = (
            Path(setting or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "geobeta") / "compiled"
        )
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        _trim(folder)
        memory.folder = folder
        # An entry that cannot be read or written is compiled again, which is nothing to tell the user about.
        warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")
        for name, value in (
            ("jax_compilation_cache_dir", str(folder)),
            ("jax_persistent_cache_min_compile_time_secs", 0),
        ):
            jax.config.update(name, value)
            os.environ[name.upper()] = str(value)  # for worker processes


def _trim(folder: Path) -> None:
    entries = [(entry.stat(), entry.path) for entry in os.scandir(folder) if entry.name.endswith("-cache")]
    if sum(status.st_size for status, _ in entries) > MAX_BYTES:
        for _, path in sorted(entries, key=lambda entry: entry[0].st_mtime)[: len(entries) // 2]:
            os.unlink(path)
