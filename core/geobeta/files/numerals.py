"""Numbers as people write them in tables. Where a column could be read in two ways, neither is chosen."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from geobeta.base import InputError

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


def _readings(cells: Sequence[object]) -> dict[str, np.ndarray]:
    """The column by each decimal mark, with NaN where a cell does not fit it."""
    texts = [cell for cell in cells if type(cell) is str]
    if len(texts) == len(cells) and _SIMPLE.fullmatch("\n".join(texts)):
        try:
            plain = np.array(texts, float)
        except ValueError:
            pass
        else:
            dotted = [cell for cell in texts if "." in cell]
            if not dotted or not all(map(_GROUPED.fullmatch, dotted)):
                return {".": plain, ",": np.full(len(cells), np.nan) if dotted else plain}
    known = {mark: {cell: value_of(cell, mark) for cell in set(cells)} for mark in ".,"}
    return {mark: np.array([values[cell] for cell in cells], float) for mark, values in known.items()}


def read_columns(
    columns: Mapping[str, Sequence[object]], rows: Sequence[int], decimal: str | None, points_usual: bool
) -> dict[str, np.ndarray]:
    """A column whose cells fit both marks, such as 1,250, follows the columns that fit only one.

    If none does, a point is a decimal point only where ``points_usual`` says that such a file has no other use for it.
    """
    readings = {name: _readings(cells) for name, cells in columns.items()}
    fitting = {name: [m for m in decimal or ".," if np.isfinite(both[m]).all()] for name, both in readings.items()}
    settled = {marks[0] for marks in fitting.values() if len(marks) == 1}
    commas = any("," in cell for cells in columns.values() for cell in cells if isinstance(cell, str))
    found = {}
    for name, marks in fitting.items():
        both = readings[name]
        if not marks:
            likely = max(decimal or ".,", key=lambda mark: np.isfinite(both[mark]).sum())
            index = int(np.argmin(np.isfinite(both[likely])))
            cell = columns[name][index]
            is_other = is_numeral(cell) and not np.isinf(both[likely][index])
            cause = "has another decimal mark than the rest" if is_other else "is not a finite number"
            message = "is empty; fill it in" if cell in ("", None) else f"{str(cell)[:40]!r} {cause}; correct it"
            raise InputError(f"{message}, or delete the row", f"row {rows[index]}, column {name}")
        if len(marks) == 2 and (differ := both["."] != both[","]).any():
            if len(settled) != 1 and (commas or not points_usual):
                index = int(np.argmax(differ))
                message = f"{columns[name][index]!r} could be {both['.'][index]:g} or {both[','][index]:g}"
                cure = "say which with --decimal point or --decimal comma"
                raise InputError(f"{message}; {cure}", f"row {rows[index]}, column {name}")
            marks = list(settled) or ["."]
        found[name] = both[marks[0]]
    return found
