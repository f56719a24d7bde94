"""A section on a mesh, as points with strengths and a load on the free unknowns."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from geobeta_fem.elements import Elements, Rule
from geobeta_fem.interior_point import Points
from geobeta_fem.section import Section, level
from geobeta_fem.supports import Supports


class Stage(NamedTuple):
    """What is there: the ground, the elements, and the supports that lie between two levels."""

    ground: np.ndarray
    active: np.ndarray
    low: float = -np.inf
    high: float = np.inf
    loaded: bool = True


class Assembly:
    """``kept`` picks this stage's points among the soil's and the supports', and ``free`` its unknowns.

    ``heading`` is the direction in x of the earthquake's force.
    """

    def __init__(self, section: Section, elements: Elements, heading: float, stage: Stage | None = None) -> None:
        self.section, self.elements, self.heading = section, elements, heading
        self.stage = stage = stage or Stage(section.ground, np.ones(len(elements.of_element), bool))
        self.layer = section.layer_at(*elements.mesh.centres.T)
        self.surface, free = elements.boundary(stage.active)
        self.supports = supports = Supports(section, elements, self.surface)
        built = (supports.low >= stage.low) & (supports.high <= stage.high)
        self.kept = np.append(stage.active.repeat(3), built)
        self.free = np.append(free, np.abs(supports.stretch[np.flatnonzero(built)]).sum(axis=0)[len(free) :] > 0)
        gamma = self.material("gamma")
        self.load = self._load(gamma, heading)[self.free]
        self.points = self._points()

    def material(self, name: str) -> np.ndarray:
        """A property at each stress point."""
        layer, rule = self.layer.repeat(3), self.elements.stress
        values = self.section.column(name)[layer]
        for index, grid in enumerate(getattr(item, name) for item in self.section.layers):
            if np.ndim(grid):
                own = layer == index
                values[own] = self.section.interpolation(grid.shape, rule.x[own], rule.y[own]) @ grid.ravel()
        return values

    def _overburden(self, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
        cover = self.section.cover(rule.x, rule.y, level(self.stage.ground, rule.x))
        return np.diff(self.section.column("gamma"), prepend=0.0) @ cover, cover

    def _load(self, gamma: np.ndarray, heading: float) -> np.ndarray:
        section, elements, stage, inputs = self.section, self.elements, self.stage, self.section.inputs
        weight = elements.stress.value.T @ (gamma * stage.active.repeat(3))
        levels = elements.nodes[self.supports.links, 1]
        built = (levels >= stage.low).all(axis=1) & (levels <= stage.high).all(axis=1)
        np.add.at(weight, self.supports.links, (built * self.supports.link_weight)[:, None] / 2)
        force = np.outer([heading * inputs["kh"], inputs["kv"] - 1] if stage.loaded else [0.0, -1.0], weight)

        first, last = elements.nodes[self.surface[:, [0, 2]]].swapaxes(0, 1)
        run = last - first
        for x0, x1, q in section.strips if stage.loaded else ():
            shares = np.clip((np.array([[x0], [x1]]) - first[:, 0]) / np.maximum(run[:, 0], 1e-12), 0, 1)
            force[1] -= elements.along(self.surface, shares, q * run[:, 0])
        ru = section.column("ru", np.nan)
        if section.water is not None or np.isfinite(ru).any():
            rule = elements.fine
            layer, active = (item.repeat(len(rule.x) // len(self.layer)) for item in (self.layer, stage.active))
            pore = np.where(
                np.isnan(ru[layer]), section.head_of_water(rule.x, rule.y), ru[layer] * self._overburden(rule)[0]
            )
            force += [rule.by_x.T @ (pore * active), rule.by_y.T @ (pore * active)]
        if section.water is not None:
            depth = [level(section.water, end[:, 0]) - end[:, 1] for end in (first + 1e-9 * run, last - 1e-9 * run)]
            shore = np.clip(depth[0] / np.where(depth[0] == depth[1], 1e-300, depth[0] - depth[1]), 0, 1)
            for axis, inward in enumerate((run[:, 1], -run[:, 0])):
                for part in ((0.0, shore), (shore, 1.0)):
                    force[axis] += elements.along(self.surface, part, lambda x, y, n=inward: n * self._pond(x, y, run))
        return np.append(force, np.zeros(len(self.free) - force.size))

    def _pond(self, x: np.ndarray, y: np.ndarray, run: np.ndarray) -> np.ndarray:
        """Read just outside the face, since the water table may step there too."""
        return self.section.head_of_water(x - 1e-6 * np.sign(run[:, 1]), y)

    def _points(self) -> Points:
        section, supports, rule, layer = self.section, self.supports, self.elements.stress, self.layer.repeat(3)
        overburden, cover = self._overburden(rule)
        reference = section.column("c_ref_y", np.nan)[layer] - section.frame.y
        depth = np.where(np.isnan(reference), cover[layer, np.arange(len(layer))], np.maximum(reference - rule.y, 0.0))
        scale = section.relief * section.column("gamma").mean()
        # A sample may draw a strength below zero. Such soil has none.
        c = np.maximum(self.material("c") + self.material("c_gradient") * depth, 0.0) + 1e-6 * scale
        t, dilation = (np.tan(np.radians(np.clip(self.material(name), 0, 85))) for name in ("phi", "dilation"))
        E, nu = section.column("E", 1.0)[layer], np.minimum(section.column("nu", 0.3)[layer], 0.4999)
        compliance = 2 * (1 + nu) / E * rule.area * np.array([1 - 2 * nu, nu**0, nu**0])

        count, kept, soil = len(supports.capacity), self.kept, self.elements.balance
        soil = sparse.vstack([soil, sparse.csr_array((supports.size - soil.shape[0], soil.shape[1]))])
        balance = sparse.hstack([soil, supports.stretch.T, sparse.csr_array((supports.size, 1))], format="csc")
        # A support has its one force in the second place; its other two take an empty column.
        columns: Any = np.full((3, len(kept)), balance.shape[1] - 1)
        columns[:, : len(c)], columns[1, len(c) :] = (
            np.arange(soil.shape[1]).reshape(3, -1),
            soil.shape[1] + np.arange(count),
        )

        def joined(of_soil: Any, of_supports: Any) -> np.ndarray:
            return np.append(np.broadcast_to(of_soil, len(c)), np.broadcast_to(of_supports, count))[kept]

        return Points(
            balance[:, columns[:, kept].ravel()].tocsr()[np.flatnonzero(self.free)],
            joined(c, supports.capacity),
            joined(t, 0.0),
            joined(dilation, 0.0),
            joined(1.0, supports.reduced),
            joined(0.7 * overburden + 0.1 * scale, 0.0),
            np.array([joined(row, supports.compliance) for row in compliance]),
        )

    def spread(self, y: np.ndarray) -> np.ndarray:
        """The free unknowns as a vector for each node."""
        whole = np.zeros(len(self.free))
        whole[self.free] = y
        return whole[: 2 * len(self.elements.nodes)].reshape(2, -1).T
