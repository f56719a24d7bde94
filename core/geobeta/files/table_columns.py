"""Finding the named columns of numbers in a table, however it was saved."""

import itertools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geobeta.base import InputError, listed, naming, unknown
from geobeta.files import numerals, table_formats
from geobeta.files.table_formats import MAX_COLUMNS, MAX_ROWS, Sheet

_SEARCHED = 60
"""Rows in which the header is looked for."""
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#)")
_COUNTERS = re.compile(
    r"(?i)|_?\d*|run|runs|id|no|nr|row|case|index|sr_no|s_no|(run|case|row|model)_(no|id|number)|unnamed_\d+|ردیف"
)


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


def name_of(header: object) -> str:
    """A header as a name that an expression can use: without its unit, and with _ for anything else."""
    text = unicodedata.normalize("NFKC", str(header))
    text = re.sub(r"(?<=.)\s*(\(.*\)|\[.*\]|,\s.*)", "", text, flags=re.DOTALL)
    name = re.sub(r"[^\w\ufffd]+", "_", re.sub("['′’\u200e\u200f\ufeff]", "", text)).strip("_")
    return f"_{name}" if name[:1].isdigit() else name


def find(wanted: str, names: Sequence[str]) -> list[int]:
    """The places of a name; or, if it is not there as written, of the same in other letter case."""
    wanted = name_of(wanted)
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if name.casefold() == wanted.casefold()]


def read_data(table: object, response: str, inputs: Sequence[str] | None, hints: Hints, gaps: bool = False) -> Data:
    """``table`` is a file's path, or columns by name such as a DataFrame."""
    if isinstance(table, Path):
        chosen, start = _header(table_formats.sheets_of(table, hints.encoding, hints.sheet), response, 1 if gaps else 2)
        rows = list(itertools.islice(chosen.rows(), start, start + MAX_ROWS + 2))
        points_usual = chosen.delimiter in ",\t |"
    elif hasattr(table, "items"):
        columns = [[name, *(cells.tolist() if hasattr(cells, "tolist") else cells)] for name, cells in table.items()]
        if len(set(map(len, columns))) != 1:
            raise InputError("must have columns, all of one length", "table")
        rows, points_usual = list(enumerate(map(list, zip(*columns, strict=True)))), True
    else:
        raise InputError("must be a file's path, a DataFrame, or a dict of columns", "table")
    header = list(rows[0][1])
    if len(rows) > MAX_ROWS + 1 or sum(cell != "" for cell in header) > MAX_COLUMNS:
        raise InputError(f"is larger than the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS} columns; shorten it")
    warnings: list[str] = []
    numbers, body = _body(header, rows[1:], warnings)
    columns = list(map(list, zip(*body, strict=True)))
    used = _choose([name_of(cell) for cell in header], columns, response, inputs, warnings)
    empty = {name: np.array([gaps and cell == "" for cell in columns[i]]) for name, i in used.items()}
    cells = {name: [0.0 if gaps and cell == "" else cell for cell in columns[i]] for name, i in used.items()}
    found = numerals.read_columns(cells, numbers, hints.decimal, points_usual)
    found = {name: np.where(empty[name], np.nan, column) for name, column in found.items()}
    return Data(found, found.pop(name_of(response)), numbers, warnings)


