"""The one reader of tables: from a file or a DataFrame to named columns of numbers, with warnings."""

import os
import re
import warnings as python_warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geobeta.base import InputError, check_choice, listed, naming
from geobeta.files import study_folder
from geobeta.files.tables import bodies, formats, headers, missing_values, numerals, stacks, summaries
from geobeta.files.tables.bodies import Body
from geobeta.files.tables.cells import MAX_COLUMNS, MAX_ROWS, TOO_LARGE, Quoting, Row, Sheet
from geobeta.files.tables.headers import find, name_of

_COUNTERS = re.compile(
    r"(?i)|_?\d*|run|runs|id|no|nr|row|case|index|sr_no|s_no|(run|case|row|model)_(no|id|number)|unnamed_\d+|ردیف"
)
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Hints(NamedTuple):
    decimal: str | None
    encoding: str | None
    sheet: str | None


class Data(NamedTuple):
    """``rows`` are the rows' numbers in the file."""

    inputs: dict[str, np.ndarray]
    response: np.ndarray
    rows: Sequence[int]
    warnings: list[str]


def read_columns(
    path: str | os.PathLike[str],
    names: Sequence[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    throw: bool = True,
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Some columns of a CSV, TSV or xlsx file, read as ``fit`` reads them, and warnings. A missing value is NaN.

    The warnings are also issued as Python warnings, unless ``throw`` is false.
    """
    if isinstance(names, str) or not len(names):
        raise InputError('must list the columns to read, as ["su"] does', "names")
    with naming(str(path)):
        data = read_data(Path(path), names[0], names[1:], Hints(decimal, encoding, sheet), gaps=True)
    warnings = [f"{Path(path).name}: {warning}" for warning in data.warnings]
    for warning in warnings if throw else ():
        python_warnings.warn(warning, stacklevel=2)
    return dict(zip(names, (data.response, *data.inputs.values()), strict=True)), warnings


def read_data(table: object, response: str, inputs: Sequence[str] | None, hints: Hints, gaps: bool = False) -> Data:
    """``table`` is a file's path, or columns by name such as a DataFrame. Only with ``gaps`` may a value be missing."""
    check_choice(hints.decimal or "point", _DECIMALS, "decimal")
    try:
        return _read(table, response, inputs, hints._replace(decimal=_DECIMALS.get(hints.decimal or "")), gaps)
    except Quoting as error:
        if not isinstance(table, Path) or study_folder.may_quote(table):
            raise
        message = f"{error.discreet}. It lies outside the study's folder, so it is quoted only with --trust."
        raise InputError(message, error.key) from None


def _read(table: object, response: str, inputs: Sequence[str] | None, hints: Hints, gaps: bool) -> Data:
    warnings: list[str] = []
    if isinstance(table, Path):
        sheets = formats.sheets_of(table, hints.encoding, hints.sheet)
        sheet, header = headers.search(sheets, response, 1 if gaps else 2, warnings)
        above, header, rows = bodies.split(sheet, header)
    else:
        sheet, above, (header, *rows) = Sheet(lambda: iter(())), [], _rows_of(table)
    used = _named(header, [response, *(inputs or ())])
    rows = stacks.one_table(above, header, rows, response, warnings)
    if sheet.delimiter == ",":
        rows = _with_decimal_commas(header, rows, warnings)
    body = bodies.body_of(header, rows, warnings)
    body = _without_summaries(body, used, warnings)
    if 0 < len(hidden := [i for i, row in enumerate(body.rows) if row.hidden]) < len(body.rows):
        warnings.append(f"hidden or filtered, and so left out: {body.places(hidden)}; show them, or delete them")
        body = _without_summaries(body.without(hidden), used, warnings)
    elif hidden:
        warnings.append("every row is hidden or filtered, and they are read all the same; show them")
    _check_unnamed_cells(header, body, sheet, used[name_of(response)], warnings)
    if inputs is None:
        used |= _other_inputs(header, body, used, warnings)
    if unseen := sheet.hidden_columns() & set(used.values()):
        names = listed(name for name, i in used.items() if i in unseen)
        warnings.append(f"a hidden column is read: {names}; show it, or name the columns that are meant")
    found, numbers = _numbers(body, used, hints.decimal, sheet.delimiter not in (";", "؛"), gaps, warnings)
    return Data(found, found.pop(name_of(response)), numbers, warnings)


def _rows_of(table: object) -> list[Row]:
    if not hasattr(table, "items"):
        raise InputError("must be a file's path, a DataFrame, or a dict of columns", "table")
    columns = [[name, *(cells.tolist() if hasattr(cells, "tolist") else cells)] for name, cells in table.items()]
    if len(set(map(len, columns))) != 1:
        raise InputError("must have columns, all of one length", "table")
    if len(columns[0]) > MAX_ROWS + 1 or len(columns) > MAX_COLUMNS:
        raise InputError(TOO_LARGE)
    rows = [Row(number, list(map(_as_cell, cells))) for number, cells in enumerate(zip(*columns, strict=True))]
    return [row for row in rows if row.filled or not row.number]


def _as_cell(value: object) -> object:
    return value if isinstance(value, str | float | int | np.number) else "" if value is None else str(value)


def _named(header: Row, names: Sequence[str]) -> dict[str, int]:
    """The places of the columns that the user names, under the user's spelling."""
    used: dict[str, int] = {}
    for wanted in names:
        if not (places := find(wanted, header.cells)):
            raise headers.no_column(wanted, header)
        if len(places) > 1 or places[0] in used.values():
            raise InputError(f"{wanted} names two columns, or is given twice; rename or remove one")
        used[name_of(wanted)] = places[0]
    return used


def _with_decimal_commas(header: Row, rows: list[Row], warnings: list[str]) -> list[Row]:
    """In S1,42,1 under sample,su the second comma can only be a decimal one, since no other column has numbers."""
    last = len(header.cells) - 1
    long = [row for row in rows if len(row.cells) > last + 1 and row.cells[-1] != ""]
    if not last or len(long) <= len(rows) / 2 or any(numerals.is_numeral(c) for row in rows for c in row.cells[:last]):
        return rows
    joined = {row.number: ",".join(map(str, row.cells[last:])) for row in long}
    if not all(re.fullmatch(r"-?\d+,\d+", cell) for cell in joined.values()):
        return rows
    warnings.append("the last comma of a row is read as a decimal comma; save the table with ; between its cells")
    return [
        row._replace(cells=[*row.cells[:last], joined[row.number]]) if row.number in joined else row for row in rows
    ]


def _without_summaries(body: Body, used: Mapping[str, int], warnings: list[str]) -> Body:
    if found := summaries.find(body, list(used.values())):
        rows = listed((f"row {body.rows[i].number}{f' ({what})' if what else ''}" for i, what in found.items()), 12)
        if len(found) == len(body.rows):
            raise InputError(f"has only summaries, in {body.places(found)}; give the tests or runs themselves")
        cure = "delete a summary, and number a real test like the rest"
        warnings.append(f"taken for a summary of the other rows, and left out: {rows}; {cure}")
    return body.without(found)


def _check_unnamed_cells(header: Row, body: Body, sheet: Sheet, wanted: int, warnings: list[str]) -> None:
    """In text, a cell beyond the header may have pushed the others along. In a workbook it is a note at the side."""
    width = len(header.cells)
    beyond = [row for row in body.rows if len(row.cells) > width and any(cell != "" for cell in row.cells[width:])]
    if beyond and sheet.delimiter:
        message = f"has {len(beyond[0].cells)} cells, but the header has {width}"
        raise InputError(f"{message}; look for a decimal comma or a stray separator", f"row {beyond[0].number}")
    if beyond := [row for row in beyond if any(map(numerals.is_numeral, filter(None, row.cells[width:])))]:
        warnings.append(f"numbers to the right of the last named column are left out, in {bodies.places(beyond)}")
    unnamed = [i for i in (wanted - 1, wanted + 1) if 0 < i < width and header.cells[i] == ""]
    if (slipped := np.isnan(body.values[:, wanted]) & np.isfinite(body.values[:, unnamed]).any(axis=1)).any():
        where = f"column {name_of(header.cells[wanted])} has no number in {body.places(np.flatnonzero(slipped))}"
        warnings.append(f"{where}, but the unnamed column beside it has; move it, if it slipped")


def _other_inputs(header: Row, body: Body, named: Mapping[str, int], warnings: list[str]) -> dict[str, int]:
    """Every other column of numbers."""
    used: dict[str, int] = {}
    for i, (name, cells) in enumerate(zip(map(name_of, header.cells), body.cells, strict=True)):
        if i in named.values() or all(cell == "" for cell in cells):
            continue
        values = body.values[:, i]
        if _COUNTERS.fullmatch(name) and (values % 1 == 0).all() and len(set(cells)) == len(cells):
            warnings.append(f"column {name or i + 1} is taken to number the rows, and is left out")
        elif not any(numerals.is_numeral(cell) or missing_values.fault_of(cell) for cell in cells):
            if any(re.match(r"[-+($]?[\d.,]+\s*\D{0,8}$", str(cell)) for cell in cells[:20]):
                cure = "keep units in the header, or leave it out with --inputs"
                raise InputError(f"has {str(cells[0])[:40]!r}; {cure}", f"column {name}")
            warnings.append(f"column {name or i + 1} has no numbers, and is left out")
        elif not name or name in used or name in named or "\ufffd" in name:
            cure = "is not UTF-8; give the file's --encoding" if "\ufffd" in name else "needs a name of its own"
            raise InputError(f"{cure}, or leave it out with --inputs", f"column {i + 1}")
        else:
            used[name] = i
    return used


def _numbers(
    body: Body, used: Mapping[str, int], decimal: str | None, points_usual: bool, gaps: bool, warnings: list[str]
) -> tuple[dict[str, np.ndarray], list[int]]:
    """The columns, and their rows' numbers. Without ``gaps``, a row that has a code for a missing value is left out."""
    numbers = [row.number for row in body.rows]
    columns = {name: body.columns[i] for name, i in used.items()}
    missing = {name: np.zeros(len(numbers), bool) for name in used}
    for name, i in used.items() if gaps else ():
        texts, cells = np.flatnonzero(np.isnan(body.values[:, i])).tolist(), columns[name].cells
        if marked := [k for k in texts if missing_values.is_marker(cells[k])]:
            warnings.append(f"column {name} is marked as missing in {body.places(marked)}, and is read as empty there")
        missing[name][marked + [k for k in texts if cells[k] == ""]] = True
    found = numerals.settled(columns, missing, numbers, decimal, points_usual)
    keep = np.ones(len(numbers), bool)
    for name, values in found.items():
        if (coded := missing_values.coded(values)).any():
            codes = listed(f"{code:.10g}" for code in np.unique(values[coded]))
            where = f"column {name} has {codes} in {body.places(np.flatnonzero(coded))}"
            warnings.append(f"{where}, which is taken for a missing value and left out; change it if it is real")
            values[coded], keep = np.nan, keep & (gaps | ~coded)
    if not keep.any():
        raise bodies.no_rows()
    return {name: values[keep] for name, values in found.items()}, np.array(numbers)[keep].tolist()
