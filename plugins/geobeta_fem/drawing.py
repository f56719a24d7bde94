"""The section with its mesh, shaded where the mechanism shears."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geobeta_fem.jax_bridge import Status
from geobeta_slope import draw_section


def draw(axes: Any, inputs: Mapping[str, Any], found: Mapping[str, Any]) -> None:
    from geobeta_fem.strength_reduction import Collapse

    draw_section(axes, inputs)
    collapse = Collapse(inputs, inputs)
    if collapse.status != Status.SOLVED:
        return
    section, mesh = collapse.section, collapse.elements.mesh
    x, y = section.frame.outward(mesh.points).T
    strain = (collapse.system.points.balance.T @ collapse.solution.y).reshape(3, -1)[1:, : 3 * len(mesh.triangles)]
    shear = np.hypot(*strain).reshape(-1, 3).sum(axis=1)
    rate = shear / np.abs(mesh.areas)
    shade = np.clip(rate / (rate @ shear / shear.sum()), 0, 1) ** 0.7
    faces = axes.tripcolor(x, y, mesh.triangles, facecolors=shade, rasterized=True, zorder=2)
    faces.set(array=None, alpha=None)
    faces.set(facecolor=np.column_stack([np.tile([0.7, 0.09, 0.17], (len(shade), 1)), 0.9 * shade]))
    faces.set(edgecolor=(0, 0, 0, 0.22), linewidth=0.25, antialiased=True)
    axes.fill(
        [], [], color="#b2182b", label="shear in the mechanism" + (f", fs = {found['fs']:.3f}" if "fs" in found else "")
    )
    for face in {nail.face for nail in section.nails} if inputs["facing"] else ():
        axes.plot(*section.frame.outward(section.ground[face : face + 2]).T, color="#555555", linewidth=3, zorder=2.5)
    for height in (*inputs["excavation"], *inputs["fill"]):
        axes.axhline(height, color="#777777", linewidth=0.5, linestyle=":", zorder=0.5 if inputs["excavation"] else 3)
