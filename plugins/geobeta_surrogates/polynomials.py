"""Response surfaces by least squares."""

import itertools
from collections.abc import Sequence

import numpy as np

import geobeta as gb


def written(constant: float, coefficients: Sequence[float], terms: Sequence[str]) -> str:
    """A sum of terms as an expression."""
    parts = (
        f" {'-' if value < 0 else '+'} {abs(value):.10g} * {term}"
        for value, term in zip(coefficients, terms, strict=True)
    )
    return f"{constant:.10g}" + "".join(parts)


def least_squares(columns: np.ndarray, y: np.ndarray, cure: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients, a constant first; the fitted values; and each row's prediction from all the others."""
    matrix = np.column_stack([np.ones(len(y)), columns])
    scales = np.linalg.norm(matrix, axis=0) + 1e-300
    left, values, right = np.linalg.svd(matrix / scales, full_matrices=False)
    if len(y) < matrix.shape[1] or values[-1] < 1e-9 * values[0]:
        raise gb.InputError(f"its {len(y)} rows do not determine {matrix.shape[1]} coefficients; {cure}")
    fitted, rest = left @ (left.T @ y), 1 - np.einsum("ij,ij->i", left, left)
    return right.T @ (left.T @ y / values) / scales, fitted, y - (y - fitted) / np.where(rest > 1e-9, rest, np.nan)


def linear(x: np.ndarray, y: np.ndarray, names: Sequence[str]) -> gb.Fitted:
    """A plane, by least squares. It is cross-validated by leaving out one row at a time."""
    centre = x.mean(axis=0)
    found, fitted, held_out = least_squares(x - centre, y, "add rows, or leave out an input that follows from others")
    return gb.Fitted(fitted, held_out, written(found[0] - found[1:] @ centre, found[1:].tolist(), names))


def quadratic(x: np.ndarray, y: np.ndarray, names: Sequence[str], *, interactions: bool = True) -> gb.Fitted:
    """A polynomial of the second degree about the middle of the data, by least squares, with or without products."""
    n = len(names)
    pairs = list(itertools.combinations_with_replacement(range(n), 2)) if interactions else [(i, i) for i in range(n)]
    if len(pairs) > 1000 or len(pairs) * len(y) > 1e8:
        raise gb.InputError(
            f"{len(pairs):,} products on {len(y):,} rows are beyond the limit; set interactions = false"
        )
    # The centre is rounded to a hundredth of the spread, so that the formula reads well and is still exact.
    centre = np.array([round(float(column.mean()), 2 - int(np.floor(np.log10(column.std())))) for column in x.T])
    z = x - centre
    shifted = [
        name if c == 0 else f"({name} {'-' if c > 0 else '+'} {abs(c):.15g})"
        for name, c in zip(names, centre, strict=True)
    ]
    terms = shifted + [f"{shifted[i]}^2" if i == j else f"{shifted[i]} * {shifted[j]}" for i, j in pairs]
    cure = "each input needs three or more levels, as in a composite design. Add rows, or fit linear"
    found, fitted, held_out = least_squares(np.column_stack([z, *(z[:, i] * z[:, j] for i, j in pairs)]), y, cure)
    return gb.Fitted(fitted, held_out, written(found[0], found[1:].tolist(), terms))
