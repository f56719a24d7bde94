"""The tables that a slope's section is written in. Units are kN, m, kPa and degrees; y points up."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

import geobeta as gb

Metres = Annotated[float, gb.Input("m")]
Point = tuple[Metres, Metres]
Points = tuple[Point, ...]
CIRCULAR = ("ordinary", "bishop")
"""The procedures that hold only for circles."""


class Layer(NamedTuple):
    c: Annotated[float, gb.Input("kPa", lower=0, meaning="cohesion, or undrained strength", field=True)]
    phi: Annotated[float, gb.Input("deg", 0, 70, "friction angle; 0 for undrained", field=True)]
    gamma: Annotated[float, gb.Input("kN/m³", above=0, upper=50, meaning="total unit weight", field=True)]
    top: Annotated[
        Points | float | None, gb.Input("m", meaning="upper boundary, as [x, y] points or a level; none for the first")
    ] = None
    ru: Annotated[float | None, gb.Input("", 0, 1, "pore pressure / overburden, in place of the water table")] = None
    c_gradient: Annotated[float | None, gb.Input("kPa/m", meaning="growth of c with depth")] = None
    c_ref_y: Annotated[float | None, gb.Input("m", meaning="level below which c grows; by default the layer's top")] = (
        None
    )
    E: Annotated[float | None, gb.Input("kPa", above=0, meaning="Young's modulus; slope_fe only")] = None
    nu: Annotated[
        float | None, gb.Input(lower=0, upper=0.5, meaning="Poisson's ratio, by default 0.3; slope_fe only")
    ] = None
    dilation: Annotated[float | None, gb.Input("deg", 0, 70, "by default 0, and at most phi counts; slope_fe only")] = (
        None
    )


class Surcharge(NamedTuple):
    x0: Annotated[float, gb.Input("m", meaning="left edge")]
    x1: Annotated[float, gb.Input("m", meaning="right edge")]
    q: Annotated[float, gb.Input("kPa", lower=0, meaning="vertical pressure, on the plan area")]


class LineLoad(NamedTuple):
    x: Annotated[float, gb.Input("m", meaning="where it stands on the ground")]
    p: Annotated[float, gb.Input("kN/m", lower=0, meaning="vertical force")]


class Crack(NamedTuple):
    depth: Annotated[float, gb.Input("m", lower=0, meaning="a surface may end in a vertical crack this deep")]
    filled: Annotated[bool, gb.Input(meaning="whether it is full of water")] = False
    water_depth: Annotated[float, gb.Input("m", lower=0, meaning="of the water in a crack that is partly full")] = 0.0


class Nail(NamedTuple):
    head: Annotated[Point, gb.Input("m", meaning="[x, y] on the face; the nail runs into the higher ground")]
    inclination: Annotated[float, gb.Input("deg", -45, 85, "below the horizontal")]
    length: Annotated[float, gb.Input("m", above=0)]
    spacing: Annotated[float, gb.Input("m", above=0, meaning="along the slope")]
    tensile: Annotated[float, gb.Input("kN", lower=0, meaning="strength of one bar")]
    bond: Annotated[float | None, gb.Input("kN/m", lower=0, meaning="pullout strength; unlimited if left out")] = None
    plate: Annotated[float | None, gb.Input("kN", lower=0, meaning="strength of the head; unlimited if left out")] = (
        None
    )
    bond_length: Annotated[float | None, gb.Input("m", above=0, meaning="of an anchor, at its far end")] = None
    convention: Annotated[
        Literal["passive", "active"], gb.Input(meaning="a passive force is divided by the factor of safety")
    ] = "passive"
    orientation: Annotated[
        Literal["axial", "tangent"], gb.Input(meaning="the force acts along the nail, or along the slip surface")
    ] = "axial"
    stiffness: Annotated[
        float | None, gb.Input("kN", above=0, meaning="EA of one nail, by default 400 times tensile; slope_fe only")
    ] = None
    slip: Annotated[
        float | None, gb.Input("m", above=0, meaning="that brings out the whole bond, by default 0.005; slope_fe only")
    ] = None


class Circle(NamedTuple):
    xc: Metres
    yc: Metres
    r: Annotated[float, gb.Input("m", above=0)]
    entry: Annotated[float | None, gb.Input("m", meaning="x near which it enters the ground, at the top")] = None
    exit: Annotated[float | None, gb.Input("m", meaning="x near which it leaves the ground, at the toe")] = None


Range = tuple[Metres, Metres]


class Limits(NamedTuple):
    entry: Annotated[Range | None, gb.Input("m", meaning="range of x in which a surface enters, at the top")] = None
    exit: Annotated[Range | None, gb.Input("m", meaning="range of x in which it leaves the ground, at the toe")] = None
    lowest: Annotated[Range | None, gb.Input("m", meaning="range of y for its lowest point")] = None
    direction: Annotated[Literal["left", "right"] | None, gb.Input(meaning="the way that the mass slides")] = None


WaterTable = Annotated[
    Points | float | None, gb.Input("m", meaning="[x, y] points or a level; above the ground it is free water")
]
GammaW = Annotated[float, gb.Input("kN/m³", 0, 15, "unit weight of water")]
Surcharges = Annotated[tuple[Surcharge, ...], gb.Input(upper=50, meaning="strip loads")]
LineLoads = Annotated[tuple[LineLoad, ...], gb.Input(upper=50)]
Kh = Annotated[float, gb.Input("g", 0, 1.5, "horizontal seismic coefficient, out of the slope")]
Kv = Annotated[float, gb.Input("g", above=-1, below=1, meaning="vertical seismic coefficient, upwards")]


def procedures_of(inputs: Mapping[str, Any]) -> dict[str, str]:
    """The shapes of surface that count, each with the procedure that is given or else usual for it."""
    procedure = inputs["procedure"]
    shape = next((name for name in ("circle", "polyline") if inputs[name] is not None), inputs["search"])
    shapes = [shape] if shape != "auto" else ["circle"] if procedure in CIRCULAR else ["circle", "polyline"]
    return {shape: procedure or ("bishop" if shape == "circle" else "spencer") for shape in shapes}


def procedure_of(inputs: Mapping[str, Any]) -> tuple[str, str]:
    """The first of those shapes, and its procedure."""
    return next(iter(procedures_of(inputs).items()))
