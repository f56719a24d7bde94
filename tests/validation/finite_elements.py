"""The model slope_fe on published sections, and on nailed ones beside Spencer's procedure."""

import sys

import geobeta as gb
from sections import NAILED, PUBLISHED

print("| Section | Published | geobeta | Outside the range by | With davis = 0 | With davis = 1 |\n" + "|---" * 6 + "|")
missed = False
for name, (model, low, high) in PUBLISHED.items():
    problem = gb.Problem(model=model)
    fs, *bounds = (problem.replace(change).outputs["fs"] for change in ({}, {"model.davis": 0}, {"model.davis": 1}))
    off = fs / min(max(fs, low), high) - 1
    missed |= not -0.04 <= off <= 0.02
    published = f"{low}" + f" to {high}" * (high > low)
    print(f"| {name} | {published} | {fs:.3f} | {off:+.1%} | {bounds[0]:.3f} | {bounds[1]:.3f} |", flush=True)

print("\n| Nailed section | Finite elements | Spencer, circles | Spencer, polylines |\n" + "|---" * 4 + "|")
for name, model in NAILED.items():
    slices = {key: value for key, value in model.items() if key != "facing"} | {"kind": "slope", "min_depth": 2}
    models = [model, *(slices | {"procedure": "spencer", "search": shape} for shape in ("circle", "polyline"))]
    factors = [gb.Problem(model=item).outputs["fs"] for item in models]
    print(f"| {name} | {' | '.join(f'{fs:.3f}' for fs in factors)} |", flush=True)

problem = gb.load(gb.lookup("example", "slope_fe").path).problem
ours, slices = (gb.analyze(item, "form") for item in (problem, problem.replace({"model.kind": "slope"})))
print(
    f"\nFORM on the example slope_fe: beta {ours.beta:.3f} in {ours.evaluations} solves; by slices {slices.beta:.3f}."
)
sys.exit(int(missed or abs(ours.beta - slices.beta) > 0.15))
