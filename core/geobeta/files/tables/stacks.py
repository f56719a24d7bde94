"""Tables stacked in one sheet, each under its own header. They are never pooled unless they are pages of one table."""

import itertools
from collections.abc import Sequence

import numpy as np

from geobeta.base import InputError
from geobeta.files.tables import missing_values, numerals
from geobeta.files.tables.bodies import places
from geobeta.files.tables.cells import Row
from geobeta.files.tables.headers import find, name_of
from geobeta.files.tables.numerals import is_numeral

_COMPARED = 50
"""Rows on each side of a repeated header."""


def one_table(above: Sequence[Row], header: Row, rows: list[Row], wanted: str, warnings: list[str]) -> list[Row]:
    """The rows that belong to this header."""
    (column, *_) = find(wanted, header.cells)
    for k, row in enumerate(above[:-1]):
        proof = 1 if len(row.filled) > 1 and row.cells[0] == header.cells[0] else 2  # rows, since a title may have one
        for place in find(wanted, row.cells) if _is_words(row) else ():
            if sum(is_numeral(_cell(under, place)) for under in above[k + 1 : k + 1 + proof]) == proof:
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
        if not all(map(_is_words, before)) and not all(map(_is_words, page)):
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
    return not _steps([*before[-_COMPARED:], *page[:_COMPARED]], min(len(before), _COMPARED), column)


def _steps(rows: Sequence[Row], start: int, column: int) -> bool:
    """Whether the results step by three standard errors at ``start``, beyond their trend with the other columns."""
    values = np.column_stack([_values(rows, i) for i in range(max(column + 1, min(len(rows[0].cells), _COMPARED)))])
    y, later = values[:, column], np.arange(len(rows)) >= start
    known = (abs(y) < 1e30) & ~missing_values.coded(y)
    y, later, others = y[known], later[known], np.delete(values[known], column, axis=1)
    if len(y) < 3 or later.all() or not later.any():
        return True
    others = others[:, (abs(others) < 1e30).all(axis=0)]
    trend = np.column_stack([np.ones(len(y)), others[:, : max(len(y) - 5, 0)]])
    without, with_step = (np.sum((y - x @ np.linalg.lstsq(x, y)[0]) ** 2) for x in (trend, np.c_[trend, later]))
    return bool(without - with_step > 3**2 * with_step / (len(y) - trend.shape[1] - 1) + 1e-12 * y @ y)  # F = t²
