"""The record of a paper whose results are recomputed, and its rows."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, Self

from geobeta.contract.described import Described


@dataclass(frozen=True)
class Row:
    """A published value beside the one computed now."""

    item: str
    published: float | str | None
    computed: float | str | None
    status: Literal["matches", "differs", "not computable"]
    note: str = ""

    @classmethod
    def compare(
        cls, item: str, published: float, computed: float, within: float, note: str = "", why: str = ""
    ) -> Self:
        """The row for two numbers. ``why`` is added to the note if they are further apart than ``within``."""
        if abs(computed - published) <= within:
            return cls(item, published, float(computed), "matches", note)
        return cls(item, published, float(computed), "differs", f"{why} {note}".strip())


@dataclass(frozen=True)
class Paper(Described):
    """A function without arguments that recomputes a paper's results as Rows. Its docstring cites the paper.

    ``full`` is another, for rows that take minutes; ``reproduce --full`` adds them.
    """

    function: Callable[[], Iterable[Row]] = field(repr=False)
    _: KW_ONLY
    full: Callable[[], Iterable[Row]] | None = field(default=None, repr=False)
