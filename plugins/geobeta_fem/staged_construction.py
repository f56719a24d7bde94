"""Displacements and nail forces at full strength: one elastoplastic step for each stage of construction."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geobeta_fem import interior_point, mesh_refinement, meshing, outline
from geobeta_fem.assembly import Assembly, Stage
from geobeta_fem.elements import Elements
from geobeta_fem.section import Section, frame_of, level


def _levels(section: Section) -> tuple[list[float], bool]:
    dug = bool(section.inputs["excavation"])
    return [height - section.frame.y for height in section.inputs["excavation" if dug else "fill"]], dug


@functools.lru_cache(maxsize=8)
def _mesh(pilot: tuple[tuple[str, Any], ...]) -> tuple[Section, Elements]:
    section = Section(dict(pilot), frame_of(dict(pilot)))
    lines = outline.of(section, *_levels(section))
    return section, Elements(meshing.generate(section, lines, section.inputs["elements"] * 2 // 3))


def _stages(section: Section, elements: Elements) -> Iterator[Stage]:
    """The loads come last. A lift that is dug stands bare for a moment, unless ``nails_first``."""
    (levels, dug), (x, y) = _levels(section), elements.mesh.centres.T
    margin, late = elements.mesh.outline.tolerance, not section.inputs["nails_first"]
    for index, height in enumerate(levels):
        ground = outline.clipped(section.ground, height, dug)
        low = np.inf if index == 0 else levels[index - late] - margin if dug else -np.inf
        yield Stage(ground, y < level(ground, x), low, np.inf if dug else height + margin, False)
    final = Stage(section.ground, y < level(section.ground, x))
    if dug and late:
        yield final._replace(low=levels[-1] - margin, loaded=False)
    yield final


class Working:
    """``failed`` is the first stage that has no solution, counted from 1 after the original ground; or -1."""

    def __init__(self, inputs: Mapping[str, Any], means: Mapping[str, Any], heading: float) -> None:
        made_for, elements = _mesh(mesh_refinement.rounded(means))
        section = Section(inputs, made_for.frame)
        moved = mesh_refinement.fitted(made_for, elements, section, outline.of(section, *_levels(section)))
        if moved is None:
            made_for, moved = _mesh(mesh_refinement.rounded(mesh_refinement.with_geometry(means, inputs)))
            section = Section(inputs, made_for.frame)
        self.section, self.elements, self.failed, self.factor = section, moved, -1, np.nan
        self.displacement, self.stresses = np.zeros_like(moved.nodes), np.zeros((3, 0))
        for index, stage in enumerate(_stages(section, moved)):
            self.system = Assembly(section, moved, heading, stage)
            if not self._step(counted=index > 0 or not _levels(section)[0]):
                self.failed = index
                limit = interior_point.solve(self.system.points, self.system.load, inputs["davis"], 1e-3)
                self.factor = 1 / limit.k if limit.gap < 1e-2 else np.nan
                return

    def _step(self, counted: bool) -> bool:
        """What is newly there starts without stress. Movement of the original ground under its weight is not
        counted."""
        system = self.system
        if not self.stresses.size:
            self.stresses = np.zeros((3, len(system.kept)))
        if not system.load.any():
            return True
        found = interior_point.solve(
            system.points, system.load, self.section.inputs["davis"], 1e-7, self.stresses[:, system.kept]
        )
        self.stresses[:, system.kept] = found.x
        self.displacement += counted * system.spread(found.y)
        return found.gap < 1e-4

    def summary(self) -> np.ndarray:
        """The greatest displacement, its greatest part sideways and downwards, and each nail's greatest tension."""
        supports, nails = self.system.supports, self.section.nails
        if self.failed >= 0:
            return np.full(3 + len(nails), np.nan)
        moved = self.displacement[np.unique(self.elements.of_element[self.system.stage.active])]
        force = self.stresses[1, len(self.system.kept) - len(supports.nail) :]
        tensions = [
            nail.given.spacing * force[supports.is_bar & (supports.nail == i)].max(initial=0.0)
            for i, nail in enumerate(nails)
        ]
        return np.array([np.linalg.norm(moved, axis=1).max(), np.abs(moved[:, 0]).max(), -moved[:, 1].min(), *tensions])
