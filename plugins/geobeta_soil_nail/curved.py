"""The same wall as a section of the model ``slope``."""

import math
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp

from geobeta_slope import Layer, Nail, Surcharge, slope
from geobeta_soil_nail import layout
from geobeta_soil_nail.layout import Wall

SECONDS = {"plane": 0.0, "circle": 8e-4, "polyline": 2e-3}


def section(inputs: Mapping[str, Any], wall: Wall) -> dict[str, Any]:
    """It reaches one height below the toe, and three beyond the toe and the nailed block."""
    ground, nails, H = wall.ground, wall.nails, wall.ground.H
    batter = jnp.tan(ground.batter)
    crest, end, (c, phi, gamma) = H * batter, wall.width + 3 * H, wall.base
    rows = zip(
        nails.depth,
        jnp.degrees(wall.inclination),
        nails.length,
        nails.density,
        nails.bar,
        nails.bond,
        nails.head,
        strict=True,
    )
    return {name: field.default for name, field in slope.inputs.items()} | {
        "ground": ((-3 * H, 0.0), (0.0, 0.0), (crest, H), (end, H + (end - crest) * jnp.tan(ground.backslope))),
        "base": -H,
        "layers": (Layer(ground.c, inputs["phi"], ground.gamma), Layer(c, phi * 180 / math.pi, gamma, 0.0)),
        "surcharges": (Surcharge(crest, end, ground.dead + ground.live),),
        "kh": ground.kh,
        "kv": ground.kv,
        "nails": tuple(
            Nail(((H - depth) * batter, H - depth), angle, length, 1 / (density + 1e-12), bar, bond, head)
            for depth, angle, length, density, bar, bond, head in rows
        ),
        "search": inputs["surfaces"],
        # The facing holds the soil between the rows, which the slope knows nothing of.
        "min_depth": 0.5 * H,
    }


def setup(**inputs: Any) -> Any:
    assert slope.setup is not None
    return None if inputs["surfaces"] == "plane" else slope.setup(**section(inputs, layout.build(inputs)))


def analyse(inputs: Mapping[str, Any], wall: Wall, setup: Any, at_means: bool) -> dict[str, Any]:
    return slope(**section(inputs, wall), setup=setup, at_means=at_means)
