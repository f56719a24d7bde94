"""The folder of the study being read, where its paths start, and whether that study is trusted to run programs."""

import os
from contextlib import AbstractContextManager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from geobeta.base import setting


class Origin(NamedTuple):
    """``named`` gathers the paths that are read from it.

    ``home`` holds the study's file. A saved result names its ``folder`` itself, but cannot move that."""

    folder: Path
    trusted: bool
    named: list[Path]
    home: Path


_study: ContextVar[Origin | None] = ContextVar("geobeta_origin", default=None)


def current() -> Origin:
    """What a Python program builds itself is its own doing, and so is trusted."""
    return _study.get() or Origin(Path.cwd(), True, [], Path.cwd())


def of_study(folder: Path, trusted: bool, home: Path | None = None) -> AbstractContextManager[Origin]:
    return setting(_study, Origin(folder, trusted, [], home or folder))


def may_quote(path: Path) -> bool:
    """Whether a message may show what a file holds. A stranger's study could name any file, and ask for the error."""
    origin = current()
    return origin.trusted or Path(os.path.realpath(path)).is_relative_to(os.path.realpath(origin.home))
