"""The model slope_fe on published sections, and on nailed ones beside Spencer's procedure."""

import geobeta as gb
from sections import NAILED, PUBLISHED
from tolerances import Verdict, outside

print("| Section | Published | geobeta | Outside the range by | With davis = 0 | With davis = 1 |\n" + "|---" * 6 + "|")
verdict = Verdict()
for name, (model, low, high) in PUBLISHED.items():
    problem = gb.Problem(model=model)
    fs, *bounds = (problem.replace(change).outputs["fs"] for change in ({}, {"model.davis": 0}, {"model.davis": 1}))
    off = outside(fs, low, high)
    verdict.check(f"Elements: {name}", off, 0.005)
    published = f"{low}" + f" to {high}" * (high > low)
    print(f"| {name} | {published} | {fs:.3f} | {off:+.1%} | {bounds[0]:.3f} | {bounds[1]:.3f} |", flush=True)

print("\n| Nailed section | Finite elements | Spencer, circles | Spencer, polylines |\n" + "|---" * 4 + "|")
for name, model in NAILED.items():
    slices = {key: value for key, value in model.items() if key != "facing"} | {"kind": "slope", "min_depth": 2}
    models = [model, *(slices | {"procedure": "spencer", "search": shape} for shape in ("circle", "polyline"))]
    factors = [gb.Problem(model=item).outputs["fs"] for item in models]
    for shape, fs in zip(("circles", "polylines"), factors[1:], strict=True):
        verdict.check(f"Nails, {shape} beside elements: {name}", fs / factors[0] - 1, 0.03)
    print(f"| {name} | {' | '.join(f'{fs:.3f}' for fs in factors)} |", flush=True)

problem = gb.load(gb.lookup("example", "slope_fe").path).problem
changes = {}, {"model.davis": 0}, {"model.kind": "slope"}
ours, associated, slices = (gb.analyze(problem.replace(change), "form", throw=False) for change in changes)
print(f"\nFORM on the example slope_fe: beta {ours.beta:.3f} in {ours.evaluations} solves.")
print(f"With davis = 0 it is {associated.beta:.3f}, and by slices {slices.beta:.3f}.")
verdict.check("Elements: beta beside slices", ours.beta / slices.beta - 1, 0.01)
verdict.check("Elements: beta beside slices, with davis = 0", associated.beta / slices.beta - 1, 0.01)
verdict.exit()
