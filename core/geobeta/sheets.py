"""The cells of a CSV, TSV or xlsx file, by every reading that it allows."""

import contextlib
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from geobeta.errors import InputError, unknown
from geobeta.textfiles import read_text

MAX_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 500

Rows = Iterator[tuple[int, list[Any]]]


class Sheet(NamedTuple):
    """``rows()`` gives each row with its number in the file. ``name`` is a worksheet's, and empty for text."""

    name: str
    delimiter: str
    rows: Callable[[], Rows]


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
    return [Sheet("", mark, lambda mark=mark: _split(source, mark)) for mark in (stated[1] if stated else ",;\t|؛ ")]  # type: ignore[misc]


def _split(source: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            yield reader.line_num, [cell for cell in cells if cell] if delimiter == " " else cells
    except csv.Error as error:
        raise InputError(
            f"cannot be split into cells ({error}); look for an unclosed quote", f"row {reader.line_num}"
        ) from None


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
        raise InputError(
            f"is no readable xlsx workbook ({type(error).__name__}); save it again as .xlsx or CSV"
        ) from None

    def rows(sheet: Any) -> Rows:
        sheet.reset_dimensions()  # some programs state them wrongly
        for number, cells in enumerate(itertools.islice(sheet.iter_rows(values_only=True), MAX_ROWS + 100), start=1):
            yield number, ["" if cell is None else cell.strip() if isinstance(cell, str) else cell for cell in cells]

    return [Sheet(sheet.title, "", lambda sheet=sheet: rows(sheet)) for sheet in book.worksheets]  # type: ignore[misc]
