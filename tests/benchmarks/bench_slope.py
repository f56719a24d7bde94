"""The 12 m slope of Johari et al. (2015), by Bishop's procedure with 50 slices, beside xslope and pyslope."""

import numpy as np
import pyslope
from peers import SAMPLING, silently, xslope_model, xslope_sampling, xslope_search
from timing import alternating, first_call, fresh, note, ratio, row, timed

import geobeta as gb

GROUND = [[-20, 0], [0, 0], [12, 12], [40, 12]]
MOMENTS = {"c": (10, 2), "phi": (28, 2.8), "gamma": (18, 0.9)}
VARIABLES = {name: {"dist": "normal", "mean": mean, "std": std} for name, (mean, std) in MOMENTS.items()}
SOIL = {name: name for name in MOMENTS}
MODEL = {"kind": "slope", "ground": GROUND, "base": -10, "layers": [SOIL], "search": "circle"}


def pyslope_search():
    slope = pyslope.Slope(height=12, length=12)
    slope.set_materials(pyslope.Material(unit_weight=18, friction_angle=28, cohesion=10, depth_to_bottom=22))
    slope.update_analysis_options(slices=50, iterations=10_000)
    slope.analyse_slope()
    return slope.get_min_FOS()


def again(problem):
    """A whole new search."""
    return lambda: problem.replace({"c.mean": 10.0}).outputs["fs"]


soil = {name: mean for name, (mean, _) in MOMENTS.items()} | {f"sigma_{k}": std for k, (_, std) in MOMENTS.items()}
peer = xslope_model(GROUND, -10, soil, (6, 24, -0.74))
theirs, found = timed(lambda: xslope_search(peer))
first = first_call(lambda: gb.Problem(VARIABLES, model=MODEL).outputs["fs"])
problem = gb.Problem(VARIABLES, model=MODEL)
other, other_fs = timed(lambda: silently(pyslope_search))
warm = alternating(again(problem), lambda: None, rounds=15)[0]
row("Critical circle", first, warm, "xslope", theirs)
row("Critical circle", first, warm, "pyslope (10,000 circles)", other)
peers = f"xslope {found['FS']:.4f}, pyslope {other_fs:.4f}"
note("Factor of safety of the critical circle", f"{problem.outputs['fs']:.4f}; {peers}")

theirs = xslope_sampling(peer, found)
for search, shapes in (("circle", "circles"), ("auto", "circles and polylines")):
    model = MODEL | {"search": search}

    def sampled(model=model):
        """From nothing: the search at the means, the samples, and the check of the search."""
        return gb.analyze(gb.Problem(VARIABLES, model=model), "monte_carlo", samples=10_000, throw=False).pf

    ours = fresh(sampled)
    row(f"10,000 samples searched among {shapes}, beside 10,000 on one circle", ours.seconds, None, SAMPLING, theirs)
note("Memory of 10,000 samples searched among circles and polylines", ours.memory)

x = np.r_[np.linspace(-20, 0, 11)[:-1], np.linspace(0, 12, 20), np.linspace(12, 40, 11)[1:]]
surveyed = np.stack([x, np.interp(x, *np.transpose(GROUND)) + 0.05 * np.sin(3 * x)], axis=1).tolist()
layers = [SOIL, *(SOIL | {"top": 12 - 1.9 * i, "gamma": 18 + i % 2} for i in range(1, 10))]
plain = gb.Problem(VARIABLES, model=model)
for what, change in {"points": {"ground": surveyed}, "layers": {"layers": layers}, "slices": {"slices": 500}}.items():
    larger, smaller = alternating(again(gb.Problem(VARIABLES, model=model | change)), again(plain))
    note(f"Default search with ten times the {what}", ratio(larger, smaller), warm=larger)
