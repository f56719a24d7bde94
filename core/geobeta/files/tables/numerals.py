"""Numbers as people write them in tables. Where a column could be read in two ways, neither is chosen."""

import itertools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geobeta.base import InputError
from geobeta.files.tables import missing_values
from geobeta.files.tables.cells import Quoting

_PIECE = 1000
_MARKS: dict[int, str | None] = dict.fromkeys(map(ord, "\u200b\u200c\u200e\u200f\u202a\u202b\u202c\u061c\ufeff"))
_MARKS |= dict.fromkeys(map(ord, "−–‐"), "-")
_MARKS |= {ord("٬"): " ", ord("’"): " ", ord("'"): " ", ord("،"): ","}
_MARKS |= {zero + digit: str(digit) for zero in (0x660, 0x6F0) for digit in range(10)}
_EASTERN = re.compile("[\u0660-\u0669\u06f0-\u06f9]")
_SIMPLE = re.compile(r"[-+0-9.eE\n]*")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+")
_WHOLE = r"[1-9][0-9]{0,2}(?:[ GROUP][0-9]{3})+|[0-9]+|(?=[MARK][0-9])"
_NUMBER = rf"[-+]?(?:{_WHOLE})(?:[MARK][0-9]*)?(?:[eE][-+]?[0-9]+)?"
_PATTERNS = {pair[0]: re.compile(_NUMBER.replace("MARK", pair[0]).replace("GROUP", pair[1])) for pair in (".,", ",.")}


def value_of(cell: object, mark: str) -> float | None:
    """The number in a cell, if the decimal mark is ``mark``. Persian marks mean the same in either case."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float | np.number) and not isinstance(cell, bool) else None
    if not cell.isascii() or "'" in cell:
        slash = mark if _EASTERN.search(cell) else "/"
        # Only spaces and full-width forms are normalized, or 10² would become 102.
        cell = "".join(unicodedata.normalize("NFKC", c) if c.isspace() or c >= "\uff00" else c for c in cell)
        cell = cell.replace("٫", mark).replace("/", slash).translate(_MARKS)
    cell = cell.strip().removeprefix('="').removesuffix('"')
    if not _PATTERNS[mark].fullmatch(cell):
        return None
    return float(re.sub(rf"[^-+0-9eE{mark}]", "", cell).replace(",", "."))


def is_numeral(cell: object) -> bool:
    return any(value_of(cell, mark) is not None for mark in ".,")


class Column(NamedTuple):
    """Cells, and their numbers by each decimal mark, with NaN where a cell does not fit it."""

    cells: Sequence[object]
    by_mark: Mapping[str, np.ndarray]

    def likeliest(self) -> np.ndarray:
        """By the mark that fits most cells, or else by the other. It is good for a first look at a table."""
        first, other = sorted(self.by_mark.values(), key=lambda values: -np.isfinite(values).sum())
        values = np.where(np.isnan(first), other, first)
        return np.where(np.isfinite(values), values, np.nan)

    def only(self, keep: np.ndarray) -> "Column":
        cells = list(itertools.compress(self.cells, keep.tolist()))
        return Column(cells, {mark: values[keep] for mark, values in self.by_mark.items()})


def column_of(cells: Sequence[object]) -> Column:
    # In pieces, so that one odd cell does not make all of a long column go the slow way.
    pieces = [_by_mark(cells[start : start + _PIECE]) for start in range(0, len(cells) or 1, _PIECE)]
    return Column(cells, {mark: np.concatenate([piece[mark] for piece in pieces]) for mark in ".,"})


def _by_mark(cells: Sequence[object]) -> dict[str, np.ndarray]:
    if all(type(cell) is float for cell in cells):
        return dict.fromkeys(".,", np.array(cells, float))
    texts = [cell for cell in cells if type(cell) is str]
    if len(texts) == len(cells) and _SIMPLE.fullmatch(joined := "\n".join(texts)):
        try:
            plain = np.array(texts, float)
        except ValueError:
            pass
        else:
            dotted = "." in joined
            if not dotted or not all(_GROUPED.fullmatch(cell) for cell in texts if "." in cell):
                return {".": plain, ",": np.full(len(cells), np.nan) if dotted else plain}
    known = {mark: {text: value_of(text, mark) for text in set(texts)} for mark in ".,"}
    return {
        mark: np.array([values[cell] if type(cell) is str else value_of(cell, mark) for cell in cells], float)
        for mark, values in known.items()
    }


def settled(
    columns: Mapping[str, Column],
    missing: Mapping[str, np.ndarray],
    rows: Sequence[int],
    decimal: str | None,
    points_usual: bool,
) -> dict[str, np.ndarray]:
    """Every cell that is not ``missing`` as a number. A column that fits both marks, as 1,250 does, follows the others.

    If none fits only one, a point is a decimal point only where ``points_usual`` says that it has no other use.
    """
    fits = {
        name: {mark: np.isfinite(column.by_mark[mark]) | missing[name] for mark in decimal or ".,"}
        for name, column in columns.items()
    }
    fitting = {name: [mark for mark, fit in by_mark.items() if fit.all()] for name, by_mark in fits.items()}
    certain = {marks[0] for marks in fitting.values() if len(marks) == 1}
    found = {}
    for name, marks in fitting.items():
        cells, both = columns[name]
        if not marks:
            likely = max(fits[name], key=lambda mark: fits[name][mark].sum())
            index = int(np.argmin(fits[name][likely]))
            is_other = is_numeral(cells[index]) and not np.isinf(both[likely][index])
            raise _unreadable(cells[index], is_other, f"row {rows[index]}, column {name}")
        if len(marks) == 2 and (differ := (both["."] != both[","]) & ~missing[name]).any():
            commas = any("," in cell for column in columns.values() for cell in column.cells if isinstance(cell, str))
            if len(certain) != 1 and (commas or not points_usual):
                index = int(np.argmax(differ))
                message = f"{cells[index]!r} could be {both['.'][index]:g} or {both[','][index]:g}"
                cure = "say whether the decimal is a point or a comma (--decimal)"
                raise InputError(f"{message}; {cure}", f"row {rows[index]}, column {name}")
            marks = list(certain) or ["."]
        found[name] = both[marks[0]].copy()
    return found


def _unreadable(cell: object, has_other_mark: bool, place: str) -> InputError:
    if cell is None or cell == "":
        return InputError("is empty; fill it in, or delete the row", place)
    cause = "has another decimal mark than the rest" if has_other_mark else "is not a finite number"
    fault = missing_values.fault_of(cell) or f"{cause}; correct it, or delete the row"
    return Quoting(f"{str(cell)[:40]!r} {fault}", place, discreet=fault)
