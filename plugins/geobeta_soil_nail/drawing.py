"""The wall to scale, with its nails and its critical plane."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geobeta_slope import draw_section, draw_surfaces
from geobeta_soil_nail import curved_surfaces, layout


def draw(axes: Any, inputs: Mapping[str, Any], found: Mapping[str, Any]) -> None:
    section = curved_surfaces.section(inputs, layout.build(inputs))
    built = len(section["nails"]) if inputs["rows"] is None else int(np.ceil(inputs["rows"] - 1e-6))
    draw_section(axes, section | {"nails": section["nails"][:built]})
    H, (crest, end), rise = (
        inputs["H"],
        (point[0] for point in section["ground"][2:]),
        np.tan(np.radians(inputs["backslope"])),
    )
    axes.plot([0, crest], [0, H], color="#555555", linewidth=3)
    if "plane" in found:
        slope = np.tan(np.radians(found["plane"]))
        x = min((H - crest * rise) / max(slope - rise, 1e-9), end)
        axes.plot(
            [0, x],
            [0, x * slope],
            color="#b2182b",
            linestyle="--",
            label=f"critical plane, fs = {found['fs_global']:.2f}",
        )
    draw_surfaces(
        axes,
        found,
        "surface",
        "curved surface" + (f", fs = {found['fs_overall']:.2f}" if "fs_overall" in found else ""),
    )
    if "surface" not in found:
        axes.set(xlim=(-0.8 * H, end - 1.5 * H), ylim=(-0.4 * H, None))
