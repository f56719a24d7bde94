"""The published results of Bagherzadeh Khalkhali and Ghadamgahi (2018), recomputed from their table."""

import time
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import geobeta as gb
from geobeta_nailed_slope.model import RESULTS, equation_6

COD = 0.97908


def khalkhali_2018() -> Iterator[gb.Row]:
    """Bagherzadeh Khalkhali and Ghadamgahi (2018), The effect of soil parameters on mechanical behavior of soil nailed
    slope."""
    c, gamma, E, nu, phi, fs = np.loadtxt(RESULTS, delimiter=",", skiprows=2, unpack=True)
    cod = 1 - np.mean((fs - np.asarray(jax.jit(equation_6)(c, phi, gamma, E, nu))) ** 2) / fs.var()
    why = "The appendix gives results to two decimals or fewer, and may not be quite the set that was fitted."
    yield gb.Row.compare("Eq. 6: COD on the 65 results", COD, cod, 0.00001, why=why)

    start = time.perf_counter()
    found = gb.fit(RESULTS, "fs", "epr", terms=4, exponents=(0, 0.5, 1, 2), throw=False)
    note = (
        f"Our search, in {time.perf_counter() - start:.1f} s, gives fs = {found.expression}. Cross-validated, "
        "its COD is "
        f"{found.cv_cod:.3f}. Note that {found.warnings[0]}."
    )
    why = "Our search ends at another formula than Eq. 6."
    yield gb.Row.compare("EPR with four terms: COD", COD, found.cod, 0.00001, note, why)

    order = ", ".join(found.ranking)
    amplitudes = ", ".join(f"{name} {value:.3f}" for name, value in found.ranking.items())
    status: Any = "matches" if order == "c, phi, gamma, nu, E" else "differs"
    note = f"{amplitudes}. The measure is loose: an unrelated column of positive numbers also scores near 0.9."
    yield gb.Row("Cosine amplitude: ranking for fs", "c, phi, gamma, nu, E", order, status, note)
    for what, why in (
        ("nail force", "Its column could not be read reliably."),
        ("displacement", "The appendix has no such column."),
    ):
        yield gb.Row(f"Cosine amplitude: ranking for {what}", None, None, "not computable", why)
