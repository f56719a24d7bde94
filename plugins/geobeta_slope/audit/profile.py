"""A section as levels at many x, in the user's own coordinates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from geobeta_slope.parts import Layer, Points

THIN = 1e-3
"""Metres of soil or water that count as none."""
_PLACES = 201
_BESIDE = 1e-4  # m to each side of a corner, since a line may step there
_LEAST_RELIEF = 0.1  # of the soil's thickness, so that level ground has a scale too


def corners(line: Points) -> np.ndarray:
    """A row of x and a row of y, from left to right."""
    points = np.array(line, float).T
    return points[:, ::-1] if points[0, -1] < points[0, 0] else points


def levels(line: Points | float, x: np.ndarray) -> np.ndarray:
    return np.interp(x, *corners(line)) if isinstance(line, tuple) else np.full(x.shape, line)


class Profile(NamedTuple):
    """``bounds`` has a row for the top of what there is of each layer, and one for the base.

    A random field in ``layers`` is replaced by its mean.
    """

    x: np.ndarray
    bounds: np.ndarray
    water: np.ndarray | None
    layers: tuple[Layer, ...]

    @classmethod
    def of(cls, inputs: Mapping[str, Any]) -> "Profile":
        layers = tuple(
            layer._replace(**{name: float(np.mean(getattr(layer, name))) for name in ("c", "phi", "gamma")})
            for layer in inputs["layers"]
        )
        lines, water = [inputs["ground"], *(layer.top for layer in layers[1:])], inputs["water_table"]
        left, right = corners(lines[0])[0, [0, -1]]
        at = np.array([x for line in (*lines, water) if isinstance(line, tuple) for x, _ in line])
        x = np.concatenate([np.linspace(left, right, _PLACES) + 2 * _BESIDE, at - _BESIDE, at + _BESIDE])
        x = np.sort(x[(x > left) & (x < right)])
        tops = np.array([levels(line, x) for line in (*lines, inputs["base"])])
        # Where two tops cross, the later layer prevails.
        bounds = np.minimum(np.maximum.accumulate(tops[::-1])[::-1], tops[0])
        return cls(x, bounds, None if water is None else levels(water, x), layers)

    @property
    def ground(self) -> np.ndarray:
        return self.bounds[0]

    @property
    def base(self) -> float:
        return float(self.bounds[-1].max())

    @property
    def width(self) -> float:
        return float(np.ptp(self.x))

    @property
    def relief(self) -> float:
        return max(float(np.ptp(self.ground)), _LEAST_RELIEF * (self.ground.max() - self.base))

    @property
    def thickness(self) -> np.ndarray:
        return self.bounds[:-1] - self.bounds[1:]

    @property
    def present(self) -> list[int]:
        """The layers of which the section holds any."""
        return np.flatnonzero(self.thickness.max(axis=1) > THIN).tolist()

    @property
    def gamma(self) -> float:
        """Of the heaviest layer, which shows the units of the study."""
        return max(layer.gamma for layer in self.layers)
