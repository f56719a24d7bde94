"""Counting the points of a sample at which a condition breaks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tally:
    """The weight of the points that break each condition, then of those without a value. Tallies add up.

    ``failed`` counts the unweighted points that fail and break each of those, and lastly all that fail.
    """

    total: float
    weights: np.ndarray
    examples: Mapping[int, np.ndarray]
    failed: np.ndarray

    def __add__(self, other: "Tally") -> "Tally":
        examples = {**other.examples, **self.examples}
        return Tally(self.total + other.total, self.weights + other.weights, examples, self.failed + other.failed)

    def where(self, index: int, of: str) -> str:
        """In what share of the points one condition breaks, in words."""
        share = self.weights[index] / self.total
        # Pf rests on the failures, where a rare breach may be the rule.
        if self.failed[-1] >= 10 and (among := self.failed[index] / self.failed[-1]) > max(1.5 * share, 0.01):
            return f"in {_percent(share)} {of} and {_percent(among)} of the failures"
        return f"in {_percent(share)} {of}"


def tally_of(u: np.ndarray, g: np.ndarray, holds: np.ndarray, weights: np.ndarray | None) -> Tally:
    flags = [*(~row if row.size and not row.all() else None for row in holds), np.isnan(g)]
    sums, examples, failed = np.zeros(len(flags)), {}, np.zeros(len(flags) + 1)
    fails = np.flatnonzero(~(g > 0)) if weights is None else np.zeros(0, int)
    failed[-1] = len(fails)
    for i, flag in enumerate(flags):
        if flag is not None and flag.any():
            sums[i] = np.count_nonzero(flag) if weights is None else weights[flag].sum()
            examples[i] = u[np.argmax(flag if weights is None else flag * weights)].copy()
            failed[i] = np.count_nonzero(flag[fails])
    return Tally(len(u) if weights is None else float(weights.sum()), sums, examples, failed)


def _percent(share: float) -> str:
    return f"{100 * share:.{3 if share > 0.1 else 2}g}%"
