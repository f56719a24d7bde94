"""The model ``soil_nail_wall``: its inputs, and each check as a factor of safety."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import jax.numpy as jnp
import numpy as np

import geobeta as gb
from geobeta_soil_nail import checks, curved_surfaces, drawing, layout, mechanics
from geobeta_soil_nail.parts import Facing, FinalFacing, Prices, Row

# GEC 7 (2015), static and seismic. Jafarbeglou and Kalantary (2023) take 1.35 and 3 for the first two from its 2003
# edition.
MINIMA = {
    "global": (1.5, 1.1),
    "bearing": (2.5, 2.3),
    "overall": (1.5, 1.1),
    "sliding": (1.5, 1.1),
    "pullout": (2.0, 1.5),
}
MINIMA |= {"tension": (1.8, 1.35), "flexure": (1.5, 1.1), "punching": (1.5, 1.1), "studs": (2.0, 1.5)}
PUBLISHED = MINIMA | {"global": (1.35, 1.1), "bearing": (3.0, 2.3)}
MOVEMENT = {"stiff": 1 / 1000, "sand": 1 / 500, "fine": 1 / 333}
_STEEL = 7850.0
_MATTERS = 0.05


def _limit_states(inputs: Mapping[str, Any]) -> dict[str, str]:
    rows, facing = range(1, len(layout.listed(inputs["nails"])) + 1), inputs["facing"]
    modes = ["global", *["overall"] * (inputs["surfaces"] in curved_surfaces.SECONDS), "sliding", "bearing"]
    modes += [f"{mode}_{row}" for mode in ("pullout", "tension") for row in rows]
    modes += [] if facing is None else ["flexure", "punching"][facing.mesh is None :]
    modes += [] if inputs["final_facing"] is None else ["final_flexure", "final_punching", "studs"]
    return {mode: f"fs_{mode} - 1" for mode in modes}


def _beside_circles(inputs: Mapping[str, Any], outputs: Mapping[str, float]) -> list[str]:
    """Circles matter if they are well below the planes, if they alone fall short of the FHWA minimum, or if they fail
    first: at a design point, 2% in the factor can double Pf."""
    wall, planes = layout.build(inputs), outputs["fs_global"]
    circles = inputs["global_bias"] * float(curved_surfaces.analyse(inputs, wall, None, True)["fs"])
    minimum = MINIMA["overall"][int(inputs["kh"] > 0)]
    if not (circles < (1 - _MATTERS) * planes or circles < minimum <= planes or circles < 0.98 * min(planes, 1.0)):
        return []
    return [
        f"surfaces: curved surfaces give a factor of safety of {circles:.2f}, where the planes that are counted give "
        f'{planes:.2f}; set surfaces = "circle" to count them'
    ]


def _audit(inputs: Mapping[str, Any]) -> gb.Audit | None:
    return gb.Audit(("fs_global", "ratio_global", "ratio"), _beside_circles) if inputs["surfaces"] is None else None


def _seconds(inputs: Mapping[str, Any]) -> float:
    return 2e-6 + 5e-7 * len(layout.listed(inputs["nails"])) + curved_surfaces.SECONDS.get(inputs["surfaces"], 0)


@gb.model(
    limit_states=_limit_states,
    section=gb.Section(draw=drawing.draw),
    solver=gb.Solver(
        setup=curved_surfaces.setup,
        search=curved_surfaces.search,
        audit=_audit,
        seconds=_seconds,
        second_derivatives=False,
    ),
    outputs={
        "fs_global": gb.Input(meaning="resisting / driving force on the critical plane"),
        "fs_overall": gb.Input(meaning="by the model slope, on curved surfaces"),
        "fs_sliding": gb.Input(meaning="of the nailed block on its base"),
        "fs_bearing": gb.Input(meaning="bearing capacity, or heave, under that block"),
        "fs_pullout": gb.Input(meaning="bond behind the active plane / nail load; without a number, the least row"),
        "fs_tension": gb.Input(meaning="yield force / nail load"),
        "fs_flexure": gb.Input(meaning="of the shotcrete"),
        "fs_punching": gb.Input(meaning="of a plate through the shotcrete"),
        "fs_final_flexure": gb.Input(meaning="of the final facing"),
        "fs_final_punching": gb.Input(meaning="of the studs out of the final facing"),
        "fs_studs": gb.Input(meaning="in tension"),
        **{
            f"ratio_{mode}": gb.Input(meaning=f"over the FHWA minimum of {a:g}, or {b:g} if kh > 0")
            for mode, (a, b) in MINIMA.items()
        },
        "ratio": gb.Input(meaning="the least of those: the wall meets FHWA's minima from 1 up"),
        "load": gb.Input("kN", meaning="greatest force in one nail"),
        "plane": gb.Input("deg", meaning="angle of the critical plane"),
        "cost": gb.Input("per m²", meaning="of the wall's height times its length"),
        "displacement": gb.Input("m", meaning="FHWA's rule of thumb for the top, if nails reach 0.7 H and fs is 1.5"),
    },
)
def soil_nail_wall(
    H: Annotated[float, gb.Input("m", above=0, upper=40, meaning="height")],
    gamma: Annotated[float, gb.Input("kN/m³", 5, 30, "unit weight of the soil")],
    c: Annotated[float, gb.Input("kPa", lower=0, meaning="cohesion")],
    phi: Annotated[float, gb.Input("deg", 0, 55, "friction angle")],
    bond: Annotated[float, gb.Input("kPa", above=0, meaning="ultimate bond stress between grout and soil")],
    spacing: Annotated[float, gb.Input("m", above=0, upper=5, meaning="of the nails, horizontally")],
    nails: Annotated[tuple[Row, ...], gb.Input(lower=1, upper=40, meaning="the rows, from the top down")],
    fy: Annotated[float, gb.Input("MPa", 100, 1500, "yield strength of the bars")] = 420.0,
    rows: Annotated[
        float | None, gb.Input(lower=1, meaning="how many are built; the rest repeat the last one's factors")
    ] = None,
    batter: Annotated[float, gb.Input("deg", 0, 40, "of the face from the vertical, leaning into the ground")] = 0.0,
    backslope: Annotated[float, gb.Input("deg", 0, 40, "of the ground behind")] = 0.0,
    dead_load: Annotated[float, gb.Input("kPa", lower=0, meaning="permanent surcharge")] = 0.0,
    live_load: Annotated[
        float, gb.Input("kPa", lower=0, meaning="surcharge that drives but never resists sliding")
    ] = 0.0,
    kh: Annotated[float, gb.Input("g", 0, 0.8, "horizontal seismic coefficient")] = 0.0,
    kv: Annotated[float, gb.Input("g", -0.5, 0.5, "vertical seismic coefficient, upwards")] = 0.0,
    base_c: Annotated[float | None, gb.Input("kPa", lower=0, meaning="below the toe; c if left out")] = None,
    base_phi: Annotated[float | None, gb.Input("deg", 0, 55, "below the toe; phi if left out")] = None,
    base_gamma: Annotated[float | None, gb.Input("kN/m³", 5, 30, "below the toe; gamma if left out")] = None,
    facing: Annotated[Facing | None, gb.Input(meaning="without it, heads are taken to be strong enough")] = None,
    final_facing: Annotated[FinalFacing | None, gb.Input(meaning="of a permanent wall")] = None,
    nail_load: Annotated[
        Literal["triangular", "fhwa"], gb.Input(meaning="K (γ z + q); or 0.75 K (γ H + q), less in the lowest third")
    ] = "triangular",
    load_bias: Annotated[float, gb.Input(above=0, meaning="model factor on the nail loads")] = 1.0,
    pullout_bias: Annotated[float, gb.Input(above=0, meaning="model factor on the bond")] = 1.0,
    global_bias: Annotated[float, gb.Input(above=0, meaning="model factor on fs_global and fs_overall")] = 1.0,
    soil_type: Annotated[Literal["stiff", "sand", "fine"], gb.Input(meaning="for the displacement only")] = "sand",
    prices: Annotated[Prices | None, gb.Input(meaning="for the cost")] = None,
    surfaces: Annotated[
        Literal["plane", "circle", "polyline"] | None,
        gb.Input(meaning="the last two add overall, by the model slope; by default planes, checked by circles"),
    ] = None,
    as_published: Annotated[bool, gb.Input(meaning="the formulas of Jafarbeglou and Kalantary (2023)")] = False,
    setup: Any = None,
    at_means: bool = False,
    min_depth: Annotated[
        float | None, gb.Input("m", above=0, meaning="of a curved surface, which ignores the facing; by default H / 2")
    ] = None,
) -> dict[str, Any]:
    """A soil-nail wall in one dry soil (FHWA GEC 7).

    Limit states, each its factor of safety less 1, on unfactored loads and full strengths: global, sliding, bearing,
    pullout_N and tension_N for each row from the top, and those of any facing.
    Not checked: water, the stages of excavation, and corrosion. Planes start at the toe, so circles are tried too, at
    the means and at the design point, and a warning gives their factor if it matters. surfaces = "circle" counts them.
    """
    inputs = dict(locals())
    wall = layout.build(inputs)
    ground, bars = wall.ground, wall.nails
    least, plane = mechanics.critical_wedge(ground, bars)
    factors = {"global": global_bias * least}
    if as_published:
        plane = np.pi / 4 + ground.phi / 2  # Eq. 2
        theirs = mechanics.wedge(ground, bars._replace(head=bars.bar), jnp.cos(plane), jnp.sin(plane), -1.0)  # Eq. 1
        message = "is on the unsafe side: fs_global is {:.2f}, but by correct statics {:.2f}"
        gb.caution(theirs <= least, "as_published", message, theirs, least)
        factors["global"] = global_bias * theirs
    if surfaces in curved_surfaces.SECONDS:
        overall = curved_surfaces.analyse(inputs, wall, setup, at_means)
        factors["overall"] = global_bias * overall["fs"]
    sliding, bearing = mechanics.block(ground, wall.width, ground.batter if as_published else 0.0, *wall.base)
    loads, by_row = checks.of_nails(inputs, wall)
    facings = checks.of_facings(inputs, wall, loads)
    factors |= {"sliding": sliding, "bearing": bearing, **{mode: row.min() for mode, row in by_row.items()}, **facings}

    ratios: dict[str, Any] = {}
    for mode, factor in factors.items():
        kind = mode.removeprefix("final_")
        static, seismic = (PUBLISHED if as_published else MINIMA)[kind]
        # Bars above grade 75 (520 MPa) need more.
        ratio = (
            factor
            / jnp.where(kh > 0, seismic, static)
            / (jnp.where(fy > 600, 2 / 1.8, 1.0) if kind == "tension" else 1.0)
        )
        ratios[f"ratio_{kind}"] = jnp.minimum(ratio, ratios.get(f"ratio_{kind}", jnp.inf))
    prices = prices or Prices()
    each = prices.steel * _STEEL * wall.bar_area + prices.grout * np.pi * wall.hole**2 / 4 + prices.drilling
    concrete = sum(item.thickness for item in (facing, final_facing) if item is not None) / jnp.cos(ground.batter)
    return {
        **{f"fs_{mode}": factor for mode, factor in factors.items()},
        **{f"fs_{mode}_{i}": factor for mode, row in by_row.items() for i, factor in enumerate(row, start=1)},
        **ratios,
        "ratio": jnp.min(jnp.stack(list(ratios.values()))),
        "load": loads.max(),
        "plane": jnp.degrees(plane),
        "cost": jnp.sum(bars.density * (each * bars.length + prices.head)) / H + prices.concrete * concrete,
        "displacement": H * MOVEMENT[soil_type],
        **({"surface": overall["surface"]} if surfaces in curved_surfaces.SECONDS else {}),
    }
