"""The tables that a nailed wall is written in."""

from typing import Annotated, NamedTuple

import geobeta as gb


class Row(NamedTuple):
    length: Annotated[float, gb.Input("m", above=0, upper=60)]
    bar: Annotated[float, gb.Input("mm", 4, 100, "diameter of the bar")]
    hole: Annotated[float, gb.Input("mm", 20, 500, "diameter of the drill hole")]
    inclination: Annotated[float, gb.Input("deg", 0, 45, "below the horizontal")] = 15.0
    depth: Annotated[float | None, gb.Input("m", above=0, meaning="of the head; rows without are evenly spaced")] = None
    bond: Annotated[float | None, gb.Input("kPa", above=0, meaning="in place of the wall's")] = None
    repeat: Annotated[int, gb.Input(lower=1, upper=40, meaning="so many alike rows, if they have no depth")] = 1


class Facing(NamedTuple):
    """The shotcrete, with a bearing plate on each nail."""

    thickness: Annotated[float, gb.Input("m", 0.05, 0.6)]
    fc: Annotated[float, gb.Input("MPa", 5, 100, "strength of the concrete")]
    plate: Annotated[float, gb.Input("m", 0.05, 1, "side of the bearing plate")]
    mesh: Annotated[float | None, gb.Input("mm²/m", lower=10, meaning="steel each way; adds the check of flexure")] = (
        None
    )
    walers: Annotated[float, gb.Input("mm²", lower=0, meaning="further bars at each head, each way")] = 0.0
    fy: Annotated[float, gb.Input("MPa", 100, 1000, "yield strength of that steel")] = 420.0


class FinalFacing(NamedTuple):
    """The permanent concrete, held by headed studs on each plate."""

    thickness: Annotated[float, gb.Input("m", 0.05, 1)]
    fc: Annotated[float, gb.Input("MPa", 5, 100, "strength of the concrete")]
    mesh: Annotated[float, gb.Input("mm²/m", lower=10, meaning="steel each way")]
    stud_diameter: Annotated[float, gb.Input("mm", 4, 50, "of the shaft")]
    stud_depth: Annotated[float, gb.Input("m", 0.02, 0.5, "stud's length + plate's thickness - head's thickness")]
    stud_spacing: Annotated[float, gb.Input("m", 0.02, 1)]
    studs: Annotated[int, gb.Input(lower=1, upper=16, meaning="on each plate")] = 4
    fy: Annotated[float, gb.Input("MPa", 100, 1000, "yield strength of the steel and the studs")] = 420.0


class Prices(NamedTuple):
    """In any one currency. The first two defaults are inferred from the costs in Jafarbeglou and Kalantary (2023)."""

    steel: Annotated[float, gb.Input("per kg", lower=0, meaning="of nail bars")] = 0.5
    grout: Annotated[float, gb.Input("per m³", lower=0, meaning="of hole, drilled and grouted")] = 50.0
    drilling: Annotated[float, gb.Input("per m", lower=0)] = 0.0
    head: Annotated[float, gb.Input("per nail", lower=0)] = 0.0
    concrete: Annotated[float, gb.Input("per m³", lower=0, meaning="of the facings")] = 0.0
