"""Tables whose columns are parted by spaces. An empty cell leaves no trace in them but the positions of the others."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from geobeta.base import InputError
from geobeta.files.tables import missing_values
from geobeta.files.tables.cells import Row
from geobeta.files.tables.numerals import is_numeral

# A unit in brackets belongs to the word before it. Where two spaces part the columns, one may stand within a cell.
_WORD = {" ": re.compile(r'"[^"]*"|\S+(?: [(\[][^()\[\]]*[)\]])?'), "  ": re.compile(r'"[^"]*"|\S+(?: \S+)*')}
_SAMPLED, _COMPARED = 500, 20


class Word(NamedTuple):
    text: str
    start: int
    end: int

    def overlap(self, other: "Word") -> int:
        return min(self.end, other.end) - max(self.start, other.start)


def words(line: str, gap: str) -> list[Word]:
    return [Word(match[0].strip('"'), *match.span()) for match in _WORD[gap].finditer(line)]


def laid_out(header: Row, rows: Sequence[Row], gap: str) -> tuple[Row, list[Row]]:
    """With each word in its column. A row of numbers that could be meant in two ways is refused."""
    names = words(header.line, gap)
    if names[0].text == "#" and not any(len(row.cells) == len(names) for row in rows):  # as numpy.savetxt writes it
        names, header = names[1:], header._replace(cells=header.cells[1:])
    data = [row for row in rows[:_SAMPLED] if any(map(is_numeral, row.cells))]
    full = [row for row in data if len(row.cells) == len(names)][:_COMPARED]
    numeric = [
        any(is_numeral(cell) for row in full or data for cell in row.cells[i : i + 1]) for i in range(len(names))
    ]
    spans = None
    if any("  " in row.line.rstrip() for row in (header, *full)):
        padded = [words(row.line, gap) for row in data if "  " in row.line and not row.line.startswith("# ")]
        spans = _between_gutters(names, padded) or _as_usual(names, [words(row.line, gap) for row in full])

    def cells_of(row: Row) -> list[object]:
        whole = len(row.cells) == len(names)
        if whole and not (spans and "  " in row.line and not is_numeral(row.cells[0])):
            return row.cells
        found = _by_position(words(row.line, gap), spans, names) if spans else None
        if found or whole or str(row.cells[0]).startswith("#") or not any(map(is_numeral, row.cells)):
            return found or (row.cells if len(row.cells) <= len(names) else [row.line.strip()])
        if found := _by_order(row, numeric):
            return found
        if not is_numeral(row.cells[0]) and sum(map(is_numeral, row.cells)) < len(row.cells) / 3:
            return [row.line.strip()]  # a sentence
        cure = "align it under the header, or write n/a in an empty cell"
        raise InputError(f"has {len(row.cells)} cells, but the header has {len(names)}; {cure}", f"row {row.number}")

    return header, [row._replace(cells=cells_of(row)) for row in rows]


def _between_gutters(names: list[Word], rows: list[list[Word]]) -> list[Word] | None:
    """Where each column lies, if strips that are empty in every row part the names from each other."""
    strips: list[list[Word]] = []
    end = -1
    for word in sorted({*names, *(word._replace(text="") for row in rows for word in row)}, key=lambda w: w.start):
        if word.start > end:
            strips.append([])
        strips[-1].append(word)
        end = max(end, word.end)
    columns: list[list[Word]] = []
    for strip in strips:
        if (count := sum(bool(word.text) for word in strip)) == 1:
            columns.append(strip)
        elif count or not columns or (len(columns[-1]) > 1 and len(columns) > 1):
            return None
        else:  # numbers set to the right of their name, or the second word of a label
            columns[-1] += strip
    return list(map(_extent, columns)) if rows and len(columns) == len(names) else None


def _extent(column: Sequence[Word]) -> Word:
    return Word("", min(word.start for word in column), max(word.end for word in column))


def _as_usual(names: list[Word], full: list[list[Word]]) -> list[Word] | None:
    """Where each column lies, by the row that most others are aligned with; or None, if they are not aligned."""

    def aligned(row: list[Word], others: list[list[Word]]) -> list[list[Word]]:
        return [other for other in others if all(a.overlap(b) > 0 for a, b in zip(row, other, strict=True))]

    usual = aligned(max(full, key=lambda row: len(aligned(row, [names, *full]))), full) if full else [names]
    return list(map(_extent, zip(*usual, strict=True))) if len(usual) >= len(full) / 2 else None


def _by_position(found: list[Word], spans: list[Word], names: list[Word]) -> list[object] | None:
    cells, before = [""] * len(spans), None
    for word in found:
        under = [i for i, span in enumerate(spans) if word.overlap(span) > 0]
        under = under or [i for i, name in enumerate(names) if word.overlap(name) > 0]
        last = max((i for i, cell in enumerate(cells) if cell), default=-1)
        goes_on = before is not None and word.start == before.end + 1 and not is_numeral(cells[last])
        if len(under) == 1 and under[0] > last:
            cells[under[0]] = word.text
        elif goes_on and (not is_numeral(word.text) or (under == [last] and word.text.isdigit())):  # Std dev, BH 1
            cells[last] += f" {word.text}"
        else:
            return None
        before = word
    return list(cells)


def _by_order(row: Row, numeric: list[bool]) -> list[object] | None:
    """For a row that is not aligned: the one reading, if any, that has numbers in just the columns of numbers."""
    texts, extra = list(map(str, row.cells)), len(row.cells) - len(numeric)
    if extra > 0:
        last = len(numeric) - 1
        readings = [[*texts[:last], " ".join(texts[last:])], [" ".join(texts[: extra + 1]), *texts[extra + 1 :]]]
    elif len(emptied := row.line.split(" ")) == len(numeric):  # One space parts the cells, the empty ones too.
        return list(emptied)
    else:
        readings = [texts + [""] * -extra, [""] * -extra + texts]

    def fits(cell: str, is_number: bool) -> bool:
        if is_number:
            return (is_numeral(cell) and " " not in cell) or missing_values.is_marker(cell)
        return not all(map(is_numeral, cell.split() or [""]))

    fitting = [cells for cells in readings if all(map(fits, cells, numeric))]
    return list(fitting[0]) if len(fitting) == 1 else None
