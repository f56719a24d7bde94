"""The soils of a section: their weight and strength, uniform or as random fields."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from geobeta_slope.arrays import TINY, Array, clip, namespace
from geobeta_slope.parts import Layer


@dataclass(frozen=True)
class Field:
    """Grids over the whole width, from the base to the highest ground. ``points`` picks from their first axis."""

    grids: Array
    points: Array

    def take(self, index: Array | slice) -> "Field":
        return self if len(self.points) == 1 else replace(self, points=self.points[index])

    def at(self, across: Array, up: Array) -> Array:
        """Bilinear, at shares of the width and of the height."""
        xp, (_, columns, rows) = namespace(self.grids, across), self.grids.shape
        a, b = clip(across * (columns - 1), 0.0, columns - 1 - TINY), clip(up * (rows - 1), 0.0, rows - 1 - TINY)
        i, j, flat = xp.floor(a), xp.floor(b), xp.asarray(self.grids).ravel()
        cell, a, b = (i * rows + j).astype(int) + self.points * (columns * rows), a - i, b - j
        low, above, right, far = (flat[shift:].take(cell, mode="clip") for shift in (0, 1, rows, rows + 1))
        left, right = low + b * (above - low), right + b * (far - right)
        return left + a * (right - left)


class Soil(NamedTuple):
    """``c_ref_y`` is a level in the user's own coordinates."""

    c: Array | Field
    tan_phi: Array | Field
    gamma: Array | Field
    ru: Array | None
    c_gradient: Array | None
    c_ref_y: Array | None


def soils_of(layers: Sequence[Layer], xp: ModuleType) -> tuple[Soil, ...]:
    def property_of(value: Array) -> Array | Field:
        return Field(xp.moveaxis(value, -1, 0).copy(), np.arange(value.shape[-1])) if value.ndim > 1 else value

    def soil(layer: Any) -> Soil:
        c, tan_phi, gamma = map(property_of, (layer.c, xp.tan(xp.radians(layer.phi)), layer.gamma))
        return Soil(c, tan_phi, gamma, layer.ru, layer.c_gradient, layer.c_ref_y)

    return tuple(map(soil, layers))


def has_fields(soils: Sequence[Soil]) -> bool:
    return any(isinstance(value, Field) for soil in soils for value in soil)