def read_columns(
    path: Path,
    names: Sequence[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Some columns of a CSV, TSV or xlsx file, read as ``fit`` reads them, and warnings. An empty cell is NaN."""
    with naming(str(path)):
        data = read_data(Path(path), names[0], names[1:], Hints(decimal, encoding, sheet), gaps=True)
    columns = dict(zip(names, (data.response, *data.inputs.values()), strict=True))
    return columns, [f"{Path(path).name}: {warning}" for warning in data.warnings]


def _header(readings: Sequence[Sheet], response: str, least: int) -> tuple[Sheet, int]:
    """The reading and the row that name the response, among at ``least`` so many, with the most numbers after it."""
    found, seen = [], []
    for reading in readings:
        head = [cells for _, cells in itertools.islice(reading.rows(), _SEARCHED + 20)]
        counts = [sum(map(numerals.is_numeral, cells[:MAX_COLUMNS])) for cells in head]
        for i, cells in enumerate(head[:_SEARCHED]):
            names = [name_of(cell) for cell in cells[:MAX_COLUMNS] if cell != ""]
            following = next((k for k in range(i + 1, len(head)) if counts[k] >= least), None)
            if len(names) >= least and counts[i] < len(names):
                width = 0 if following is None else sum(cell != "" for cell in head[following])
                # Of a title and a header that both have the name, the header is the one as wide as the data.
                score = (following is not None, reading.delimiter != " ", abs(len(names) - width) <= 1, len(names), -i)
                seen.append((score, names))
                found += [(score, reading, i)] if find(response, names) else []
    if not found:
        if not seen:
            raise InputError("has no row of column names with numbers under it; add one")
        names = max(seen)[1]
        cure = " The file is not UTF-8; give its --encoding." if "\ufffd" in "".join(names) else ""
        raise InputError(unknown("column", response, names) + cure, "response")
    if len(worksheets := dict.fromkeys(reading.name for score, reading, _ in found if score[0])) > 1:
        raise InputError(f"has {response} on the sheets {listed(worksheets)}; choose one with --sheet")
    return max(found, key=lambda item: item[0])[1:]


def _body(
    header: list[object], rows: list[tuple[int, list[object]]], warnings: list[str]
) -> tuple[list[int], list[list[object]]]:
    """The rows of data, without empty ones, comments, a row of units, repeated headers and closing notes."""
    rows = [(n, cells) for n, cells in rows if any(cell != "" for cell in cells) and cells != header]
    while rows and not any(map(numerals.is_numeral, rows[0][1])) and len(warnings) < 2:
        warnings.append(f"row {rows.pop(0)[0]} has no number, and is taken for units or a comment")
    while rows and sum(cell != "" for cell in rows[-1][1]) == 1 and not any(map(numerals.is_numeral, rows[-1][1])):
        warnings.append(f"row {rows.pop()[0]} is taken for a note, and left out")
    if commented := [n for n, cells in rows if isinstance(cells[0], str) and _COMMENT.match(cells[0])]:
        warnings.append(f"rows that start with # are left out: {listed(map(str, commented), 5)}")
        rows = [row for row in rows if row[0] not in set(commented)]
    if not rows:
        raise InputError("has no rows of numbers under its header; add them")
    for number, cells in rows:
        if len(cells) != len(header):
            if any(cell != "" for cell in cells[len(header) :]):
                cure = "look for a decimal comma or a stray separator"
                message = f"has {len(cells)} cells, but the header has {len(header)}; {cure}"
                raise InputError(message, f"row {number}")
            cells[:] = (cells + [""] * len(header))[: len(header)]
    return [n for n, _ in rows], [cells for _, cells in rows]


def _choose(
    names: list[str], columns: list[list[object]], response: str, inputs: Sequence[str] | None, warnings: list[str]
) -> Mapping[str, int]:
    """The columns to read, the response first. Those named by the user keep the user's spelling."""
    used: dict[str, int] = {}
    for wanted in [response, *(inputs or ())]:
        places = find(wanted, names)
        if len(places) != 1 or places[0] in used.values():
            twice = f"{wanted} names two columns, or is given twice; rename or remove one"
            raise InputError(twice if places else unknown("column", wanted, [name for name in names if name]))
        used[name_of(wanted)] = places[0]
    for i, (name, cells) in enumerate(zip(names, columns, strict=True) if inputs is None else ()):
        if i in used.values() or all(cell == "" for cell in cells):
            continue
        whole = ((v := numerals.value_of(cell, ".")) is not None and v.is_integer() for cell in cells)
        if _COUNTERS.fullmatch(name) and all(whole) and len(set(cells)) == len(cells):
            warnings.append(f"column {name or i + 1} is taken to number the rows, and is left out")
        elif not any(map(numerals.is_numeral, cells)):
            if any(re.match(r"[-+($]?[\d.,]+\s*\D{0,8}$", str(cell)) for cell in cells[:20]):
                cure = "keep units in the header, or leave it out with --inputs"
                raise InputError(f"has {str(cells[0])[:40]!r}; {cure}", f"column {name}")
            warnings.append(f"column {name or i + 1} has no numbers, and is left out")
        elif not name or name in used or "\ufffd" in name:
            cure = "is not UTF-8; give the file's --encoding" if "\ufffd" in name else "needs a name of its own"
            raise InputError(f"{cure}, or leave it out with --inputs", f"column {i + 1}")
        else:
            used[name] = i
    return used
