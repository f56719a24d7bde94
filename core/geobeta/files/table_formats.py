"""The file formats of tables. CSV, TSV and xlsx are read as cells, by every reading that they allow; CSV is written."""

import contextlib
import csv
import functools
import io
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from geobeta.base import InputError, unknown
from geobeta.files.text import read_text

MAX_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 500

NumberedRows = Iterator[tuple[int, list[object]]]


class Sheet(NamedTuple):
    """``rows()`` gives each row with its number in the file. ``name`` is a worksheet's, and empty for text."""

    name: str
    delimiter: str
    rows: Callable[[], NumberedRows]


def sheets_of(path: Path, encoding: str | None, sheet: str | None) -> list[Sheet]:
    if zipfile.is_zipfile(path):
        found = _workbook(path)
        if sheet is not None and sheet not in [item.name for item in found]:
            raise InputError(unknown("sheet", sheet, [item.name for item in found]))
        return [item for item in found if sheet in (None, item.name)]
    if path.suffix.lower() in (".xls", ".xlsx", ".ods"):
        with contextlib.suppress(OSError), path.open("rb") as file:
            if file.read(2) in (b"\xd0\xcf", b"PK"):
                raise InputError("is an old, locked or damaged workbook; save it as plain .xlsx or CSV")
    # A letter of an unknown code page does no harm in a title or a unit. In a name or a number it is refused later.
    source = read_text(path, MAX_BYTES, encoding, lenient=True).replace("\0", "")
    stated = re.match(r'"?sep=(.)"?\s*\n', source)
    marks = stated[1] if stated else ",;\t|؛ "
    return [Sheet("", mark, functools.partial(_split, source, mark)) for mark in marks]


def _split(source: str, delimiter: str) -> NumberedRows:
    reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell for cell in map(str.strip, cells) if cell or delimiter != " "]
    except csv.Error as error:
        message = f"cannot be split into cells ({error}); look for an unclosed quote"
        raise InputError(message, f"row {reader.line_num}") from None


def _workbook(path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > 5 * MAX_BYTES:
                raise InputError(f"unpacks to more than the limit of {5 * MAX_BYTES:,} bytes; shorten it")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:
        message = f"is no readable xlsx workbook ({type(error).__name__}); save it again as .xlsx or CSV"
        raise InputError(message) from None

    def rows(name: str) -> NumberedRows:
        sheet = book[name]
        sheet.reset_dimensions()  # some programs state them wrongly
        for number, cells in enumerate(itertools.islice(sheet.iter_rows(values_only=True), MAX_ROWS + 100), start=1):
            yield number, ["" if cell is None else cell.strip() if isinstance(cell, str) else cell for cell in cells]

    return [Sheet(sheet.title, "", functools.partial(rows, sheet.title)) for sheet in book.worksheets]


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
