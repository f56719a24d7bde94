"""The default search beside finite elements, on layered slopes drawn at random: `layered_slopes.py [first seed]`."""

import sys

import numpy as np

import geobeta as gb
import layered
from tolerances import KNOWN, Verdict

first, count = int(sys.argv[1]) if sys.argv[1:] else 100, 80
rows, verdict = [], Verdict()
for seed in range(first, first + count):
    name, model = f"Layered: section {seed}", layered.draw(seed)
    found = gb.Problem(model=model).outputs
    elements = gb.Problem(model=model | {"kind": "slope_fe", "davis": 0}).outputs["fs"]
    rows.append((found["fs_circle"] / elements - 1, found["fs"] / elements - 1))
    # Slices may be 5% above the elements, or 10% below them, which is the safe side.
    if rows[-1][1] > 0.05 or not rows[-1][1] >= -0.1 or name in KNOWN:
        verdict.check(name, rows[-1][1], 0.05)
        print(f"Section {seed}: {found['fs']:.3f} by slices and {elements:.3f} by elements.", flush=True)

print(
    f"\n| Beside elements, on {count} sections | Least | Median | Most | Over 5% above | Over 10% below |\n"
    + "|---" * 6
    + "|"
)
for name, gaps in zip(("Circles", "The default"), np.transpose(rows), strict=True):
    spread = " | ".join(f"{gap:+.1%}" for gap in np.quantile(gaps, [0, 0.5, 1]))
    print(f"| {name} | {spread} | {(gaps > 0.05).sum()} | {(gaps < -0.1).sum()} |")
verdict.check("Layered: the median", np.median(gaps), 0.01)
verdict.exit()
