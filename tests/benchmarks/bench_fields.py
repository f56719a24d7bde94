"""Cho's undrained slope in a random field, each sample searched, beside xslope's uniform samples on one circle."""

from peers import xslope_model, xslope_sampling, xslope_search
from timing import note, peak_gb, row, timed

import geobeta as gb

soil = {"c": 23, "phi": 0, "gamma": 20, "sigma_c": 6.9}
peer = xslope_model([[0, 10], [10, 10], [20, 5], [30, 5]], 0, soil, (15, 15, 0.1))
theirs = xslope_sampling(peer, xslope_search(peer))
path = gb.lookup("example", "slope_field").path
reading, study = timed(lambda: gb.load(path))
first, warm = (timed(lambda: study.run("monte_carlo", samples=20_000))[0] for _ in range(2))
row(
    "20,000 field samples, each searched, beside 10,000 uniform ones on one circle",
    reading + first,
    warm,
    theirs,
    "xslope",
    1,
)
peak = peak_gb(f"import geobeta as gb; gb.load({str(path)!r}).run('monte_carlo', samples=20_000)")
note("Memory of those samples", f"{peak:.2f} GB", "under 2 GB", peak < 2)
