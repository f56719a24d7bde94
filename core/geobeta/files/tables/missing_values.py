"""What laboratories write where a test has no result."""

import re

import numpy as np

_MARKER = re.compile(
    r"(?i)#?n[./]?a\.?|#nv|n[./]?[dtr]\.?|k\.? ?a\.?|nan|null|none|missing|no data|not (tested|measured|available)"
    r"|н[./]д\.?|[-–—−_.*?/]{1,4}"
)
_BOUND = re.compile(r"[<>≤≥＜＞]=?\s*[-−]?[.,]?\d")
_ERROR = re.compile(r"#[^\W\d_]+(/0)?[!?]|#[¡¿].+|#+|Err:\d+")
_FORMULA = re.compile(r"=[\w($'+-]")

_NINES = [10.0**digits - 1 for digits in range(3, 10)]
_RARE = [-32768, -999.25, -8888, -7777, *(-nines for nines in _NINES), *_NINES[1:]]
_RARE += [round(sign * (nines + part), 3) for sign in (1, -1) for nines in _NINES[:3] for part in (0.9, 0.99, 0.999)]
_COMMON = [0, -1, -9, -99, -99.9, -99.99, -888, -777, 99, 99.9, 99.99, 999]
"""Codes that a real test also gives now and then."""


def is_marker(cell: object) -> bool:
    return isinstance(cell, str) and bool(_MARKER.fullmatch(cell))


def is_formula(cell: object) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell))


def fault_of(cell: object) -> str | None:
    """For a cell that stands for a number but does not give it: why not, and the cure."""
    if is_formula(cell):
        return "is a formula without a stored value; open the file in a spreadsheet program, and save it"
    if isinstance(cell, str) and _BOUND.match(cell):
        return "is a bound, not a value, and to leave it out would bias the rest; put a number in its place"
    if isinstance(cell, str) and _ERROR.fullmatch(cell):
        return "is a spreadsheet's error; mend its formula, or empty the cell"
    return None


def coded(values: np.ndarray) -> np.ndarray:
    """Where a number such as -999 stands for no result. It does only if it lies far from the column's other numbers."""
    found = np.zeros(len(values), bool)
    suspect = np.isin(values, [*_RARE, *_COMMON])
    suspect |= abs(values) >= 1e30
    others = np.unique(values[~suspect & np.isfinite(values)])
    for code in np.unique(values[suspect]) if len(others) else ():
        low, high = others[0], others[-1]
        gap = max(low - code, code - high)
        if code <= -99 and low >= 0:
            far = code in _RARE or len(others) >= 2
        elif code in _COMMON:
            far = len(others) >= 4 and gap > max(5 * (high - low), abs(code) / 2)
        else:
            far = len(others) >= 2 and gap > max(high - low, abs(code) / 4)
        found |= far & (values == code)
    return found
