"""FHWA's minimum factors of safety, and each factor as a ratio to its minimum."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array


class Minimum(NamedTuple):
    static: float
    seismic: float


MINIMA = {
    "global": Minimum(1.5, 1.1),
    "bearing": Minimum(2.5, 2.3),
    "overall": Minimum(1.5, 1.1),
    "sliding": Minimum(1.5, 1.1),
    "pullout": Minimum(2.0, 1.5),
    "tension": Minimum(1.8, 1.35),
    "flexure": Minimum(1.5, 1.1),
    "punching": Minimum(1.5, 1.1),
    "studs": Minimum(2.0, 1.5),
}
"""Of GEC 7 (2015)."""
PUBLISHED = MINIMA | {"global": Minimum(1.35, 1.1), "bearing": Minimum(3.0, 2.3)}
"""Jafarbeglou and Kalantary (2023) take two from its 2003 edition."""
_HIGH_GRADE, _FOR_HIGH_GRADE = 600.0, 2 / 1.8  # MPa: bars above grade 75 (520 MPa) need a factor of 2, not 1.8


def is_shaken(inputs: Mapping[str, Any]) -> Any:
    return (inputs["kh"] != 0) | (inputs["kv"] != 0)


def ratios(inputs: Mapping[str, Any], factors: Mapping[str, Array], static: Mapping[str, Array]) -> dict[str, Array]:
    """An earthquake adds the check of its ``factors`` to that of the ``static`` ones. Two facings share a ratio."""
    found: dict[str, Array] = {}
    for mode, factor in factors.items():
        kind = mode.removeprefix("final_")
        minimum = (PUBLISHED if inputs["as_published"] else MINIMA)[kind]
        both = jnp.minimum(static[mode] / minimum.static, factor / minimum.seismic)
        ratio = jnp.where(is_shaken(inputs), both, factor / minimum.static)
        if kind == "tension":
            ratio /= jnp.where(inputs["fy"] > _HIGH_GRADE, _FOR_HIGH_GRADE, 1.0)
        found[kind] = jnp.minimum(ratio, found.get(kind, jnp.inf))
    return found
