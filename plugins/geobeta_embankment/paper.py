"""The published results of Srivastava, Uniyal and Singh (2024), recomputed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import geobeta as gb
from geobeta_embankment.model import PRINTED, TABLE_10, embankment

VARIABLES = {"gamma": (18.5, 0.18), "c": (5, 0.3), "phi": (30, 0.2)}
INFERRED = (
    "A calibration, not an independent check: the means 18.5, 5 and 30 are not printed, and were inferred as the "
    "design's centre."
)


def srivastava_2024() -> Iterator[gb.Row]:
    """Srivastava, Uniyal and Singh (2024), Slope stability and reliability analysis of earth embankment constructed
    for the doubling of railway track."""
    variables = {name: gb.variable("normal", mean=mean, cov=cov) for name, (mean, cov) in VARIABLES.items()}
    printed = gb.Problem(
        variables, model={"kind": embankment, "as_published": True, **{name: name for name in variables}}
    )
    for name, column in gb.experiments(printed, "factorial", m=1.65).items():
        for level, pick in (("high", np.max), ("low", np.min)):
            note = f"The paper rounds its levels to whole numbers. {INFERRED}"
            yield gb.Row.compare(
                f"Table 10: {level} level of {name}, at 1.65 std", int(pick(TABLE_10[name])), pick(column), 0.5, note
            )

    found = gb.fit(TABLE_10, "fs", "linear", throw=False)
    values = found.predict(dict(zip(variables, np.vstack([np.zeros(3), np.eye(3)]).T, strict=True)))
    why = f"Least squares on Table 10 as printed gives fs = {found.expression}, with a COD of {found.cod:.3f}."
    for name, published, value in zip(
        ("constant", *variables), PRINTED, [values[0], *(values[1:] - values[0])], strict=True
    ):
        yield gb.Row.compare(
            f"Eq. 1: coefficient, {name}", published, value, 0.00051 if name == "constant" else 0.000051, why=why
        )

    moments, form = (gb.analyze(printed, method, throw=False) for method in ("fosm", "form"))
    mean, std = moments.margin["mean"] + 1, moments.margin["std"]
    why = "Eq. 1's coefficients are rounded, which is worth this much."
    yield gb.Row.compare("Table 11: mean of fs", 1.579, mean, 0.0005, INFERRED, why)
    yield gb.Row.compare("Table 11: variance of fs", 0.0385, std**2, 0.00005, INFERRED, why)
    yield gb.Row.compare("Table 11: standard deviation of fs", 0.196, std, 0.0005, INFERRED, why)
    outside = (
        f"The design point has phi = {form.design_point['phi']:.1f}°, outside the fitted 20° to 40°, so beta is "
        "extrapolated."
    )
    yield gb.Row.compare("Eq. 2: beta", 2.95, form.beta, 0.005, f"{outside} {INFERRED}")
    refitted = gb.analyze(gb.Problem(variables, model=found.model), "fosm", throw=False)
    yield gb.Row.compare(
        "Eq. 2: beta, on our fit of Table 10",
        2.95,
        refitted.beta,
        0.005,
        INFERRED,
        "Our coefficients differ, as above.",
    )
    status: Any = "matches" if form.performance == "below average" else "differs"
    yield gb.Row("Performance level", "below average", form.performance, status)
    for item, value in (("before nailing", 1.06), ("after nailing", 1.59)):
        yield gb.Row(
            f"Factor of safety {item}, by PLAXIS",
            value,
            None,
            "not computable",
            "The section is given only in a figure, which we lack.",
        )
