"""Rows that summarize the others, such as a mean or a total: known by a formula, by a label, or by their numbers.

A label may be in any language, or missing, and a real test may lie at the mean. So the more a row looks like the
others, the less likely to be chance its numbers must be.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geobeta.files.tables import missing_values, row_labels
from geobeta.files.tables.bodies import Body
from geobeta.files.tables.row_labels import Label, Look
from geobeta.files.tables.row_statistics import Reference

_GREATEST_CHANCE = {Look.SAMPLE: 1e-7, Look.PLAIN: 2e-4, Look.APART: 0.06, Look.WORDED: 0.4}
_UNEXPLAINED = {Look.SAMPLE: 1e4, Look.PLAIN: 1e3, Look.APART: 10.0, Look.WORDED: 2.0}
"""How much it counts against a block that one of its rows is no known statistic."""
_FAR = 0.05
"""The chance given to a row with a word for its label, and numbers that no test could have."""
_LONGEST_BLOCK = 12
_MOST_RUNS = 100
_MOST_COLUMNS = 12


class Block(NamedTuple):
    """Some rows, from the one next to the data outwards, and the rows that they may summarize."""

    rows: Sequence[int]
    of: np.ndarray
    is_at_end: bool = True


def find(body: Body, wanted: Sequence[int]) -> dict[int, str]:
    """The summary rows, by their index, each with its label or with what it holds."""
    labels = row_labels.statistic_labels(body.cells, body.values, body.looks)
    values, look = _measurements(body, wanted), body.looks.copy()
    closing = _after_last_gap(body)
    known = _known(body, values, labels, closing)
    look[[i for i in closing if look[i] == Look.PLAIN]] = Look.APART
    look[[*labels, *known]] = Look.WORDED

    found = dict.fromkeys(known, "")
    for _, block in sorted(_judged(values, look, known), key=lambda item: item[0]):
        if not block.keys() & (found.keys() - known):
            found |= block
    for i in range(1, len(look)):  # What goes on from a summary under another label is one too, such as a fractile.
        is_last = i - 1 in found and len(look) - i <= _LONGEST_BLOCK and (look[i:] >= Look.APART).all()
        if is_last or (i - 1 in found and look[i] == Look.WORDED):
            found.setdefault(i, "")
    return {i: labels[i].text if i in labels else found[i] for i in sorted(found)}


def _known(body: Body, values: np.ndarray, labels: Mapping[int, Label], closing: range) -> set[int]:
    """The rows that are summaries whatever their numbers are."""
    look = body.looks
    known = {i for i in closing if look[i] == Look.WORDED}
    known |= {i for i, label in labels.items() if look[i] >= Look.APART or (label.bare and look[i] == Look.PLAIN)}
    if len(known) == 1 and Reference(np.delete(values, min(known), axis=0)).is_run_at_centre(values[min(known)]):
        known.clear()  # A run at the means may well be called "mean".
    if len(body.columns) == 1:  # There, a label can only stand above its number.
        known |= {i + 1 for i in known if np.isnan(values[i, 0]) and i + 1 < len(values)}
    summing = {i for i, row in enumerate(body.rows) if row.summing}
    return known | summing if len(values) - len(summing) >= 3 else known  # or else they are running totals


def _measurements(body: Body, wanted: Sequence[int]) -> np.ndarray:
    """The wanted columns and some other columns of numbers, without codes and absurd values."""
    numeric = [i for i, x in enumerate(body.values.T) if np.isfinite(x).sum() >= 2 and not row_labels.is_counter(x)]
    values = body.values[:, list(dict.fromkeys([*wanted, *numeric]))[:_MOST_COLUMNS]]
    for column in values.T:
        column[missing_values.coded(column) | (abs(column) > 1e30) | ((abs(column) < 1e-30) & (column != 0))] = np.nan
    return values


def _after_last_gap(body: Body) -> range:
    """The few rows that an empty one parts from the rest."""
    gaps, count = np.flatnonzero(body.after_gap[1:]) + 1, len(body.rows)
    return range(gaps[-1] if 0 < len(gaps) < count / 2 and count - gaps[-1] <= _LONGEST_BLOCK else count, count)


def _judged(values: np.ndarray, look: np.ndarray, known: set[int]) -> Iterator[tuple[float, dict[int, str]]]:
    """The blocks that chance does not explain, each with its chance and the statistic in each row."""
    for block in _blocks(look, known):
        if len(block.of) < (2 if look[block.rows[0]] == Look.WORDED else 3):
            continue
        reference, chance, holds = Reference(values[block.of]), 1.0, dict[int, str]()
        for i in block.rows:
            agreements = reference.agreements(values[i], look[i] >= Look.APART)
            if fresh := [item for item in agreements if item.statistic not in holds.values()]:
                chance, holds[i] = chance * fresh[0].chance, fresh[0].statistic
            elif look[i] == Look.WORDED and block.is_at_end and reference.is_far(values[i]):
                chance, holds[i] = chance * _FAR, ""
            elif not holds and look[i] != Look.WORDED:
                break
            else:
                chance, holds[i] = chance * _UNEXPLAINED[look[i]], ""
        if holds and chance < _GREATEST_CHANCE[look[block.rows[0]]] * (1 if block.is_at_end else 0.2):
            yield chance, holds


def _blocks(look: np.ndarray, known: set[int]) -> Iterator[Block]:
    """The first or last few rows; and each run of odd ones, beside the group before it, that after it, and all."""
    rows = np.delete(np.arange(len(look)), list(known))
    for size in range(1, min(_LONGEST_BLOCK, len(rows) - 2) + 1):
        yield Block(rows[-size:].tolist(), rows[:-size])
        yield Block(rows[:size][::-1].tolist(), rows[size:])
    odd = look >= Look.APART
    edges = [0, *(np.flatnonzero(np.diff(odd)) + 1).tolist(), len(odd)]
    runs, ordinary = [np.arange(*pair) for pair in itertools.pairwise(edges)], np.flatnonzero(~odd)
    places = [k for k, run in enumerate(runs) if odd[run[0]] and len(run) <= _LONGEST_BLOCK]
    for k in places[:_MOST_RUNS] if len(places) > 1 or len(runs) > 2 else ():
        is_at_end = k in (0, len(runs) - 1)
        for group in (*runs[max(k - 1, 0) : k], *runs[k + 1 : k + 2], *[ordinary] * is_at_end):
            yield from (Block(runs[k][:size].tolist(), group, is_at_end) for size in {1, len(runs[k])})
