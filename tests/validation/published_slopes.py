"""The slope model on published sections, and each sample's own search against a whole new one."""

import sys

import numpy as np

import geobeta as gb
from slopes import FIXED, PROCEDURES, SEARCHED

worst = 0.0
for model, factors in FIXED.values():
    for procedure, expected in zip(PROCEDURES, factors, strict=True):
        if expected:
            worst = max(worst, abs(gb.Problem(model=model | {"procedure": procedure}).outputs["fs"] / expected - 1))
print(f"{len(FIXED)} given surfaces, by every procedure that applies: at most {worst:.2%} from xslope.\n")

print("| Search | Reference | geobeta | Difference | By default |\n|---|---|---|---|---|")
highest = 0.0
for name, (model, expected) in SEARCHED.items():
    outputs = gb.Problem(model=model | {"search": "auto"}).outputs
    found = outputs["fs_" + model.get("search", "circle")]
    highest = max(highest, found / expected - 1)
    print(f"| {name} | {expected} | {found:.4f} | {found / expected - 1:+.2%} | {outputs['fs']:.4f} |", flush=True)

problem = gb.load(gb.lookup("example", "slope").path).problem
space, u = gb.Space(problem), 1.5 * np.random.default_rng(0).standard_normal((1500, len(problem.names)))
g = space.g(u)
near = np.argsort(np.abs(g))[:100]
whole = [
    problem.replace({f"{k}.mean": v for k, v in zip(problem.names, x, strict=True)}).outputs["fs"]
    for x in space.to_x(u[near])
]
excess = np.max((1 + g[near]) / whole - 1)
print(f"\nThe 100 samples of the example `slope` nearest to failure are at most {excess:.2%} above a whole new search.")
sys.exit(int(worst > 0.01 or highest > 0.01 or excess > 0.005))
