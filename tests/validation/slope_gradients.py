"""Gradients of the searched factor of safety beside differences of whole new searches, on layered slopes.

It fails if the median is 1% off. Single ones can be, where a new search ends in a neighbouring minimum.
"""

import sys

import numpy as np

import geobeta as gb
import layered

STEP = 0.05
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
medians = []
for search in sys.argv[1:] or ("circle", "auto"):
    errors, jumps = np.transpose(
        [pair for seed in range(200, 210) for pair in compared(layered.draw(seed) | {"search": search})]
    )
    medians.append(np.median(errors))
    figures = f"{np.mean(errors <= 0.01):.0%} | {medians[-1]:.2%} | {errors.max():.1%} | {jumps.max():.3%}"
    print(f"| `{search}` | {len(errors)} | {figures} |", flush=True)
sys.exit(int(max(medians) > 0.01))
