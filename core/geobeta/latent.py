"""Variables that are functions of many standard normals: random fields, and the sites of a NumPyro model.

Methods see those normals as further coordinates, after the plain variables. Results speak of the variables again.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from geobeta.fields import Fields
from geobeta.sites import Sites

Block = Fields | Sites


def coordinates(blocks: Iterable[Block]) -> tuple[str, ...]:
    """A name for each normal, which no variable can have."""
    seen: dict[str, int] = {}
    for owner in (owner for block in blocks for owner in block.owners):
        seen[owner] = seen.get(owner, 0) + 1
    return tuple(f"{owner}#{index}" for owner, count in seen.items() for index in range(count))


def owner(coordinate: str) -> str:
    return coordinate.partition("#")[0]


def values(blocks: Sequence[Block], states: Sequence[Any], u: Any, known: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for block, state in zip(blocks, states, strict=True):
        count = len(block.owners)
        found, u = found | block.values(state, u[:count], known), u[count:]
    return found


def at_means(blocks: Iterable[Block], about: Mapping[str, Mapping[str, Any]], xp: Any) -> dict[str, Any]:
    """A field at its mean is uniform."""
    shapes = {name: shape for block in blocks for name, shape in block.shapes.items()}
    return {name: xp.broadcast_to(about[name]["mean"], shape) for name, shape in shapes.items()}


def by_variable(shares: Mapping[str, float]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for name, share in shares.items():
        found.setdefault(owner(name), []).append(share)
    return found


def extreme(values: np.ndarray, mean: np.ndarray) -> tuple[float, float]:
    """What stands for a variable of many numbers: the one furthest from its mean, and on which side that is."""
    departure = np.ravel(values - mean)
    index = np.argmax(np.abs(departure))
    return float(np.ravel(values)[index]), float(np.sign(departure[index]))
