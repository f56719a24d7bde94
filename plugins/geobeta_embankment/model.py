"""The response surface of Srivastava, Uniyal and Singh (2024), and the RDSO minimum for railway embankments."""

from typing import Annotated, Any

import jax.numpy as jnp
import numpy as np

import geobeta as gb

TABLE_10 = {
    "gamma": (24, 24, 24, 24, 13, 13, 13, 13),
    "c": (7, 7, 3, 3, 7, 7, 3, 3),
    "phi": (40, 20, 40, 20, 40, 20, 40, 20),
    "fs": (1.86, 1.32, 1.78, 1.13, 1.99, 1.45, 1.93, 1.20),
}
_HIGHEST = 8.5  # m: a little over the paper's embankment of 8.035 m
PRINTED = (0.668, -0.0106, 0.0363, 0.0308)
REFITTED = tuple(
    np.linalg.lstsq(np.column_stack([np.ones(8), *list(TABLE_10.values())[:3]]), np.array(TABLE_10["fs"]))[0].tolist()
)


def rdso_minimum(height: Any) -> Any:
    """1.6 up to 4 m and 1.4 from 6 m. Between, RDSO accepts a value between; a straight line is taken."""
    return jnp.clip(1.6 - 0.1 * (height - 4), 1.4, 1.6)


@gb.model(
    limit_states={"stability": "fs - 1"},
    outputs={
        "fs": gb.Input(meaning="factor of safety"),
        "fs_required": gb.Input(meaning="RDSO's minimum for the height"),
        "ratio": gb.Input(meaning="fs over that minimum"),
    },
)
def embankment(
    gamma: Annotated[float, gb.Input("kN/m³", above=0, upper=35, meaning="of the fill; fitted from 13 to 24")],
    c: Annotated[float, gb.Input("kPa", lower=0, meaning="fitted from 3 to 7")],
    phi: Annotated[float, gb.Input("deg", 0, 60, "fitted from 20 to 40")],
    height: Annotated[float, gb.Input("m", above=0, meaning="sets only RDSO's minimum, not fs")] = 6.0,
    as_published: Annotated[
        bool, gb.Input(meaning="the paper's Eq. 1, in place of least squares on its table")
    ] = False,
) -> dict[str, Any]:
    """One nailed railway embankment: a plane through the eight PLAXIS results of Srivastava et al. (2024), Table 10.

    It holds for that section alone. The minimum is from RDSO/2020/GE: IRS-0004, as the paper quotes it.
    """
    for name, value in {"gamma": gamma, "c": c, "phi": phi}.items():
        low, high = min(TABLE_10[name]), max(TABLE_10[name])
        span = f"{low} to {high} {embankment.inputs[name].info.unit}".strip()
        message = f"is {{:g}}, outside the fitted data ({span}); check its unit, or use slope or slope_fe"
        gb.caution((value >= low) & (value <= high), name, message, value)
    message = "is {:g} m, but fs is that of the paper's lower section whatever the height; use slope or slope_fe"
    gb.caution(height <= _HIGHEST, "height", message, height)
    fs, refitted = (a + b * gamma + d * c + e * phi for a, b, d, e in (PRINTED if as_published else REFITTED, REFITTED))
    if as_published:
        gb.caution(
            fs <= refitted, "as_published", "is on the unsafe side: fs is {:.3f}, but {:.3f} by the table", fs, refitted
        )
    return {"fs": fs, "fs_required": rdso_minimum(height), "ratio": fs / rdso_minimum(height)}
