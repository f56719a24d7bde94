"""The factor of safety by strength reduction, its mechanism, and its derivatives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geobeta_fem import interior_point, mesh_refinement, meshing, outline
from geobeta_fem.assembly import Assembly
from geobeta_fem.elements import Elements
from geobeta_fem.jax_bridge import LINE, Status
from geobeta_fem.section import Section, frame_of, is_sound


class Collapse:
    """One sample's solution, on the mesh of the means if that can be moved to its geometry."""

    def __init__(self, inputs: Mapping[str, Any], means: Mapping[str, Any]) -> None:
        self.inputs, self.means, self.fs, self.error, self.place = inputs, means, np.nan, 0.0, np.zeros(2)
        self.status = Status.UNMESHED
        if not (is_sound(inputs) and is_sound(means)):
            return
        try:
            self.section, self.elements = self._meshed()
        except meshing.Unmeshable as error:
            self.place = frame_of(means).outward(error.args[0])
            return
        found = mesh_refinement.collapse(self.section, self.elements, 1e-5)
        self.system, self.solution = found[0]
        self.status = Status.UNCONVERGED
        if all(solution.gap < 1e-3 for _, solution in found):
            self.fs = float(np.clip((1 - self.error) / self.solution.k, interior_point.LEAST, interior_point.MOST))
            self.status = {interior_point.LEAST: Status.NEVER_STANDS, interior_point.MOST: Status.NEVER_FAILS}.get(
                self.fs, Status.SOLVED
            )

    def _meshed(self) -> tuple[Section, Elements]:
        made_for, elements, self.error = mesh_refinement.adapted(mesh_refinement.rounded(self.means))
        section = Section(self.inputs, made_for.frame)
        if moved := mesh_refinement.fitted(made_for, elements, section, outline.of(section)):
            return section, moved
        made_for, elements, self.error = mesh_refinement.adapted(
            mesh_refinement.rounded(mesh_refinement.with_geometry(self.means, self.inputs))
        )
        return Section(self.inputs, made_for.frame), elements

    @property
    def velocity(self) -> np.ndarray:
        """Of each node in the mechanism, with 1 as the typical speed of what moves."""
        velocity = self.system.spread(self.solution.y)
        speed, weight = self._speeds(velocity), np.abs(self.elements.mesh.areas)
        return velocity * (weight @ speed) / (weight @ speed**2)

    def _speeds(self, velocity: np.ndarray) -> np.ndarray:
        return np.linalg.norm(velocity, axis=1)[self.elements.of_element].mean(axis=1)

    def summary(self) -> np.ndarray:
        """fs, status, error, elements, moving area, speed at a side, a place, and then the line under the mass."""
        if self.status != Status.SOLVED:
            return np.concatenate([[self.fs, self.status, 0, 0, np.inf, 0], self.place, np.full(2 * LINE, np.nan)])
        section, elements, velocity = self.section, self.elements, self.velocity
        speed, x = np.linalg.norm(velocity, axis=1), elements.nodes[:, 0]
        area = np.abs(elements.mesh.areas) @ (self._speeds(velocity) > 0.15)
        at_side = speed * (np.minimum(x - section.left, section.right - x) < elements.mesh.outline.tolerance)
        edges = elements.with_middles(elements.finite.facets.T)
        halves = np.vstack([edges[:, :2], edges[:, 1:]])
        halves = halves[np.diff(speed[halves] > 0.15)[:, 0]]
        share = (0.15 - speed[halves[:, :1]]) / np.diff(speed[halves])
        rim = elements.nodes[halves[:, 0]] * (1 - share) + elements.nodes[halves[:, 1]] * share
        rim = rim[np.argsort(rim[:, 0])]
        groups = np.array_split(rim.repeat(1 + LINE // len(rim), axis=0), LINE - 2)
        line = np.array([rim[0], *(group[np.argmin(group[:, 1])] for group in groups), rim[-1]])
        line = section.frame.outward(line if line[0, 1] < line[-1, 1] else line[::-1])
        place = section.frame.outward(elements.nodes[np.argmax(at_side if at_side.max() > 0.3 else speed)])
        head = [self.fs, self.status, self.error, len(elements.of_element), area / section.relief**2, at_side.max()]
        return np.concatenate([head, place, line.ravel()])

    def _work(self, system: Assembly) -> float:
        """The Lagrangian. At the solution its change with an input is that of k, whatever the stresses then do."""
        k, x, y, flow, *_ = self.solution
        points = system.points
        strength = points.share(k, system.section.inputs["davis"]) * (points.c + points.t * x[0])
        return float(y @ (system.load - points.balance @ x.ravel()) - flow @ strength)

    def change(self, inputs: Mapping[str, Any]) -> float | None:
        """Of fs, for inputs that differ by very little; it takes no solve. None if the mesh cannot follow them."""
        if self.status != Status.SOLVED:
            return 0.0 if np.isfinite(self.fs) else np.nan
        section = Section(inputs, self.section.frame)
        elements = mesh_refinement.fitted(self.section, self.elements, section, outline.of(section))
        if elements is None:
            return None
        heading = self.system.heading
        if not self.inputs["kh"] and len(section.headings) > 1:
            heading = float(np.sign(self.velocity[:, 0].sum()))
        system = Assembly(section, elements, heading)
        if system.points.balance.shape != self.system.points.balance.shape:
            return None
        return -self.fs / self.solution.k * (self._work(system) - self._work(self.system))

    def field_slopes(self, name: str, layer: int) -> np.ndarray:
        """The derivative of fs by each value on a field's grid."""
        grid, (k, x, y, flow, *_), rule = getattr(self.section.layers[layer], name), self.solution, self.elements.stress
        if self.status != Status.SOLVED:
            return np.full(grid.size, 0.0 if np.isfinite(self.fs) else np.nan)
        if name == "gamma":
            push = (self.system.heading * self.inputs["kh"], self.inputs["kv"] - 1)
            work = rule.value @ (self.system.spread(y) @ push)
        else:
            layers = list(self.section.layers)
            layers[layer] = layers[layer]._replace(**{name: grid + 1e-6})
            shifted = Section({**self.inputs, "layers": tuple(layers)}, self.section.frame)
            before, after = (
                points.share(k, self.inputs["davis"]) * (points.c + points.t * x[0])
                for points in (self.system.points, Assembly(shifted, self.elements, self.system.heading).points)
            )
            work = (flow * (before - after) / 1e-6)[: len(rule.x)]
        own = self.system.layer.repeat(3) == layer
        return -self.fs / k * (work[own] @ self.section.interpolation(grid.shape, rule.x[own], rule.y[own]))

    def refined(self) -> float:
        """The factor of safety with every element cut in four, as it comes."""
        if self.status != Status.SOLVED:
            return np.nan
        mesh = meshing.refined(self.elements.mesh, np.arange(len(self.elements.of_element)))
        solution = mesh_refinement.collapse(self.section, Elements(mesh), 1e-4)[0][1]
        return 1 / solution.k if solution.gap < 1e-3 else np.nan
