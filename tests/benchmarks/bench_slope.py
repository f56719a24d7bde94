"""The 12 m slope of Johari et al. (2015), by Bishop's procedure with 50 slices, beside xslope and pyslope."""

import pyslope
from peers import silently, xslope_model, xslope_sampling, xslope_search
from timing import alternating, note, peak_gb, row, timed

import geobeta as gb

GROUND = [[-20, 0], [0, 0], [12, 12], [40, 12]]
MOMENTS = {"c": (10, 2), "phi": (28, 2.8), "gamma": (18, 0.9)}
VARIABLES = {name: {"dist": "normal", "mean": mean, "std": std} for name, (mean, std) in MOMENTS.items()}
SOIL = {name: name for name in MOMENTS}
MODEL = {"kind": "slope", "ground": GROUND, "base": -10, "layers": [SOIL]}


def pyslope_search():
    slope = pyslope.Slope(height=12, length=12)
    slope.set_materials(pyslope.Material(unit_weight=18, friction_angle=28, cohesion=10, depth_to_bottom=22))
    slope.update_analysis_options(slices=50, iterations=10_000)
    slope.analyse_slope()
    return slope.get_min_FOS()


def again(problem):
    """A whole new search."""
    return lambda: problem.replace({"c.mean": 10.0}).outputs["fs"]


gb.lookup("model", "slope"), gb.Problem  # imports are not timed, on either side
soil = {name: mean for name, (mean, _) in MOMENTS.items()} | {f"sigma_{k}": std for k, (_, std) in MOMENTS.items()}
peer = xslope_model(GROUND, -10, soil, (6, 24, -0.74))
theirs, found = timed(lambda: xslope_search(peer))
first, problem = timed(lambda: gb.Problem(VARIABLES, model=MODEL))
other, other_fs = timed(lambda: silently(pyslope_search))
warm = alternating(again(problem), lambda: None, rounds=15)[0]
row("Critical circle", first, warm, theirs, "xslope", 200)
row("Critical circle, first call", first, None, theirs, "xslope", 1)
row("Critical circle, beside 10,000 circles", first, warm, other, "pyslope", 1)
fs = problem.outputs["fs"]
note(
    "Its factor of safety",
    f"{fs:.4f}",
    "no higher",
    round(fs, 3) <= round(found["FS"], 3),
    peer=f"xslope {found['FS']:.4f}, pyslope {other_fs:.4f}",
)

theirs = xslope_sampling(peer, found)
first, warm = (timed(lambda: gb.analyze(problem, "monte_carlo", samples=10_000, throw=False))[0] for _ in range(2))
row(
    "10,000 samples, each searched (the peer's time is 10 times that of 1,000 on one surface)",
    first,
    warm,
    theirs,
    "xslope",
    10,
)
peak = peak_gb(
    f"import geobeta as gb; gb.analyze(gb.Problem({VARIABLES}, model={MODEL}), 'monte_carlo', samples=10_000)"
)
note("Memory of those samples", f"{peak:.2f} GB", "under 1 GB", peak < 1)

layers = [SOIL, *(SOIL | {"top": 12 - 1.9 * i} for i in range(1, 10))]
for what, change in {"slices": {"slices": 500}, "layers": {"layers": layers}}.items():
    larger, plain = alternating(again(gb.Problem(VARIABLES, model=MODEL | change)), again(problem))
    note(
        f"Search with ten times the {what}",
        f"{larger / plain:.1f}× as long",
        "about 10× at most",
        larger < 11 * plain,
        warm=larger,
    )
