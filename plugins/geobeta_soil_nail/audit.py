"""The warnings that need plain numbers: about how a wall is typed, its facings' steel, and lower curved surfaces."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import geobeta as gb
from geobeta_slope import units
from geobeta_soil_nail import curved_surfaces, layout, mechanics
from geobeta_soil_nail.minima import MINIMA

Inputs = Mapping[str, Any]
_MATTERS = 0.05
_BOND = units.Usual(2.0, 5000.0, "kPa", "Pa", "MPa")


def of_wall(inputs: Inputs) -> gb.Audit:
    if inputs["surfaces"] is not None:
        return gb.Audit(as_typed=_as_typed)
    return gb.Audit(
        ("fs_global", "ratio_global", "ratio"),
        lambda inputs, outputs: [*_beside_circles(inputs, outputs["fs_global"])],
        _as_typed,
    )


def _as_typed(inputs: Inputs) -> list[str]:
    return [*_of_units(inputs), *_unread(inputs), *_of_facings(inputs)]


def _beside_circles(inputs: Inputs, planes: float) -> Iterator[str]:
    """Circles matter if they are well below the planes, if they alone fall short of the FHWA minimum, or if they fail
    first: at a design point, 2% in the factor can double Pf."""
    circles = inputs["global_bias"] * float(curved_surfaces.analyse(inputs, layout.build(inputs), None, True)["fs"])
    minimum = MINIMA["overall"].seismic if inputs["kh"] > 0 else MINIMA["overall"].static
    if circles < (1 - _MATTERS) * planes or circles < minimum <= planes or circles < 0.98 * min(planes, 1.0):
        yield (
            f"surfaces: curved surfaces give a factor of safety of {circles:.2f}, where the planes that are counted "
            f'give {planes:.2f}; set surfaces = "circle" to count them'
        )


def _of_units(inputs: Inputs) -> Iterator[str]:
    """The other slips of unit fall outside the inputs' ranges."""
    for name in ("phi", "base_phi", "batter", "backslope"):
        yield from units.angle(name, inputs[name])
    yield from units.cohesion("c", inputs["c"], inputs["phi"], inputs["gamma"], inputs["H"])
    for name in ("dead_load", "live_load"):
        yield from units.magnitude(name, inputs[name], units.STRESS)
    if inputs["base_c"] is not None and not units.is_token(inputs["base_c"]):
        yield from units.magnitude("base_c", inputs["base_c"], units.STRESS)
    yield from units.magnitude("bond", inputs["bond"], _BOND)
    yield from units.seismic("kh", inputs["kh"])
    for name in ("load_bias", "pullout_bias", "global_bias"):
        yield from units.bias(name, inputs[name])
    rows = list(enumerate(inputs["nails"]))
    yield from [text for i, row in rows for text in units.angle(f"nails[{i}].inclination", row.inclination)][:1]
    yield from [text for i, row in rows for text in units.magnitude(f"nails[{i}].bond", row.bond, _BOND)][:1]


def _unread(inputs: Inputs) -> Iterator[str]:
    facing, prices = inputs["facing"], inputs["prices"]
    if all(row.bond not in (None, inputs["bond"]) for row in inputs["nails"]):
        yield "bond: has no effect, since every row of nails has its own; remove that from the rows that it is for"
    if inputs["min_depth"] is not None and inputs["surfaces"] == "plane":
        yield 'min_depth: has no effect on planes; remove it, or set surfaces = "circle"'
    if inputs["as_published"] and inputs["nail_load"] != "triangular":
        yield "nail_load: has no effect, since as_published takes the paper's triangular load; remove one of the two"
    if facing is not None and facing.mesh is None and facing.walers:
        yield "facing.walers: has no effect, since flexure is checked only with a mesh; add mesh"
    if prices is not None and prices.concrete and facing is None and inputs["final_facing"] is None:
        yield "prices.concrete: has no effect without a facing; add facing"


def _of_facings(inputs: Inputs) -> Iterator[str]:
    first, final, spacing = inputs["facing"], inputs["final_facing"], inputs["spacing"]
    if first is not None and first.mesh is not None:
        yield from _of_steel("facing", 2 * first.mesh + first.walers / spacing, first.thickness, first.fc, first.fy)
    if final is None:
        return
    yield from _of_steel("final_facing", 2 * final.mesh, final.thickness, final.fc, final.fy)
    if final.stud_depth > final.thickness:
        yield (
            f"final_facing.stud_depth: is {final.stud_depth:g} m, more than the facing's {final.thickness:g} m, so "
            "punching is overestimated; shorten the studs, or thicken the facing"
        )
    if first is not None and final.stud_spacing > math.sqrt(2) * first.plate:
        yield f"final_facing.stud_spacing: is {final.stud_spacing:g} m, too wide for a plate of {first.plate:g} m"


def _of_steel(key: str, steel: float, thickness: float, fc: float, fy: float) -> Iterator[str]:
    ratio, (least, most) = mechanics.reinforcement_ratio(steel, thickness), mechanics.reinforcement_limits(fc, fy)
    said = f"{key}.mesh: gives a reinforcement ratio of {ratio:.2%}"
    if ratio > most:
        yield (
            f"{said}, above GEC 7's limit of {most:.2%}. The concrete may crush before the steel yields, and "
            "flexure be overestimated; use less steel, in mm²/m, or a thicker facing"
        )
    elif ratio < least:
        yield f"{said}, below GEC 7's limit of {least:.2%}, so the facing would break as it cracks; add steel, in mm²/m"
