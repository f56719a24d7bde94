"""The file formats of tables. CSV, TSV and xlsx are read as cells, by every reading that they allow; CSV is written."""

import csv
import functools
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from geobeta.base import InputError, shown, unknown
from geobeta.files.tables import aligned_text, workbook
from geobeta.files.tables.cells import LAST_ROW, MAX_BYTES, TOO_LARGE, Quoting, Row, Sheet
from geobeta.files.text import decoded, read_bytes

_DELIMITERS = (",", ";", "\t", "|", "؛", " ", "  ")
_LONGEST_LINE = 100_000


def sheets_of(path: Path, encoding: str | None, sheet: str | None) -> list[Sheet]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or locked workbook; save it as plain .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        found = workbook.sheets(data)
        if sheet is not None and sheet not in (names := [item.name for item in found]):
            raise Quoting(unknown("sheet", sheet, names), discreet=f"has no sheet {shown(sheet)}")
        return [item for item in found if sheet in (None, item.name)]
    # A letter of an unknown code page does no harm in a title or a unit. In a name or a number it is refused later.
    source = decoded(data, encoding, lenient=True).replace("\0", "")
    stated = re.match(r'"?sep=(.)"?\s*\n', source)
    marks = (stated[1],) if stated else _DELIMITERS
    return [Sheet(functools.partial(_spaced if mark[0] == " " else _split, source, mark), mark) for mark in marks]


def _lines(source: str) -> Iterator[str]:
    for number, line in enumerate(re.finditer(r".*\n|.+", source), start=1):
        if number > LAST_ROW or line.end() - line.start() > _LONGEST_LINE:
            raise InputError(TOO_LARGE)
        yield line[0]


def _split(source: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_lines(source), delimiter=delimiter, skipinitialspace=True)
    try:
        for texts in reader:
            if any(cells := list[object](map(str.strip, texts))):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        message = f"cannot be split into cells ({error}); look for an unclosed quote"
        raise InputError(message, f"row {reader.line_num}") from None


def _spaced(source: str, gap: str) -> Iterator[Row]:
    for number, line in enumerate(_lines(source), start=1):
        line = line.rstrip("\n").expandtabs()
        if words := aligned_text.words(line, gap):
            yield Row(number, [word.text for word in words], line=line)


def as_csv(rows: Sequence[Mapping[str, object]]) -> str:
    """With a byte-order mark, for Excel. Text that a spreadsheet would take for a formula gets an apostrophe."""

    def cell(value: object) -> str | float:
        if isinstance(value, int | float):
            return "" if math.isnan(value) else value
        words = "" if value is None else str(value)
        return f"'{words}" if re.match(r"\s*[-=+@＝＋－＠]|[\t\r]", words) else words

    names, lines = list(dict.fromkeys(name for row in rows for name in row)), io.StringIO()
    csv.writer(lines).writerows([map(cell, names), *([cell(row.get(name)) for name in names] for row in rows)])
    return "\ufeff" + lines.getvalue()
