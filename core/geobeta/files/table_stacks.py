"""Tables stacked in one sheet, each under its own header. They are never pooled unless they are pages of one table."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from geobeta.base import InputError
from geobeta.files import missing_values, numerals
from geobeta.files.numerals import is_numeral
from geobeta.files.table_body import places
from geobeta.files.table_cells import Row
from geobeta.files.table_header import find, name_of


def one_table(above: Sequence[Row], header: Row, rows: list[Row], wanted: str, warnings: list[str]) -> list[Row]:
    """The rows that belong to this header."""
    (column, *_) = find(wanted, header.cells)
    for k, row in enumerate(above[:-2]):
        for place in find(wanted, row.cells) if _is_words(row) else ():
            if all(is_numeral(_cell(under, place)) for under in above[k + 1 : k + 3]):
                raise _stacked(wanted, row, header)
    texts = np.flatnonzero(np.isnan(_values(rows, column))).tolist()
    wordy = [i for i in texts if _is_words(rows[i])]
    numeric = np.delete(np.arange(len(rows)), wordy)
    repeats = []
    for i in wordy:
        is_within = len(numeric) and numeric[0] < i < numeric[-1]
        if rows[i].cells == header.cells or (is_within and find(wanted, rows[i].cells)):
            repeats.append(i)
    pages = [rows[start + 1 : end] for start, end in itertools.pairwise([-1, *repeats, len(rows)])]
    for i, before, page in zip(repeats, pages, pages[1:], strict=False):
        is_bare = rows[i].cells == header.cells and rows[i].number == rows[i - 1].number + 1
        if _numbers(before, column).size and any(not _is_words(row) for row in page):
            if not is_bare or not _goes_on(before, page, column):
                raise _stacked(wanted, header, rows[i])
            warnings.append(f"the header is repeated in {places([rows[i]])}, and taken for a new page of one table")
    for i in wordy:
        if len(numeric) and numeric[0] < i < numeric[-1] and i not in repeats and _heads(rows, i, header, column):
            warnings.append(f"row {rows[i].number} starts another table, without {wanted}, so the rest is left out")
            return [row for row in rows[:i] if row.cells != header.cells]
    return [row for page in pages for row in page]


def _stacked(wanted: str, first: Row, second: Row) -> InputError:
    cure = "give each its own sheet or file, or delete this row if they are to be read as one"
    return InputError(f"is a second header with {wanted}, after row {first.number}; {cure}", f"row {second.number}")


def _cell(row: Row, column: int) -> object:
    return row.cells[column] if column < len(row.cells) else ""


def _is_words(row: Row) -> bool:
    return not any(is_numeral(cell) or missing_values.fault_of(cell) for cell in row.filled)


def _values(rows: Sequence[Row], column: int) -> np.ndarray:
    return numerals.column_of([_cell(row, column) for row in rows]).likeliest()


def _numbers(rows: Sequence[Row], column: int) -> np.ndarray:
    values = _values(rows, column)
    return values[abs(values) < 1e30]


def _heads(rows: Sequence[Row], i: int, header: Row, column: int) -> bool:
    """Whether a row of words is a header: it is set off from the data above it, or shares a name with theirs."""
    cells = rows[i].filled
    if len(cells) < 2 or any(map(missing_values.is_marker, cells)) or any(c.isdigit() for c in str(cells[0])):
        return False
    shares = any(
        name_of(a).lower() == name_of(b).lower() != "" for a, b in zip(header.cells, rows[i].cells, strict=False)
    )
    is_set_off = rows[i].number > rows[i - 1].number + 1 or (len(rows[i - 1].filled) == 1 and _is_words(rows[i - 1]))
    return shares or (is_set_off and _cell(rows[i], column) != "")


def _goes_on(before: Sequence[Row], page: Sequence[Row], column: int) -> bool:
    """Whether a page has no title, starts no series of samples or runs again, and has results like those before."""
    if _is_words(before[-1]) or _is_words(page[0]):
        return False
    old, new = ({tuple(row.cells[:column] + row.cells[column + 1 :]) for row in rows} for rows in (before, page))
    names = [{row.cells[0] for row in rows} for rows in (before, page)]
    if (len(old) == len(before) and old & new) or (column and len(names[0]) == len(before) and names[1] <= names[0]):
        return False
    a, b = _numbers(before, column), _numbers(page, column)
    if not b.size or a.size + b.size < 3:
        return False
    pooled = (a.size * a.var() + b.size * b.var()) / (a.size + b.size - 2)
    return abs(a.mean() - b.mean()) <= 3 * math.sqrt(pooled * (1 / a.size + 1 / b.size))  # Student's t of two samples
