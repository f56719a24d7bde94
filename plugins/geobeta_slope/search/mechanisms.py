"""The distinct ways in which a slope can fail, among the surfaces that a search has kept."""

from typing import Any, NamedTuple

import numpy as np

from geobeta_slope.arrays import Array
from geobeta_slope.mechanics import slices
from geobeta_slope.search import kept_surfaces
from geobeta_slope.search.candidates import RIVAL, rated
from geobeta_slope.search.kept_surfaces import Library
from geobeta_slope.search.multistart import Plan
from geobeta_slope.search.region import Region

_OVERLAP = {True: 0.4, False: 0.8}
"""Two slides are one mechanism if they have this share of their masses in common, by whether they reach one layer."""
_COLUMNS = 200  # over which two masses are compared
_IN_LAYER = 0.05  # a surface runs in a layer if this share of its length does


class Slide(NamedTuple):
    """A candidate at the means. ``x`` and ``y`` run from its toe up, and ``layer`` is the deepest that it runs in."""

    fs: float
    shape: str
    row: int
    layer: int
    x: Array
    y: Array

    def depth(self, region: Region, x: Array) -> Array:
        order = slice(None, None, 1 if self.x[-1] > self.x[0] else -1)
        surface = np.interp(x, self.x[order], self.y[order], left=np.inf, right=np.inf)
        return np.maximum(region.geometry.ground.at(x) - surface, 0.0)

    def is_like(self, other: "Slide", region: Region) -> bool:
        if (self.x[-1] > self.x[0]) != (other.x[-1] > other.x[0]):
            return False
        x = np.linspace(min(self.x.min(), other.x.min()), max(self.x.max(), other.x.max()), _COLUMNS)
        depths = np.stack([self.depth(region, x), other.depth(region, x)])
        return bool(depths.min(axis=0).sum() > _OVERLAP[self.layer == other.layer] * depths.max(axis=0).sum())

    def described(self, region: Region) -> dict[str, Any]:
        x, y = self.x + region.geometry.origin[0], self.y + region.geometry.origin[1]
        return {
            "fs": self.fs,
            "shape": self.shape,
            "layer": f"layers[{self.layer}]",
            "direction": "left" if x[-1] > x[0] else "right",
            "exit": float(x[0]),
            "entry": float(x[-1]),
            "lowest": float(y.min()),
            "points": np.stack([x, y], axis=1).tolist(),
        }


def _slides(region: Region, plan: Plan, library: Library, shape: str, rows: Array) -> list[Slide]:
    value, placed, _ = rated(region, plan.objective(shape), library.candidates[shape].take(rows))
    surface, cut = placed.surface, slices.cut(region.geometry, placed.surface)
    layers = np.zeros(len(rows), int)
    for index, share in enumerate(cut.shares):
        layers[((share * cut.bases.length).sum(axis=0) > _IN_LAYER * cut.bases.length.sum(axis=0))[:, 0]] = index
    x, y = surface.section_x[..., 0].T, surface.section_y[..., 0].T
    return [Slide(float(value[i, 0]), shape, int(row), int(layers[i]), x[i], y[i]) for i, row in enumerate(rows)]


def competing(means: Region, points: Region, plan: Plan, library: Library) -> tuple[list[dict[str, Any]], Array]:
    """Each mechanism by its least surface at the means, lowest first; and which of them governs at each point."""
    found = kept_surfaces.least(points, plan, library)
    governs = np.argmin([item.value for item in found.values()], axis=0)
    slides = []
    for index, (shape, item) in enumerate(found.items()):
        rows = np.union1d(np.flatnonzero(library.candidates[shape].role >= RIVAL), item.origin[governs == index])
        slides += _slides(means, plan, library, shape, rows) if len(rows) else []
    leaders: list[Slide] = []
    labels = np.zeros(len(governs), int)
    for slide in sorted(slides, key=lambda slide: slide.fs):
        label = next((i for i, leader in enumerate(leaders) if slide.is_like(leader, means)), len(leaders))
        leaders += [slide] * (label == len(leaders))
        labels[(governs == list(found).index(slide.shape)) & (found[slide.shape].origin == slide.row)] = label
    return [leader.described(means) for leader in leaders], labels
