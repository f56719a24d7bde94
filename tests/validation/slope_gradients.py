"""Gradients of the searched factor of safety beside differences of whole new searches, on layered slopes.

The median must be within 1%. A single one may be further off, but by no more than a new search that ends in a
neighbouring minimum would explain.
"""

import sys

import numpy as np

import geobeta as gb
import layered
from tolerances import Verdict

STEP = 0.05
NEIGHBOURS = {"circle": 1e-4, "auto": 0.006}
"""The share of the factor by which the ends of two searches may differ."""
KEYS = ["ground[1][0]", "ground[2][0]", "ground[2][1]", "layers[1].top[0][1]", "layers[2].top[1][1]"]
KEYS += ["layers[0].c", "layers[1].c", "layers[0].gamma"]


def compared(model):
    """For each key: the relative error, and the error in the factor that would explain it."""
    problem = gb.Problem({"unused": {"dist": "normal", "mean": 0, "std": 1}}, model=model)
    exact = gb.Space(problem).derivatives(np.zeros(1))
    for key in (f"model.{key}" for key in KEYS):
        ahead, behind = (problem.replace({key: problem.numbers[key] + step}).outputs["fs"] for step in (STEP, -STEP))
        # Below this, the last digits of a search are over 1% of the difference.
        if abs(difference := (ahead - behind) / (2 * STEP)) > 0.002:
            yield abs(exact[key] / difference - 1), abs(exact[key] - difference) * 2 * STEP / ahead


print(
    "| `search` | Gradients | Within 1% | Median error | Worst | Worst, as a share of the factor |\n" + "|---" * 6 + "|"
)
verdict = Verdict()
for search in sys.argv[1:] or NEIGHBOURS:
    errors, jumps = np.transpose(
        [pair for seed in range(200, 210) for pair in compared(layered.draw(seed) | {"search": search})]
    )
    verdict.check(f"Gradients, {search}: the median", np.median(errors), 0.01)
    verdict.check(f"Gradients, {search}: the worst, as a share of the factor", jumps.max(), NEIGHBOURS[search])
    figures = f"{np.mean(errors <= 0.01):.0%} | {np.median(errors):.2%} | {errors.max():.1%} | {jumps.max():.3%}"
    print(f"| `{search}` | {len(errors)} | {figures} |", flush=True)
verdict.exit()
