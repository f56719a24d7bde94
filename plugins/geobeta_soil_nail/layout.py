"""A wall's inputs as arrays with an entry for each row, checked."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

import geobeta as gb
from geobeta_slope import namespace
from geobeta_soil_nail import mechanics
from geobeta_soil_nail.mechanics import Ground, Nails
from geobeta_soil_nail.parts import Row

MOST_ROWS = 40
_UNLIMITED = 1e9


class Wall(NamedTuple):
    """``height`` is the part of the face that each row carries, and ``width`` is that of the nailed block.

    ``base`` is c, phi and gamma below the toe. ``capacities`` are the facings' for each row's nail, by limit state.
    """

    ground: Ground
    nails: Nails
    inclination: Array
    height: Array
    width: Array
    bar_area: Array
    hole: Array
    base: tuple[Any, Any, Any]
    capacities: dict[str, Array]

    def without_earthquake(self) -> "Wall":
        return self._replace(ground=self.ground._replace(kh=0.0, kv=0.0))


def listed(nails: Sequence[Row]) -> list[Row]:
    rows = [row for row in nails for _ in range(row.repeat)]
    if len(rows) > MOST_ROWS:
        raise gb.InputError(f"has {len(rows)} rows; reduce them to the limit of {MOST_ROWS}", "model.nails")
    for i, row in enumerate(nails):
        if (row.depth is None) != (nails[0].depth is None) or (row.depth is not None and row.repeat > 1):
            raise gb.InputError("give every row its own depth, or none to space them evenly", f"model.nails[{i}].depth")
    return rows


def build(inputs: Mapping[str, Any]) -> Wall:
    """In NumPy, if the inputs are plain numbers."""
    xp = namespace(*jax.tree.leaves(dict(inputs)))
    H, spacing, rows = inputs["H"], inputs["spacing"], listed(inputs["nails"])
    phi, batter, backslope = (xp.radians(inputs[name]) for name in ("phi", "batter", "backslope"))
    loads = (inputs[name] for name in ("dead_load", "live_load", "kh", "kv"))
    ground = Ground(H, inputs["gamma"], inputs["c"], phi, batter, backslope, *loads)
    message = (
        "is {:.3g}°, below the {:.3g}° of backslope and earthquake, where Mononobe-Okabe has no solution; the "
        "thrust is extrapolated steeply"
    )
    gb.caution(phi >= backslope + ground.tilt, "phi", message, inputs["phi"], xp.degrees(backslope + ground.tilt))

    # A count between whole numbers builds a share of a row, so that a gradient search can pass through it.
    count, index = len(rows) if inputs["rows"] is None else inputs["rows"], np.arange(len(rows))
    if inputs["rows"] is not None:
        gb.require(
            count <= len(rows), "rows", f"is {{:g}}, but nails lists only {len(rows)}; add rows, or raise repeat", count
        )
        gb.caution(xp.abs(count - xp.round(count)) < 1e-9, "rows", "is {:g}, which is no whole number", count)
    built, place = xp.clip(count - index, 0.0, 1.0), xp.minimum(index, count - 1.0)
    mix = xp.maximum(1 - xp.abs(place[:, None] - index), 0.0)

    def chosen(values: Array) -> Array:
        return values if inputs["rows"] is None else (mix * values).sum(axis=1)

    def column(name: str, default: Any = None) -> Array:
        return chosen(xp.array([default if getattr(row, name) is None else getattr(row, name) for row in rows], float))

    if rows[0].depth is None:
        depth, height = (place + 0.5) * H / count, xp.full(len(rows), H / count)
    else:
        depth = column("depth")
        _check_depths(rows, built, H)
        middles = xp.where(built[1:] > 0, (depth[1:] + depth[:-1]) / 2, H)
        # The paper gives each row the distance up to the one above, which leaves the foot of the wall to none.
        height = chosen(xp.diff(depth if inputs["as_published"] else xp.append(middles, H), prepend=0.0))
    for i, row in enumerate(inputs["nails"]):
        gb.require(
            row.hole > row.bar, f"nails[{i}].hole", "is {:g} mm, but must exceed the bar's {:g} mm", row.hole, row.bar
        )

    hole, bar_area, angle = (
        column("hole") / 1000,
        np.pi * (column("bar") / 1000) ** 2 / 4,
        xp.radians(column("inclination")),
    )
    capacities = _capacities(inputs, height)
    head = xp.min(xp.stack(list(capacities.values())), axis=0) if capacities else xp.full(len(rows), _UNLIMITED)
    bond = inputs["pullout_bias"] * np.pi * hole * column("bond", inputs["bond"])
    nails = Nails(
        depth,
        column("length"),
        xp.cos(angle),
        xp.sin(angle),
        bond,
        1000 * inputs["fy"] * bar_area,
        head,
        built / spacing,
    )
    c, phi, gamma = (
        inputs[name] if inputs[f"base_{name}"] is None else inputs[f"base_{name}"] for name in ("c", "phi", "gamma")
    )
    width = built @ mechanics.tips(ground, nails)[0] / count
    return Wall(ground, nails, angle, height, width, bar_area, hole, (c, xp.radians(phi), gamma), capacities)


def _check_depths(rows: Sequence[Any], built: Array, H: Any) -> None:
    for i, row in enumerate(rows):
        key, unbuilt = f"nails[{i}].depth", built[i] == 0
        gb.require(unbuilt | (row.depth < H), key, "is {:g} m, but must be above the toe, at {:g} m", row.depth, H)
        if i:
            message = "is {:g} m, but must be below the row before it, at {:g} m"
            gb.require(unbuilt | (row.depth > rows[i - 1].depth), key, message, row.depth, rows[i - 1].depth)


def _capacities(inputs: Mapping[str, Any], height: Array) -> dict[str, Array]:
    xp = namespace(height)
    first, final, spacing, found = inputs["facing"], inputs["final_facing"], inputs["spacing"], {}

    def flexure(factor: Any, facing: Any, walers: Any) -> Array:
        """The weaker of the vertical and the horizontal steel."""
        ways = [(spacing, height), (height, spacing)]
        return xp.minimum(
            *(
                mechanics.flexure(factor, 2 * facing.mesh + walers / a, facing.thickness, facing.fy, a / b)
                for a, b in ways
            )
        )

    if first is not None:
        if first.mesh is not None:
            # Soil arches behind thin shotcrete: the factor is 2 at 100 mm and 1 at 200 mm. The paper takes 1 (Eq. 27).
            factor = 1.0 if inputs["as_published"] else xp.clip(3 - 10 * first.thickness, 1.0, 2.0)
            found["flexure"] = flexure(factor, first, first.walers)
        found["punching"] = mechanics.punching(first.fc, first.plate + first.thickness, first.thickness)
    if final is not None:
        cone = xp.minimum(final.stud_spacing + final.stud_depth, 2 * final.stud_depth)
        found["final_flexure"] = flexure(1.0, final, 0.0)
        found["final_punching"] = mechanics.punching(final.fc, cone, final.stud_depth)
        found["studs"] = final.studs * np.pi * final.stud_diameter**2 / 4 * final.fy / 1000
    return {mode: xp.broadcast_to(value, height.shape) for mode, value in found.items()}
