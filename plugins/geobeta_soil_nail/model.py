"""The model ``soil_nail_wall``: its inputs, and each check as a factor of safety."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import jax.numpy as jnp
import numpy as np
from jax import lax

import geobeta as gb
from geobeta_soil_nail import audit, checks, curved_surfaces, drawing, layout, minima
from geobeta_soil_nail.parts import Facing, FinalFacing, Prices, Row

MOVEMENT = {"stiff": 1 / 1000, "sand": 1 / 500, "fine": 1 / 333}
_STEEL = 7850.0


def _limit_states(inputs: Mapping[str, Any]) -> dict[str, str]:
    rows, facing = range(1, len(layout.listed(inputs["nails"])) + 1), inputs["facing"]
    modes = ["global", *["overall"] * (inputs["surfaces"] in curved_surfaces.SECONDS), "sliding", "bearing"]
    modes += [f"{mode}_{row}" for mode in ("pullout", "tension") for row in rows]
    modes += [] if facing is None else ["flexure", "punching"][facing.mesh is None :]
    modes += [] if inputs["final_facing"] is None else ["final_flexure", "final_punching", "studs"]
    return {mode: f"fs_{mode} - 1" for mode in modes}


def _seconds(inputs: Mapping[str, Any]) -> float:
    return 2e-6 + 5e-7 * len(layout.listed(inputs["nails"])) + curved_surfaces.SECONDS.get(inputs["surfaces"], 0)


@gb.model(
    limit_states=_limit_states,
    section=gb.Section(draw=drawing.draw),
    solver=gb.Solver(
        setup=curved_surfaces.setup,
        search=curved_surfaces.search,
        audit=audit.of_wall,
        seconds=_seconds,
        second_derivatives=False,
    ),
    outputs={
        "fs_global": gb.Input(meaning="resisting / driving force on the critical plane, with the nails' full strength"),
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
            f"ratio_{mode}": gb.Input(meaning=f"static factor / {a:g}, or seismic factor / {b:g} if that is less")
            for mode, (a, b) in minima.MINIMA.items()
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
    checked = checks.of_wall(inputs, wall)
    factors = checked.factors
    if as_published:
        message = "is on the unsafe side: fs_global is {:.2f}, but by correct statics {:.2f}"
        gb.caution(checked.counted <= checked.sound, "as_published", message, checked.counted, checked.sound)
    if surfaces in curved_surfaces.SECONDS:
        overall = curved_surfaces.analyse(inputs, wall, setup, at_means)
        factors = {"global": factors["global"], "overall": global_bias * overall["fs"]} | factors

    def static() -> dict[str, Any]:
        found = checks.of_wall(inputs, wall.without_earthquake()).factors
        if "overall" in factors:
            found["overall"] = global_bias * curved_surfaces.static_factor(inputs, wall, setup, at_means)
        return found

    ratios = minima.ratios(inputs, factors, lax.cond(minima.is_shaken(inputs), static, lambda: factors))
    prices = prices or Prices()
    each = prices.steel * _STEEL * wall.bar_area + prices.grout * np.pi * wall.hole**2 / 4 + prices.drilling
    concrete = sum(item.thickness for item in (facing, final_facing) if item is not None) / jnp.cos(ground.batter)
    return {
        **{f"fs_{mode}": factor for mode, factor in factors.items()},
        **{f"fs_{mode}_{i}": factor for mode, row in checked.by_row.items() for i, factor in enumerate(row, start=1)},
        **{f"ratio_{kind}": ratio for kind, ratio in ratios.items()},
        "ratio": jnp.min(jnp.stack(list(ratios.values()))),
        "load": checked.loads.max(),
        "plane": jnp.degrees(checked.plane),
        "cost": jnp.sum(bars.density * (each * bars.length + prices.head)) / H + prices.concrete * concrete,
        "displacement": H * MOVEMENT[soil_type],
        **({"surface": overall["surface"]} if surfaces in curved_surfaces.SECONDS else {}),
    }
