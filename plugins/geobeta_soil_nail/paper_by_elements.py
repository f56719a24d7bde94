"""The paper's wall, and one designed by sound mechanics, dug in stages by the model ``slope_fe``."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import geobeta as gb

H, BATTER, FY = 8.0, 5.0, 415.0
ASSUMED = (
    "The paper shows its finite-element results only as pictures. Ours has its soil and loads, no dilation, and a "
    "facing of 0.2 m that holds 40 kNm/m. Each lift's nails act as it is dug, since at c = 3 kPa no lift stands bare."
)


def dug(rows: Sequence[Mapping[str, float]], spacing: float) -> gb.Problem:
    """``rows`` are as in ``soil_nail_wall``, each with its depth."""
    batter = math.tan(math.radians(BATTER))
    nails = [
        {"head": [(H - row["depth"]) * batter, H - row["depth"]], "spacing": spacing}
        | {"inclination": row["inclination"], "length": row["length"]}
        | {"tensile": FY * math.pi * row["bar"] ** 2 / 4000, "bond": 125 * math.pi * row["hole"] / 1000}
        for row in rows
    ]
    soil = {"c": 3, "phi": 30, "gamma": 20, "E": 20_000}
    floors = [H - (upper["depth"] + lower["depth"]) / 2 for upper, lower in itertools.pairwise(rows)]
    model: dict[str, Any] = {"kind": "slope_fe", "ground": [[-12, 0], [0, 0], [H * batter, H], [28, H]], "base": -6}
    model |= {"layers": [soil, soil | {"top": 0, "c": 5}], "surcharges": [{"x0": H * batter, "x1": 28, "q": 30}]}
    model |= {"nails": nails, "facing": {"thickness": 0.2, "moment": 40}}
    return gb.Problem(model=model | {"excavation": [H, *floors], "nails_first": True})


def _designed() -> tuple[list[dict[str, float]], float]:
    """The cheapest five alike rows that meet FHWA's minima."""
    rows = [{"length": "L", "bar": 25, "hole": 120, "inclination": 15, "depth": 0.8 + 1.6 * i} for i in range(5)]
    wall = {"kind": "soil_nail_wall", "H": H, "batter": BATTER, "dead_load": 10, "live_load": 20, "fy": FY}
    wall |= {"surfaces": "plane"}
    wall |= {"c": 3, "phi": 30, "gamma": 20, "base_c": 5, "bond": 125, "spacing": "Sh", "nails": rows}
    problem = gb.Problem({"L": {"design": [4, 20]}, "Sh": {"design": [0.5, 3]}}, model=wall)
    modes = ("global", "sliding", "bearing", "pullout", "tension")
    chosen = gb.design(problem, "cost", require=[f"ratio_{mode} >= 1" for mode in modes]).values
    return [row | {"length": chosen["L"]} for row in rows], chosen["Sh"]  # type: ignore[misc]


def rows(table_8: Mapping[str, Sequence[float]]) -> Iterator[gb.Row]:
    theirs = [
        {"length": table_8["L"][i], "bar": table_8["d"][i], "hole": table_8["D"][i], "inclination": table_8["i"][i]}
        | {"depth": sum(table_8["Sv"][: i + 1])}
        for i in range(3)
    ]
    ours, spacing = _designed()
    label = f"our wall ({ours[0]['length']:.1f} m nails at {spacing:.2f} m)"
    for name, published, wall in (("Table 8's wall", 1.578, dug(theirs, 0.773)), (label, None, dug(ours, spacing))):
        outputs = wall.outputs
        yield gb.Row(f"FE: factor of safety, {name}", published, outputs["fs"], "differs", ASSUMED)
        if math.isnan(outputs["displacement"]):
            yield gb.Row(
                f"FE: nail forces and movement, {name}", None, None, "not computable", "; ".join(wall.warnings)
            )
            continue
        yield gb.Row(f"FE: movement sideways in mm, {name}", None, 1000 * outputs["displacement_x"], "differs", ASSUMED)
        for key in (key for key in outputs if key.startswith("nail_force_")):
            yield gb.Row(
                f"FE: force in kN of row {key.rpartition('_')[2]}, {name}", None, outputs[key], "differs", ASSUMED
            )
