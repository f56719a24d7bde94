"""The cells of an xlsx workbook (ECMA-376, part 1, chapter 18).

openpyxl's own reader is not used. When it streams it shows neither hidden rows nor a formula beside its value, and it
always builds every style and string, and every empty cell up to the last that has a format.
"""

import functools
import itertools
import posixpath
import re
from collections.abc import Iterator

from geobeta.base import InputError
from geobeta.files.tables.cells import MAX_COLUMNS, Row, Sheet
from geobeta.files.tables.workbook_archive import Archive, undamaged

MAX_SHEETS = 1000
_LONGEST_TEXT = 255
_TRUE = ("1", "true")
_EMPTY_CELLS = re.compile(rb'<c r="[^<>]*+(?<=/)>(?=<c r="|</row>)')
_EMPTY_ROWS = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|></row>)(?=<row r=")')
_STORED_RESULT = re.compile(rb"f><(?:\w+:)?v>(?!0<)[^<]")
_RANGE = re.compile(r"(?<![!\w$])\$?([A-Z]{1,3})\$?([0-9]+):\$?\1\$?([0-9]+)")
_STATISTIC = re.compile(
    r"(?i)\b(AVERAGE|GEOMEAN|HARMEAN|TRIMMEAN|MEDIAN|MODE|STDEV|VAR|MIN|MAX|COUNT|SUM|SUBTOTAL|AGGREGATE|PERCENTILE|QUARTILE)"
)
_TOTALS_ROW = re.compile(r"SUBTOTAL\([0-9]+,\w*\[[^@\[]")


def sheets(data: bytes) -> list[Sheet]:
    with undamaged():
        return _Workbook(Archive(data)).sheets


class _Workbook:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        main = dict(self._related("").values())["officeDocument"]
        related = self._related(main)
        self._parts = {kind: part for kind, part in related.values() if kind in ("sharedStrings", "styles")}
        self._asks_to_be_calculated = False
        self._strings, self._unread_strings = list[str](), self._shared_strings()
        self.sheets: list[Sheet] = []
        worksheets = []
        for name, attributes, _ in archive.read(main):
            if name == "calcPr":
                self._asks_to_be_calculated = attributes.get("fullCalcOnLoad") in _TRUE
            elif name == "sheet":
                link = next((value for key, value in attributes.items() if key.endswith(":id")), "")
                kind, part = related.get(link, ("", ""))
                if kind == "worksheet":
                    rows, columns = functools.partial(self._rows, part), functools.partial(self._hidden_columns, part)
                    hidden = attributes.get("state", "visible") != "visible"
                    self.sheets.append(Sheet(rows, "", _short(attributes["name"]), hidden, columns))
                    worksheets.append(part)
        if len(worksheets) > MAX_SHEETS:
            raise InputError(f"has more than the limit of {MAX_SHEETS:,} sheets; save the table alone")
        self._parts = {kind: part for kind, part in self._parts.items() if part in archive}
        archive.admit([*worksheets, *self._parts.values()])

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the place of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        return {
            link["Id"]: (
                link["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for tag, link, _ in self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
        }

    def _shared_strings(self) -> Iterator[str]:
        runs: list[str] = []
        for name, _, text in self._archive.elements(self._parts["sharedStrings"]):
            if name == "t":
                runs.append(text)
            elif name == "rPh":  # a guide to pronouncing the text, which is no part of it
                del runs[-1:]
            elif name == "si":
                yield _short("".join(runs))
                runs.clear()

    def _string(self, index: int) -> str:
        """They are read only as far as they are needed."""
        self._strings += itertools.islice(self._unread_strings, max(index + 1 - len(self._strings), 0))
        return self._strings[index]

    @functools.cached_property
    def _date_styles(self) -> set[str]:
        """A date is stored as a number, and only its style tells it from one."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        codes, used = {str(key): code for key, code in BUILTIN_FORMATS.items()}, []
        for name, attributes, _ in self._archive.elements(self._parts["styles"]) if "styles" in self._parts else ():
            if name == "numFmt":
                codes[attributes["numFmtId"]] = _short(attributes["formatCode"])
            elif name == "xf":
                used.append(attributes.get("numFmtId", "0"))
            elif name == "cellStyleXfs":
                used.clear()
            elif name == "cellXfs":
                break
        dates = {key for key in set(used) if is_date_format(codes.get(key))}
        return {str(style) for style, key in enumerate(used) if key in dates}

    def _hidden_columns(self, part: str) -> set[int]:
        hidden: set[int] = set()
        with undamaged():
            for name, attributes, _ in itertools.islice(self._archive.elements(part), 4 * MAX_COLUMNS):
                if name == "col" and _is_hidden(attributes, "width"):
                    hidden.update(range(MAX_COLUMNS)[int(attributes["min"]) - 1 : int(attributes["max"])])
        return hidden

    def _rows(self, part: str) -> Iterator[Row]:
        with undamaged():
            # Some programs that cannot calculate store 0 for every formula, and ask Excel to do it on opening.
            stale = self._asks_to_be_calculated and not any(map(_STORED_RESULT.search, self._archive.chunks(part)))
            shared: dict[str | None, tuple[str, bool]] = {}
            cells: list[object] = []
            number, column, summing = 0, -1, False
            stored, formula, sharing = "", None, None
            for name, attributes, text in self._archive.elements(part, _without_empty_cells):
                if name == "v" or name == "t":
                    stored += text[: _LONGEST_TEXT + 1 - len(stored)]
                elif name == "f":
                    formula, sharing = _short(text), attributes.get("si")
                elif name == "c":
                    column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else column + 1
                    cell = self._value(stored, attributes) if stored else ""
                    if formula is not None:
                        if formula:  # A formula that was filled across or down is written out only once.
                            shared[sharing] = formula, _sums_up(formula, column)
                        formula, sums = shared.get(sharing, ("formula", False))
                        summing |= sums
                        if (stale and cell == 0) or (not stored and attributes.get("t") != "str"):
                            cell = f"={formula}"
                    if cell != "" and len(cells) <= column <= MAX_COLUMNS:
                        cells += [""] * (column - len(cells))
                        cells.append(cell)
                    elif cell != "" and column < len(cells):
                        cells[column] = cell
                    stored, formula = "", None
                elif name == "row":
                    number = int(attributes.get("r", number + 1))
                    if cells:
                        yield Row(number, cells, _is_hidden(attributes, "ht"), summing)
                    cells, column, summing = [], -1, False

    def _value(self, stored: str, attributes: dict[str, str]) -> object:
        kind = attributes.get("t", "n")
        if kind == "s":
            return self._string(int(stored))
        if kind == "b":
            return stored in _TRUE
        if kind != "n":
            return _short(stored)
        if "s" in attributes and attributes["s"] in self._date_styles:
            return f"a date or time ({stored})"
        return int(stored) if stored.isdigit() else float(stored)


def _without_empty_cells(chunk: bytes) -> bytes:
    """Formatted but empty cells and rows come by the million. Each goes only if the next one states its own place."""
    return _EMPTY_ROWS.sub(b"", _EMPTY_CELLS.sub(b"", chunk))


def _short(text: str) -> str:
    text = text.strip()
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in _TRUE or attributes.get(size) in ("0", "0.0")


@functools.lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    """From 0 for A."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(letters)
    return functools.reduce(lambda total, letter: 26 * total + ord(letter) - ord("A") + 1, letters.upper(), 0) - 1


def _sums_up(formula: str, column: int) -> bool:
    """Whether it is a statistic of several rows of its own column. The mean of a specimen's three readings is not."""
    own = any(_column(letters) == column and first != last for letters, first, last in _RANGE.findall(formula))
    return bool(_STATISTIC.search(formula) if own else _TOTALS_ROW.match(formula))
