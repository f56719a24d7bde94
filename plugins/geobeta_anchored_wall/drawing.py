"""The wall to scale, with its anchors, the active wedge and the apparent pressure."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def draw(axes: Any, inputs: Mapping[str, Any], found: Mapping[str, Any]) -> None:
    """The model has no free length. Each anchor's bond is drawn from just behind the active wedge."""
    H, anchors, toe = inputs["H"], inputs["anchors"], -inputs["embedment"]
    wedge, right, bottom = np.tan(np.radians(45 - inputs["phi"] / 2)), 1.2 * H, toe
    for index, anchor in enumerate(anchors):
        cos, sin, level = (
            np.cos(np.radians(anchor.inclination)),
            np.sin(np.radians(anchor.inclination)),
            H - anchor.depth,
        )
        free = level * wedge / (cos + sin * wedge) + max(1.5, 0.2 * H)
        reach = np.array([0, free, free + anchor.bond_length])
        x, y = reach * cos, level - reach * sin
        axes.plot(x, y, color="#222222", linewidth=1, marker="s", markevery=[0], markersize=4)
        axes.plot(
            x[1:], y[1:], color="#222222", linewidth=4, label=None if index else "bonded length (free length schematic)"
        )
        load = found["load" if len(anchors) == 1 else f"load_{index + 1}"]
        axes.annotate(f"{load:.0f} kN", (x[1:].mean(), y[1:].mean()), (4, 6), textcoords="offset points", fontsize=8)
        right, bottom = max(right, 1.1 * x[-1]), min(bottom, y[-1])
    left, bottom = -0.6 * H, bottom - 0.15 * H
    soil = f"φ {inputs['phi']:.3g}°, γ {inputs['gamma']:.3g} kN/m³"
    axes.fill([left, 0, 0, right, right, left], [0, 0, H, H, bottom, bottom], color="#ead9b4", zorder=0, label=soil)
    axes.plot([0, 0], [toe, H], color="#555555", linewidth=4, solid_capstyle="butt")
    axes.plot([0, H * wedge], [0, H], color="#b2182b", linestyle="--", linewidth=1, label="active wedge")
    levels = [H, H - 2 / 3 * anchors[0].depth, 2 / 3 * (H - anchors[-1].depth), 0]
    pressure = f"apparent pressure, {found['pressure']:.3g} kPa"
    axes.fill([0, -0.2 * H, -0.2 * H, 0], levels, color="#2166ac", alpha=0.25, linewidth=0, label=pressure)
    if inputs["surcharge"]:
        x = np.linspace(0.02 * right, right, 20)
        axes.quiver(
            x, 0 * x + H, 0 * x, 0 * x - 0.07 * H, pivot="tip", angles="xy", scale_units="xy", scale=1, width=0.002
        )
        axes.text(right / 2, 1.09 * H, f"{inputs['surcharge']:.3g} kPa", ha="center", fontsize=8)
    axes.set(xlim=(left, right), ylim=(bottom, 1.2 * H))
