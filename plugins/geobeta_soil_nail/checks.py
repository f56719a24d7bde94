"""The loads on the nails, and the factors of safety of the block, the nails and the facings."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from geobeta_soil_nail import mechanics
from geobeta_soil_nail.layout import Wall


class Checked(NamedTuple):
    """The least of the ``factors`` of each mode, and ``by_row`` those of the nails.

    ``plane`` is the angle of the plane that gives the global factor. ``sound`` is that factor by correct statics, and
    ``counted`` is the paper's instead if ``as_published``; neither has the bias.
    """

    factors: dict[str, Array]
    by_row: dict[str, Array]
    loads: Array
    plane: Array
    sound: Array
    counted: Array


def of_wall(inputs: Mapping[str, Any], wall: Wall) -> Checked:
    """All but the curved surfaces."""
    ground, nails, published = wall.ground, wall.nails, inputs["as_published"]
    sound, plane = mechanics.critical_wedge(ground, nails)
    counted = sound
    if published:
        plane = np.pi / 4 + ground.phi / 2  # Eq. 2
        counted = mechanics.wedge(ground, nails._replace(head=nails.bar), jnp.cos(plane), jnp.sin(plane), -1.0)  # Eq. 1
    sliding, bearing = mechanics.block(ground, wall.width, ground.batter if published else 0.0, *wall.base)
    loads, by_row = of_nails(inputs, wall)
    factors = {"global": inputs["global_bias"] * counted, "sliding": sliding, "bearing": bearing}
    factors |= {mode: row.min() for mode, row in by_row.items()} | of_facings(inputs, wall, loads)
    return Checked(factors, by_row, loads, plane, sound, counted)


def of_nails(inputs: Mapping[str, Any], wall: Wall) -> tuple[Array, dict[str, Array]]:
    """The greatest force in a nail of each row, and the rows' factors. Cohesion is not counted on.

    A nail that does not reach the active plane has a negative factor against pullout, by how far it falls short.
    """
    ground, nails, published = wall.ground, wall.nails, inputs["as_published"]
    q = ground.dead + ground.live
    # A face that leans into the ground lowers the thrust. The paper's Eq. 9 has it the other way.
    coefficient = mechanics.thrust_coefficient(ground, ground.batter if published else -ground.batter) * (1 - ground.kv)
    if published or inputs["nail_load"] == "triangular":
        stress = ground.gamma * nails.depth + q  # Eq. 12
    else:
        stress = 0.75 * (ground.gamma * ground.H + q) * jnp.minimum(1.0, 2 - 1.5 * nails.depth / ground.H)
    loads = jnp.maximum(inputs["load_bias"] * coefficient * stress * inputs["spacing"] * wall.height, 1e-9)
    plane = np.pi / 4 + ground.phi / 2 if published else mechanics.active_plane(ground)
    behind = nails.length - jnp.maximum(
        mechanics.in_front(ground, nails, jnp.cos(plane), jnp.sin(plane)), 0.0
    )  # Eq. 15
    return loads, {"pullout": nails.bond * behind / loads, "tension": nails.bar / loads}


def of_facings(inputs: Mapping[str, Any], wall: Wall, loads: Array) -> dict[str, Array]:
    """Each at its worst row."""
    if inputs["as_published"]:
        heads = loads * (0.6 + 0.2 * (jnp.maximum(inputs["spacing"], wall.height) - 1))  # Eq. 23
    else:
        heads = loads * mechanics.head_share(jnp.maximum(inputs["spacing"], wall.height))
    return {mode: jnp.min(capacity / heads) for mode, capacity in wall.capacities.items()}
