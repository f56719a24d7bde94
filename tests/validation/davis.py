"""The default `davis` of slope_fe on published slopes that played no part in its choice."""

import numpy as np

import geobeta as gb
from sections import HELD_OUT
from tolerances import Verdict, outside

SHARES = (0, 0.25, 0.5, 1)

print(f"| Section | Published | {' | '.join(f'davis = {share}' for share in SHARES)} |\n" + "|---" * 6 + "|")
verdict, of_median, of_range = Verdict(), [], []
for name, (model, published) in HELD_OUT.items():
    factors = np.array([gb.Problem(model=model | {"davis": share}).outputs["fs"] for share in SHARES])
    low, high = min(published), max(published)
    of_median.append(factors / np.median(published) - 1)
    # Most are published to two decimals.
    of_range.append([outside(fs, low - 0.005, high + 0.005) for fs in factors])
    verdict.check(f"davis = 0: {name}", of_range[-1][0], 0.015)
    print(f"| {name} | {low} to {high} | {' | '.join(f'{fs:.3f}' for fs in factors)} |", flush=True)

print("\n| `davis` | Least | Median | Most | Below all programs | Among them | Above all |\n" + "|---" * 7 + "|")
for share, gaps, beyond in zip(SHARES, np.transpose(of_median), np.transpose(of_range), strict=True):
    spread = " | ".join(f"{gap:+.1%}" for gap in np.quantile(gaps, [0, 0.5, 1]))
    print(f"| {share} | {spread} | {(beyond < 0).sum()} | {(beyond == 0).sum()} | {(beyond > 0).sum()} |")
default = np.array(of_median)[:, SHARES.index(0.25)]
verdict.check("davis = 0.25: the median of the held-out slopes", np.median(default), 0.015)
verdict.check("davis = 0.25: the worst of the held-out slopes", max(default, key=abs), 0.015)
verdict.exit()
