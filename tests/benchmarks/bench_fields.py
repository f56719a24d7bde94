"""Cho's undrained slope in a random field, each sample searched, beside xslope's uniform samples on one circle."""

from peers import SAMPLING, xslope_model, xslope_sampling, xslope_search
from timing import fresh, note, row, timed

import geobeta as gb

soil = {"c": 23, "phi": 0, "gamma": 20, "sigma_c": 6.9}
peer = xslope_model([[0, 10], [10, 10], [20, 5], [30, 5]], 0, soil, (15, 15, 0.1))
theirs = xslope_sampling(peer, xslope_search(peer))


def twice():
    """Seconds for the first run, with the reading of the study, and for the second."""
    reading, study = timed(lambda: gb.load(gb.lookup("example", "slope_field").path))
    first, warm = (timed(lambda: study.run("monte_carlo", samples=20_000))[0] for _ in range(2))
    return reading + first, warm


ours = fresh(twice)
row("20,000 field samples, each searched, beside 10,000 uniform ones on one circle", *ours.value, SAMPLING, theirs)
note("Memory of 20,000 field samples", ours.memory)
