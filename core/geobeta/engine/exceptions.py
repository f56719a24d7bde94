"""The exceptions of plain calls that count as a missing value, kept so that the user is shown one."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from geobeta.base import setting


class Raised(NamedTuple):
    """``distance`` is that of its point from the origin, in standard deviations."""

    distance: float
    text: str


_nearest: ContextVar[list[Raised] | None] = ContextVar("geobeta_raised", default=None)


def is_kept() -> bool:
    return _nearest.get() is not None


@contextmanager
def kept() -> Iterator[list[Raised]]:
    """The list ends up with the nearest of those noted in the block, if any is."""
    with setting(_nearest, []) as nearest:
        yield nearest


def note(*raised: Raised) -> None:
    if raised and (nearest := _nearest.get()) is not None:
        nearest[:] = [min([*nearest, *raised])]
