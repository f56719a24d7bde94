"""Finding a table's header among titles, sheets and the ways to split a text."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from geobeta.base import InputError, listed, shown, unknown
from geobeta.files.tables.cells import MAX_COLUMNS, Quoting, Row, Sheet
from geobeta.files.tables.missing_values import is_formula
from geobeta.files.tables.numerals import is_numeral

_SEARCHED = 60
"""Rows in which the header is looked for."""
_FOLLOWING = 20
_UNIT = re.compile(r"(?i)[kMG]Pa|[кМ]Па|kN/m.?|[%°]|deg")


class Score(NamedTuple):
    """How much a row looks like a header, with the weightiest sign first."""

    has_numbers_under: bool
    is_visible: bool
    is_as_wide: bool
    spans_them: bool
    is_delimited: bool
    is_all_text: bool
    names: int
    earliness: int


class Header(NamedTuple):
    score: Score
    sheet: Sheet
    row: Row
    first_data: int | None


@functools.lru_cache(maxsize=4096, typed=True)
def name_of(header: object) -> str:
    """A header as a name that an expression can use: without its unit, and with _ for anything else."""
    text = unicodedata.normalize("NFKC", str(header)[:300])
    text = re.sub(r"(?<=.)\s*(\(.*\)|\[.*\]|,\s.*)", "", text, flags=re.DOTALL)
    name = re.sub(r"[^\w\ufffd]+", "_", re.sub("['′’\u200e\u200f\ufeff]", "", text)).strip("_")
    return f"_{name}" if name[:1].isdigit() else name


def find(wanted: str, cells: Sequence[object]) -> list[int]:
    """The places of a name; or, if it is not there as written, of the same in other letter case."""
    wanted, names = name_of(wanted), list(map(name_of, cells))
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if name.casefold() == wanted.casefold()]


def no_column(wanted: str, header: Row, key: str = "") -> Quoting:
    names = [name for name in map(name_of, header.cells[:MAX_COLUMNS]) if name]
    cure = " The file is not UTF-8; give its encoding (--encoding)." if "\ufffd" in "".join(names) else ""
    return Quoting(unknown("column", wanted, names) + cure, key, discreet=_no_such(wanted))


def _no_such(wanted: str) -> str:
    return f"has no column {shown(wanted)} with numbers under it"


def search(sheets: Sequence[Sheet], wanted: str, least: int, warnings: list[str]) -> tuple[Sheet, Row]:
    """The row that names the wanted column, among at ``least`` so many, and looks most like a header."""
    seen = [header for sheet in sheets for header in _candidates(sheet, least)]
    if not seen:
        raise InputError("has no row of column names with numbers under it; add one")
    if not (found := [header for header in seen if find(wanted, header.row.filled[:MAX_COLUMNS])]):
        raise no_column(wanted, max(seen, key=lambda header: header.score).row, "response")
    best = max(found, key=lambda header: header.score)
    best = max((other for other in found if _is_title_of(best, other)), key=lambda other: other.score, default=best)
    holding = {header.sheet.name: header.sheet.hidden for header in found if header.score.has_numbers_under}
    cure = "choose one as the sheet (--sheet)"
    if len(rivals := [name for name, hidden in holding.items() if hidden == best.sheet.hidden]) > 1:
        message = f"has {wanted} on the sheets {listed(rivals)}; {cure}"
        raise Quoting(message, discreet=f"has {wanted} on several sheets; {cure}")
    if len(sheets) > 1 and (hidden := [name for name, hidden in holding.items() if hidden]):
        fate = "it is read all the same" if best.sheet.hidden else f"only the sheet {best.sheet.name} is read"
        warnings.append(f"{wanted} is on the hidden sheet {listed(hidden)}, and {fate}; {cure}")
    return best.sheet, best.row


def _candidates(sheet: Sheet, least: int) -> Iterator[Header]:
    head = list(itertools.islice(sheet.rows(), _SEARCHED + _FOLLOWING))
    filled = [row.filled[: MAX_COLUMNS + 1] for row in head]
    counts = [sum(is_numeral(cell) or is_formula(cell) for cell in cells) for cells in filled]
    for i, names in enumerate(filled[:_SEARCHED]):
        if len(names) < least or counts[i] == len(names):
            continue
        below = [k for k in range(i + 1, len(head)) if counts[k] >= least][:_FOLLOWING]
        widths = [len(filled[k]) for k in below]
        usual = sorted(widths)[3 * len(widths) // 4] if widths else 0
        # Of a title and a header that both have the name, the header is the one as wide as the data.
        is_as_wide = any(abs(len(names) - width) <= 1 for width in (*widths[:1], usual))
        if sheet.spaced:
            spans = usual == len(names)
        elif _is_one_name(head[i], sheet):
            spans = max(widths, default=1) == 1  # so that it is not split at the decimal commas under it
        else:
            spans = usual <= len(head[i].cells)
        score = Score(bool(below), not sheet.hidden, is_as_wide, spans, not sheet.spaced, not counts[i], len(names), -i)
        yield Header(score, sheet, head[i], head[below[0]].number if below else None)


def _is_one_name(row: Row, sheet: Sheet) -> bool:
    """As su is, and "su, kPa" too."""
    return len(row.cells) == 1 or (
        sheet.delimiter == "," and len(row.cells) == 2 and bool(_UNIT.fullmatch(str(row.cells[1])))
    )


def _is_title_of(header: Header, other: Header) -> bool:
    """Whether a row with more names comes between it and its numbers."""
    is_between = other.row.number > header.row.number and other.first_data == header.first_data
    is_comparable = (other.sheet.name, other.sheet.spaced) == (header.sheet.name, header.sheet.spaced)
    return is_comparable and is_between and other.score.names > header.score.names
