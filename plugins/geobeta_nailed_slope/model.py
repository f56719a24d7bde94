"""The regression of Bagherzadeh Khalkhali and Ghadamgahi (2018) as a model."""

from pathlib import Path
from typing import Annotated, Any

import jax.numpy as jnp

import geobeta as gb

RESULTS = Path(__file__).with_name("results.csv")
"""The paper's 65 FLAC results. Its column of nail forces could not be read reliably, and is left out."""
FITTED = {"c": (2, 20), "phi": (5, 45), "gamma": (18, 20), "E": (15, 25), "nu": (0.2, 0.35)}


def equation_6(c: Any, phi: Any, gamma: Any, E: Any, nu: Any) -> Any:
    """With E in MPa and phi in degrees."""
    root = jnp.sqrt(c * gamma * E)
    linear = root * (0.03083 + 0.0036552 * jnp.sqrt(nu * phi))
    return linear + phi**2 * (1.2769e-6 * jnp.sqrt(c) * gamma**2 - 1.3148e-6 * c * jnp.sqrt(gamma) * E) - 0.64042


@gb.model(limit_states={"stability": "fs - 1"}, outputs={"fs": gb.Input(meaning="factor of safety, to about ±0.13")})
def nailed_slope(
    c: Annotated[float, gb.Input("kPa", above=0, meaning="cohesion; fitted from 2 to 20")],
    phi: Annotated[float, gb.Input("deg", above=0, upper=60, meaning="friction angle; fitted from 5 to 45")],
    gamma: Annotated[float, gb.Input("kN/m³", 5, 30, "unit weight; fitted from 18 to 20")] = 20.0,
    E: Annotated[float, gb.Input("MPa", above=0, upper=1000, meaning="Young's modulus; fitted from 15 to 25")] = 15.0,
    nu: Annotated[float, gb.Input(above=0, upper=0.5, meaning="Poisson's ratio; fitted from 0.2 to 0.35")] = 0.35,
) -> dict[str, Any]:
    """One nailed slope, 6 m high at 45°: Eq. 6 of Bagherzadeh Khalkhali and Ghadamgahi (2018), fitted to FLAC.

    It holds for that slope and its nails alone. Its factor rises with the unit weight, which is the data's quirk and
    not mechanics: every run with c above 2 kPa had gamma = 20 and E = 15.
    """
    for name, value in {"c": c, "phi": phi, "gamma": gamma, "E": E, "nu": nu}.items():
        low, high = FITTED[name]
        span = f"{low} to {high} {nailed_slope.inputs[name].info.unit}".strip()
        message = f"is {{:g}}, outside the fitted data ({span}); check its unit, or use slope or slope_fe"
        gb.caution((value >= low) & (value <= high), name, message, value)
    message = "is {:g} kPa, but above 2 kPa the fitted data have only gamma = 20 and E = 15, so this is outside them"
    gb.caution((c <= 3) | ((gamma >= 19.5) & (E <= 17)), "c", message, c)
    return {"fs": equation_6(c, phi, gamma, E, nu)}
