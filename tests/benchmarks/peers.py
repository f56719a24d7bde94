"""Slopes as xslope wants them."""

import contextlib
import io
import tempfile
from pathlib import Path

from timing import timed
from xslope import fileio, reliability, search

SAMPLING = "xslope (ten times its time for 1,000)"


def silently(function, *arguments, **options):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return function(*arguments, **options)


def xslope_model(ground, base, soil, circle):
    """By way of its own workbook, with one starting circle (centre and lowest level), as its manual advises."""
    data = {"unit_system": "si", "gamma_water": 9.81, "tcrack_depth": 0, "tcrack_water": 0, "k_seismic": 0}
    data |= {"max_depth": base, "materials": [{"name": "soil", "option": "mc", "u": "none"} | soil]}
    data |= {
        "profile_lines": [{"mat_id": 0, "coords": ground}],
        "circles": [dict(zip(("Xo", "Yo", "Depth"), circle, strict=True))],
    }
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "slope.xlsx"))
        silently(fileio.save_slope_data_to_xlsx, data, path, template=fileio.default_template_path())
        return silently(fileio.load_slope_data, path)


def xslope_search(model):
    return silently(search.circular_search, model, "bishop", num_slices=50)[0][0]


def xslope_sampling(model, found):
    """Seconds for 10,000 samples on the circle found, as ten times those of 1,000."""
    model["circles"] = [{key: found[key] for key in ("Xo", "Yo", "Depth")} | {"R": found["Yo"] - found["Depth"]}]
    options = {"n_samples": 1000, "search": False, "num_slices": 50}
    seconds, (succeeded, _) = timed(lambda: silently(reliability.reliability_mc, model, "bishop", **options))
    assert succeeded
    return 10 * seconds
