"""The 12 m slope of Johari et al. (2015), by Bishop's procedure with 50 slices, beside xslope and pyslope."""

import contextlib
import io
import tempfile
from pathlib import Path

import pyslope
from timing import alternating, note, peak_gb, row, timed
from xslope import fileio, reliability, search

import geobeta as gb

GROUND = [[-20, 0], [0, 0], [12, 12], [40, 12]]
MOMENTS = {"c": (10, 2), "phi": (28, 2.8), "gamma": (18, 0.9)}
VARIABLES = {name: {"dist": "normal", "mean": mean, "std": std} for name, (mean, std) in MOMENTS.items()}
SOIL = {name: name for name in MOMENTS}
MODEL = {"kind": "slope", "ground": GROUND, "base": -10, "layers": [SOIL]}


def silently(function, *arguments, **options):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return function(*arguments, **options)


def xslope_model():
    """By way of its own workbook, from one starting circle through the toe, as its manual advises."""
    soil = {"name": "soil", "option": "mc", "u": "none"} | {name: mean for name, (mean, _) in MOMENTS.items()}
    soil |= {f"sigma_{name}": std for name, (_, std) in MOMENTS.items()}
    data = {"unit_system": "si", "gamma_water": 9.81, "tcrack_depth": 0, "tcrack_water": 0, "k_seismic": 0}
    data |= {"max_depth": -10, "materials": [soil], "profile_lines": [{"mat_id": 0, "coords": GROUND}]}
    data["circles"] = [{"Xo": 6, "Yo": 24, "Depth": -0.74}]
    with tempfile.TemporaryDirectory() as folder:
        fileio.save_slope_data_to_xlsx(data, str(Path(folder, "slope.xlsx")), template=fileio.default_template_path())
        return fileio.load_slope_data(str(Path(folder, "slope.xlsx")))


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
peer = silently(xslope_model)
theirs, found = timed(lambda: silently(search.circular_search, peer, "bishop", num_slices=50)[0][0])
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

peer["circles"] = [{"Xo": found["Xo"], "Yo": found["Yo"], "Depth": found["Depth"], "R": found["Yo"] - found["Depth"]}]
options = {"n_samples": 1000, "search": False, "num_slices": 50}
theirs, (succeeded, _) = timed(lambda: silently(reliability.reliability_mc, peer, "bishop", **options))
assert succeeded
first, warm = (timed(lambda: gb.analyze(problem, "monte_carlo", samples=10_000, throw=False))[0] for _ in range(2))
row(
    "10,000 samples, each searched (the peer's time is 10 times that of 1,000 on one surface)",
    first,
    warm,
    10 * theirs,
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
