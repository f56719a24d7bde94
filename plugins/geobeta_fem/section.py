"""A section in plain numbers, moved to the origin and turned so that its higher side is on the left."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import sparse


class Frame(NamedTuple):
    x: float
    y: float
    sign: float

    def inward(self, points: Any) -> np.ndarray:
        return (np.asarray(points, float) - (self.x, self.y)) * (self.sign, 1)

    def outward(self, points: np.ndarray) -> np.ndarray:
        return points * (self.sign, 1) + (self.x, self.y)


class Nail(NamedTuple):
    """``given`` is as the user wrote it."""

    head: np.ndarray
    direction: np.ndarray
    face: int
    given: Any


def frame_of(inputs: Mapping[str, Any]) -> Frame:
    x, y = _rising(np.array(inputs["ground"], float)).T
    fine = np.linspace(x[0], x[-1], 1001)
    leaning = (np.interp(fine, x, y) - y.min()) @ (fine - fine[500])
    return Frame(x[-1], inputs["base"], -1.0) if leaning > 0 else Frame(x[0], inputs["base"], 1.0)


def is_sound(inputs: Mapping[str, Any]) -> bool:
    """The model's own conditions say what is wrong with a section, but cannot stop it from being solved."""
    numbers = [leaf for leaf in jax.tree.leaves(dict(inputs)) if not isinstance(leaf, str)]
    x, y = _rising(np.array(inputs["ground"], float)).T - [[0], [inputs["base"]]]
    lines = [layer.top for layer in inputs["layers"][1:]]
    return bool(
        all(np.isfinite(number).all() for number in numbers)
        and min(np.diff(x).min(), y.min()) > -1e-9
        and x[-1] > x[0]
        and y.max() > 0
        and None not in lines
        and () not in (*lines, inputs["water_table"])
        and all(left < right for left, right, _ in inputs["surcharges"])
        and all(x[0] <= load.x <= x[-1] for load in inputs["line_loads"])
    )


def _rising(points: np.ndarray) -> np.ndarray:
    return points[::-1] if points[-1, 0] < points[0, 0] else points


def level(line: np.ndarray, x: Any) -> np.ndarray:
    return np.interp(x, *line.T)


def nearest(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point and segment, the share along the segment of its nearest place, and the distance to that."""
    run, offset = ends - starts, points[:, None] - starts
    share = np.clip((offset * run).sum(axis=2) / np.maximum((run * run).sum(axis=1), 1e-300), 0, 1)
    return share, np.linalg.norm(offset - share[..., None] * run, axis=2)


class Section:
    """The base is at y = 0. ``inputs`` keeps all that needs no moving."""

    def __init__(self, inputs: Mapping[str, Any], frame: Frame) -> None:
        self.inputs, self.frame, self.layers = inputs, frame._replace(y=inputs["base"]), inputs["layers"]
        self.ground = self._line(inputs["ground"])
        self.left, self.right = self.ground[[0, -1], 0]
        self.relief = max(float(np.ptp(self.ground[:, 1])), 0.25 * self.ground[:, 1].max())
        self.tops = [self._line(layer.top) for layer in self.layers[1:]]
        self.water = None if inputs["water_table"] is None else self._line(inputs["water_table"])
        self.nails = [self._nail(nail) for nail in inputs["nails"]]
        self.strips = [(*sorted(self._x([load.x0, load.x1])), load.q) for load in inputs["surcharges"]]
        for load in inputs["line_loads"]:
            edges = np.clip(self._x(load.x) + np.array([-0.5, 0.5]) * inputs["spread"], self.left, self.right)
            self.strips.append((edges[0], edges[1], load.p / (edges[1] - edges[0])))

    def _x(self, x: Any) -> np.ndarray:
        return (np.asarray(x, float) - self.frame.x) * self.frame.sign

    def _line(self, given: Any) -> np.ndarray:
        if isinstance(given, tuple):
            return _rising(self.frame.inward(given))
        return np.array([[self.left, given - self.frame.y], [self.right, given - self.frame.y]])

    def _nail(self, nail: Any) -> Nail:
        """A head that is all but on the ground is put on it."""
        head, ground = self.frame.inward(nail.head), self.ground
        (share,), (distance,) = nearest(head[None], ground[:-1], ground[1:])
        run = np.diff(ground, axis=0)
        face = int(np.argmin(distance - 1e-6 * np.abs(np.arctan2(run[:, 1], run[:, 0]))))
        if distance[face] < 0.11:
            head = ground[face] + share[face] * run[face]
        near, far, behind, ahead = level(ground, head[0] + np.array([-0.1, 0.1, -nail.length, nail.length]))
        angle, heading = np.radians(nail.inclination), np.sign(far - near + 1e-3 * (ahead - behind))
        return Nail(head, np.array([heading * np.cos(angle), -np.sin(angle)]), face, nail)

    @property
    def headings(self) -> list[float]:
        """The directions in x in which the section may slide."""
        rises = np.diff(self.ground[:, 1])
        return [sign for sign in (1.0, -1.0) if (sign * rises < 1e-9).all()] or [1.0, -1.0]

    def layer_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Where two tops cross, the later layer prevails."""
        found = np.zeros(np.shape(x), int)
        for index, top in enumerate(self.tops, start=1):
            found[y < level(top, x)] = index
        return found

    def column(self, name: str, default: float = 0.0) -> np.ndarray:
        values = (getattr(layer, name) for layer in self.layers)
        return np.array([default if value is None else np.mean(value) for value in values])

    def interpolation(self, shape: tuple[int, ...], x: np.ndarray, y: np.ndarray) -> Any:
        """The matrix from a field's grid, which lies over the whole section, to some points."""
        across = (x - self.left) / (self.right - self.left)
        shares = np.array([across if self.frame.sign > 0 else 1 - across, y / self.ground[:, 1].max()])
        places = np.clip(shares, 0, 1 - 1e-12) * (np.array(shape)[:, None] - 1)
        (i, j), (a, b) = places.astype(int), places % 1
        weights = np.column_stack([(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b])
        columns = (i * shape[1] + j)[:, None] + (0, 1, shape[1], shape[1] + 1)
        return sparse.csr_array(
            (weights.ravel(), columns.ravel(), np.arange(0, weights.size + 1, 4)), (len(x), np.prod(shape))
        )

    def cover(self, x: np.ndarray, y: np.ndarray, surface: np.ndarray) -> np.ndarray:
        """For each layer, the depth of each point below its top, or below the surface where that is lower."""
        tops = np.maximum.accumulate(np.array([surface, *(level(top, x) for top in self.tops)])[::-1])[::-1]
        return np.maximum(np.minimum(tops, surface) - y, 0.0)

    def head_of_water(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        if self.water is None:
            return np.zeros_like(x)
        return self.inputs["gamma_w"] * np.maximum(level(self.water, x) - y, 0.0)
