"""What a table is, whatever its format: numbered rows of cells, within limits."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from geobeta.base import InputError

MAX_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 500
MAX_CELLS = 25_000_000
FREE_CELLS, CELLS_PER_FILLED = 2_000_000, 20
"""A few cells far apart make a large table of a small file, so beyond this size one cell in 20 must be filled."""
LAST_ROW = 2**20
"""Excel's. Empty rows may go on to it."""
TOO_LARGE = (
    f"is larger than the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS} columns and {MAX_CELLS:,} cells in all; shorten it"
)


class Row(NamedTuple):
    """``number`` is its place in the file. An empty cell is "", and a formula without a value is its own text.

    ``summing`` says that a formula in it works on the rest of its own column. ``line`` is kept where positions matter.
    """

    number: int
    cells: list[object]
    hidden: bool = False
    summing: bool = False
    line: str = ""

    @property
    def filled(self) -> list[object]:
        return [cell for cell in self.cells if cell != ""]


class Sheet(NamedTuple):
    """A worksheet, or one way to split a text. ``rows()`` gives those that are not empty."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    name: str = ""
    hidden: bool = False
    hidden_columns: Callable[[], set[int]] = set

    @property
    def spaced(self) -> bool:
        return self.delimiter.startswith(" ")


class Quoting(InputError):
    """An error that quotes the file. ``discreet`` says as much as can be said without doing so."""

    def __init__(self, message: str, key: str = "", *, discreet: str) -> None:
        super().__init__(message, key)
        self.discreet = discreet
