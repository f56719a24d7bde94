"""Variables that are functions of many standard normals: random fields, and the sites of a NumPyro model.

Methods see those normals as further coordinates, after the plain variables. Results speak of the variables again.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from types import ModuleType

import numpy as np
from jax import Array

from geobeta.base import Numeric
from geobeta.probability.joint import About
from geobeta.probability.numpyro_models import Sites
from geobeta.probability.random_fields import Expansion, Fields

Latent = Fields | Sites


def coordinates(blocks: Iterable[Latent]) -> tuple[str, ...]:
    """A name for each normal, which no variable can have."""
    seen = Counter(owner for block in blocks for owner in block.owners)
    return tuple(f"{owner}#{index}" for owner, count in seen.items() for index in range(count))


def values(
    blocks: Sequence[Latent], expansion: Expansion | None, u: Array, known: Mapping[str, Numeric]
) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for block in blocks:
        own, u = u[: len(block.owners)], u[len(block.owners) :]
        if isinstance(block, Sites):
            found |= block.values(own, known)
        elif expansion:
            found |= block.values(own, expansion)
    return found


def at_means(blocks: Iterable[Latent], about: About, xp: ModuleType) -> dict[str, Array]:
    """A field at its mean is uniform."""
    shapes = {name: shape for block in blocks for name, shape in block.shapes.items()}
    return {name: xp.broadcast_to(about[name]["mean"], shape) for name, shape in shapes.items()}


def by_variable(shares: Mapping[str, float]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for name, share in shares.items():
        found.setdefault(name.partition("#")[0], []).append(share)
    return found


def extreme(values: np.ndarray, mean: np.ndarray) -> tuple[float, float]:
    """What stands for a variable of many numbers: the one furthest from its mean, and on which side that is."""
    departure = np.ravel(values - mean)
    index = np.argmax(np.abs(departure))
    return float(np.ravel(values)[index]), float(np.sign(departure[index]))
