"""The soils of a section: their weight and strength, uniform or as random fields."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from geobeta_slope.arrays import Array, clip, namespace
from geobeta_slope.parts import Layer


@dataclass(frozen=True)
class Field:
    """A grid over the whole width, from the base to the highest ground. ``points`` picks from its last axis."""

    grid: Array
    points: Array

    def take(self, index: Array | slice) -> "Field":
        return self if len(self.points) == 1 else replace(self, points=self.points[index])

    def at(self, across: Array, up: Array) -> Array:
        """Bilinear, at shares of the width and of the height."""
        xp, (columns, rows, count) = namespace(self.grid, across), self.grid.shape
        a, b = clip(across, 0.0, 1.0) * (columns - 1), clip(up, 0.0, 1.0) * (rows - 1)
        i, j = clip(a.astype(int), 0, columns - 2), clip(b.astype(int), 0, rows - 2)
        flat, cell, a, b = xp.asarray(self.grid).ravel(), (i * rows + j) * count + self.points, a - i, b - j
        low, above, right, far = (flat[shift * count :].take(cell, mode="clip") for shift in (0, 1, rows, rows + 1))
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
    def property_of(value: Any) -> Array | Field:
        return Field(xp.asarray(value).copy(), np.arange(value.shape[-1])) if value.ndim > 1 else value

    def soil(layer: Any) -> Soil:
        own = map(property_of, (layer.c, xp.tan(xp.radians(layer.phi)), layer.gamma))
        return Soil(*own, layer.ru, layer.c_gradient, layer.c_ref_y)  # type: ignore[call-arg]

    return tuple(map(soil, layers))


def has_fields(soils: Sequence[Soil]) -> bool:
    return any(isinstance(value, Field) for soil in soils for value in soil)
