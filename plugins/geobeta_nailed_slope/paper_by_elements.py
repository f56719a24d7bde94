"""The paper's parameter study, run again on the model ``slope_fe``."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import geobeta as gb
from geobeta_nailed_slope.model import RESULTS

NAMES = ("c", "gamma", "E", "nu", "phi")
LAYOUT = (
    "The nails are shown only in a figure. Assumed: four rows, 6 m long, at 15° and 1.5 m each way, with the paper's "
    "238 kN and stiffness, a bond of the soil's strength at 2.5 m depth on its 0.339 m of perimeter, no facing and no "
    "dilation. No match is claimed."
)


def problem() -> gb.Problem:
    nail = {"inclination": 15, "length": 6, "spacing": 1.5, "tensile": 238, "stiffness": 45.44e6 * 0.00785}
    nail_rows = [
        nail | {"head": [y, y], "bond": "0.339 * (c + 2.5 * gamma * tand(phi))"} for y in (5.25, 3.75, 2.25, 0.75)
    ]
    soil = {"c": "c", "phi": "phi", "gamma": "gamma", "E": "1000 * E", "nu": "nu"}
    model = {"ground": [[-10, 0], [0, 0], [6, 6], [22, 6]], "base": -4, "layers": [soil], "nails": nail_rows}
    return gb.Problem(
        dict(zip(NAMES, (10, 20, 15, 0.35, 25), strict=True)), model={"kind": "slope_fe", "elements": 800, **model}
    )


def rows() -> Iterator[gb.Row]:
    table, slope = np.loadtxt(RESULTS, delimiter=",", skiprows=2), problem()
    inputs, which = np.unique(table[:, :5], axis=0, return_inverse=True)
    flac, found = np.bincount(which, table[:, 5]) / np.bincount(which), []
    for values, published in zip(inputs, flac, strict=True):
        found.append(slope.replace(dict(zip(NAMES, values, strict=True))).outputs)
        item = "FE: fs at " + ", ".join(f"{name} {value:g}" for name, value in zip(NAMES, values, strict=True))
        yield gb.Row(
            item, round(float(published), 3), found[-1]["fs"], "differs", f"{LAYOUT} Repeated FLAC runs are averaged."
        )
    ours = {name: np.array([outputs[name] for outputs in found]) for name in ("fs", "nail_force", "displacement")}
    note = (
        f"Ours over FLAC's runs from {np.min(ours['fs'] / flac):.2f} to {np.max(ours['fs'] / flac):.2f}, and the two "
        f"correlate by {np.corrcoef(ours['fs'], flac)[0, 1]:.2f}. In ours E and nu have no effect on fs, as "
        "theory has it."
    )
    yield gb.Row("FE: median of our fs over FLAC's", None, float(np.median(ours["fs"] / flac)), "differs", note)

    def fitted(name: str, surrogate: str, **options: Any) -> gb.Fit:
        known = np.isfinite(ours[name])
        columns = dict(zip((*NAMES, name), (*inputs[known].T, ours[name][known]), strict=True))
        return gb.fit(columns, name, surrogate, throw=False, **options)

    formula = fitted("fs", "epr", terms=4, exponents=(0, 0.5, 1, 2))
    yield gb.Row(
        "FE: COD of EPR with four terms", 0.97908, formula.cod, "differs", f"On our results, fs = {formula.expression}."
    )
    published_orders = ("c, phi, gamma, nu, E", "c last", "phi and c last")
    for name, published in zip(ours, published_orders, strict=True):
        ranking = fitted(name, "linear").ranking
        order = list(ranking)
        same = {"fs": ", ".join(order) == published, "nail_force": order[-1] == "c"}.get(
            name, {*order[-2:]} == {"phi", "c"}
        )
        note = ", ".join(f"{key} {value:.3f}" for key, value in ranking.items())
        known = ours[name][np.isfinite(ours[name])]
        note += f", on the {len(known)} runs that have one, from {known.min():.3g} to {known.max():.3g}."
        yield gb.Row(f"FE: ranking for {name}", published, ", ".join(order), "matches" if same else "differs", note)
