"""The slope model on published sections, and each sample's own search against a whole new one."""

import numpy as np

import geobeta as gb
import spencer
from slopes import FIXED, PROCEDURES, SEARCHED
from tolerances import Verdict

LOWER = ["Giam and Donald 1989, 1c", "Arai and Tagyo 1985", "Cho 2010, 1"]
LOWER += ["Baker 1980, polyline", "Giam and Donald 1989, 3a, polyline"]

verdict, gaps = Verdict(), []
for name, (model, factors) in FIXED.items():
    for procedure, expected in zip(PROCEDURES, factors, strict=True):
        if expected:
            gaps.append(gb.Problem(model=model | {"procedure": procedure}).outputs["fs"] / expected - 1)
            verdict.check(f"Given surface, {procedure}: {name}", gaps[-1], 0.005)
spread = f"{min(gaps):+.2%} to {max(gaps):+.2%}"
print(f"{len(FIXED)} given surfaces, by every procedure that applies: {spread} from xslope.\n")

print("| Search | Reference | geobeta | Difference | By default |\n|---|---|---|---|---|")
for name, (model, expected) in SEARCHED.items():
    outputs, shape = gb.Problem(model=model | {"search": "auto"}).outputs, model.get("search", "circle")
    found, section = outputs[f"fs_{shape}"], name.removesuffix(", polyline")
    verdict.check(f"{shape.title()}: {section}", found / expected - 1, 0.003)
    verdict.check(f"Default search, beside the {shape}: {section}", outputs["fs"] / found - 1, 0.01)
    print(f"| {name} | {expected} | {found:.4f} | {found / expected - 1:+.2%} | {outputs['fs']:.4f} |", flush=True)

print("\n| Where polylines are lower | geobeta | A separate code on that surface | Elements, davis = 0 |")
print("|---" * 4 + "|")
for name in LOWER:
    model = {key: value for key, value in SEARCHED[name][0].items() if key != "search"}
    problem = gb.Problem(model=model | {"search": "polyline"})
    found, again = problem.outputs["fs"], spencer.factor(model, problem.data["surface"]["points"])
    elements = gb.Problem(model=model | {"kind": "slope_fe", "davis": 0}).outputs["fs"]
    verdict.check(f"A separate code: {name}", found / again - 1, 0.003)
    print(f"| {name} | {found:.4f} | {again:.4f} | {elements:.3f} |", flush=True)

problem = gb.load(gb.lookup("example", "slope").path).problem
space, u = gb.Space(problem), 1.5 * np.random.default_rng(0).standard_normal((1500, len(problem.names)))
g = space.g(u)
near = np.argsort(np.abs(g))[:100]
whole = [
    problem.replace({f"{k}.mean": v for k, v in zip(problem.names, x, strict=True)}).outputs["fs"]
    for x in space.to_x(u[near])
]
excess = (1 + g[near]) / whole - 1
spread = f"{excess.min():+.2%} to {excess.max():+.2%}"
print(f"\nThe 100 samples of the example `slope` nearest to failure are {spread} from a whole new search.")
verdict.check("Samples beside whole searches: the lowest", excess.min(), 0.005)
verdict.check("Samples beside whole searches: the highest", excess.max(), 0.005)
verdict.exit()
