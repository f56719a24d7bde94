"""The rows under a table's header: as far as the table goes, and without units, comments, headings and notes."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geobeta.base import InputError, listed
from geobeta.files.tables import aligned_text, missing_values, numerals, row_labels
from geobeta.files.tables.cells import (
    CELLS_PER_FILLED,
    FREE_CELLS,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    TOO_LARGE,
    Row,
    Sheet,
)
from geobeta.files.tables.numerals import is_numeral
from geobeta.files.tables.row_labels import Look

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#)")
_RULE = re.compile(r"[-=_*+:| ]{5,}")
_NUMBER_SIGN = re.compile(r"# ?\d\S*")


@dataclass(frozen=True)
class Body:
    """``after_gap`` is true of a row under an empty one."""

    rows: list[Row]
    columns: list[numerals.Column]
    after_gap: np.ndarray

    @cached_property
    def values(self) -> np.ndarray:
        """A first reading of each cell, or NaN, by row and column."""
        return np.array([column.likeliest() for column in self.columns]).T

    @property
    def cells(self) -> list[Sequence[object]]:
        return [column.cells for column in self.columns]

    @cached_property
    def looks(self) -> np.ndarray:
        return row_labels.looks(self.cells, self.values)

    def without(self, indices: Collection[int]) -> "Body":
        if not len(indices):
            return self
        keep = np.ones(len(self.rows), bool)
        keep[list(indices)] = False
        if not keep.any():
            raise no_rows()
        columns = [column.only(keep) for column in self.columns]
        return Body(list(itertools.compress(self.rows, keep)), columns, self.after_gap[keep])

    def places(self, indices: Iterable[int]) -> str:
        return places(self.rows[i] for i in indices)


def places(rows: Iterable[Row]) -> str:
    numbers = [str(row.number) for row in rows]
    return f"row{'s' * (len(numbers) > 1)} {listed(numbers, 8)}"


def no_rows() -> InputError:
    return InputError("has no rows of numbers under its header; add them")


def split(sheet: Sheet, header: Row) -> tuple[list[Row], Row, list[Row]]:
    """The rows above the header, the header, and the rows under it."""
    above, under, cells, filled = list[Row](), list[Row](), 0, 0
    for row in sheet.rows():
        if row.number != header.number:
            (under if row.number > header.number else above).append(row)
        cells += max(len(row.cells), len(header.cells))
        filled += len(row.cells) - row.cells.count("")
        if len(under) > MAX_ROWS or cells > MAX_CELLS:
            raise InputError(TOO_LARGE)
        if cells > max(FREE_CELLS, CELLS_PER_FILLED * filled):
            cure = "delete what lies far to its right, or copy the table alone to a new file"
            raise InputError(f"spans more than the limit of {FREE_CELLS:,} cells that are nearly all empty; {cure}")
    if len(header.filled) > MAX_COLUMNS:
        raise InputError(TOO_LARGE)
    if sheet.spaced:
        header, under = aligned_text.laid_out(header, under, sheet.delimiter)
    return above, header, under


def body_of(header: Row, rows: Sequence[Row], warnings: list[str]) -> Body:
    """The rows of data, among which summaries may remain. Cells beyond the header are in ``rows`` alone."""
    rows = [row for row in rows if not _is_rule(row)]
    if not rows:
        raise no_rows()
    width = len(header.cells)
    cells = (row.cells if len(row.cells) == width else (row.cells + [""] * width)[:width] for row in rows)
    columns = list(map(numerals.column_of, zip(*cells, strict=True)))
    body = Body(rows, columns, np.diff([header.number, *(row.number for row in rows)]) > 1)
    if comments := _comments(body):
        warnings.append(f"what starts with # is taken for a comment, and left out: {body.places(comments)}")
    body = _without_words(body.without(comments), warnings)
    if _numbers_the_columns(body):
        warnings.append(f"{body.places([0])} is taken to number the columns, and is left out")
        return body.without([0])
    return body


def _is_rule(row: Row) -> bool:
    return str(row.cells[-1])[-1:] in "-=_*+:|" and bool(_RULE.fullmatch("".join(map(str, row.cells))))


def _numbers_the_columns(body: Body) -> bool:
    """Whether the first row is 1, 2, 3 and so on, and in some column nothing like the rows under it."""
    first, rest = body.values[0], body.values[1:].clip(-1e30, 1e30)
    filled = np.flatnonzero(np.isfinite(first))
    if len(rest) < 3 or len(filled) < 2 or first[filled].tolist() != list(range(1, len(body.rows[0].filled) + 1)):
        return False
    under = (rest[np.isfinite(rest[:, i]), i] for i in filled)
    return any(not x.size or abs(x - number).min() > 2 * np.ptp(x) > 0 for number, x in enumerate(under, start=1))


def _comments(body: Body) -> list[int]:
    """Rows that start with #, unless that is how the samples are named."""
    first, texts = body.cells[0], np.flatnonzero(np.isnan(body.values[:, 0])).tolist()
    marked = {i: cell for i in texts if isinstance(cell := first[i], str) and _COMMENT.match(cell)}
    if not marked or len(texts) < len(first):
        return list(marked)
    numbered = any(re.search(r"\d", str(cell)) for i, cell in enumerate(first) if i not in marked)
    all_so = not numbered and len(marked) >= len(first) / 2
    has_numbers = np.isfinite(body.values).any(axis=1)
    return [i for i, cell in marked.items() if not (_NUMBER_SIGN.fullmatch(cell) or (all_so and has_numbers[i]))]


def _without_words(body: Body, warnings: list[str]) -> Body:
    """Rows of words alone are units at the top, notes at the foot, and headings between. A sample's row is none."""
    has_numbers = np.isfinite(body.values).any(axis=1)
    if has_numbers.all() or not has_numbers.any():
        return body
    first, last = np.flatnonzero(has_numbers)[[0, -1]]
    units, notes, headings = [], [], []
    for i in np.flatnonzero(~has_numbers).tolist():
        cells, look = body.rows[i].filled, body.looks[i]
        if look == Look.SAMPLE or any(map(missing_values.fault_of, cells)) or any(map(is_numeral, cells)):
            continue
        if all(map(missing_values.is_marker, cells)) and (i > first or (len(body.columns) == 1 and cells != ["-"])):
            continue  # but at the top, - is the unit of a ratio
        if i < first:
            units.append(i)
        elif i > last:
            notes.append(i)
        elif len(cells) == 1 and len(body.columns) > 1 and (look >= Look.APART or body.after_gap[i]):
            headings.append(i)
    if units:
        warnings.append(f"no number in {body.places(units)}, so taken for units or a comment")
    if notes:
        warnings.append(f"no number in {body.places(notes)}, so taken for a note and left out")
    if headings:
        cure = "if they are of different soils, give each its own sheet or file"
        warnings.append(f"a heading in {body.places(headings)} parts the rows, which are read as one table; {cure}")
    return body.without(units + notes + headings)
