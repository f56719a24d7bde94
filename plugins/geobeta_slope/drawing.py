"""A section to scale, on matplotlib axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geobeta_slope import parts
from geobeta_slope.mechanics.nails import BESIDE_HEAD, FAR_WEIGHT

SOILS = ("#ead9b4", "#cdb98f", "#c4cfae", "#d9b8a0", "#b9b3a8", "#e3cf8d", "#a9b8b0")
WATER, STEEL, FAILURE = "#3b8bd0", "#222222", "#b2182b"
RIVALS = ("#e08214", "#542788", "#1b7837", "#c51b7d", "#01665e", "#4d4d4d")


def _line(given: Any) -> np.ndarray:
    points = np.array(given if isinstance(given, tuple) else [(0.0, given)], float)
    return points[::-1] if points[-1, 0] < points[0, 0] else points


def draw_section(axes: Any, inputs: Mapping[str, Any]) -> None:
    """Layers, water, loads and nails, from the inputs of ``slope``. The first random field is shown in shades."""
    ground, base = _line(inputs["ground"]), inputs["base"]
    (left, right), top = ground[[0, -1], 0], ground[:, 1].max()
    lines = [ground, *(_line(layer.top) for layer in inputs["layers"][1:])]
    corners = np.concatenate([line[:, 0] for line in lines])
    x = np.sort(
        np.clip(
            np.concatenate([np.linspace(left, right, 400), corners - 1e-6, corners + 1e-6]), left + 1e-6, right - 1e-6
        )
    )
    surface = np.interp(x, *ground.T)
    levels = np.maximum.accumulate([np.full(len(x), base), *(np.interp(x, *line.T) for line in lines[::-1])])[::-1]
    levels, shaded = np.clip(levels, base, surface), False
    for index, layer in enumerate(inputs["layers"]):
        label = f"c {np.mean(layer.c):.3g} kPa, φ {np.mean(layer.phi):.3g}°, γ {np.mean(layer.gamma):.3g} kN/m³"
        fill = {"facecolor": SOILS[index % len(SOILS)], "edgecolor": "#8a7d62", "linewidth": 0.4}
        area = axes.fill_between(x, levels[index + 1], levels[index], label=label if index < 8 else None, **fill)
        varying = [(name, grid) for name, grid in zip(layer._fields[:3], layer, strict=False) if np.ptp(grid) > 0]
        if varying and not shaded:
            image = axes.imshow(
                varying[0][1].T, origin="lower", extent=(left, right, base, top), cmap="YlOrBr", zorder=1.1
            )
            image.set_clip_path(area.get_paths()[0], axes.transData)
            axes.figure.colorbar(image, ax=axes, shrink=0.7, label=varying[0][0])
            area.set_label(None)
            shaded = True
    axes.plot(*ground.T, color="#5c5138", linewidth=1.2)
    size = max(top - base, 0.12 * (right - left))
    axes.fill_between(
        [left, right], base - 0.03 * size, base, facecolor="none", edgecolor="#777777", hatch="////", linewidth=0.5
    )
    if inputs.get("water_table") is not None:
        water = np.interp(x, *_line(inputs["water_table"]).T)
        axes.fill_between(x, surface, np.maximum(water, surface), color=WATER, alpha=0.25, linewidth=0)
        axes.plot(
            x, np.where(water >= base, water, np.nan), color=WATER, linestyle="--", linewidth=1.2, label="water table"
        )
        top = max(top, water.max())
    _loads(axes, inputs, ground, 0.07 * size)
    _nails(axes, inputs["nails"], ground)
    if inputs["kh"] or inputs["kv"]:
        axes.set_title(f"kh = {inputs['kh']:.3g}, kv = {inputs['kv']:.3g}", loc="right", fontsize=9)
    axes.set(xlim=(left, right), ylim=(base - 0.03 * size, top + 0.22 * size))
    axes.ticklabel_format(useOffset=False, style="plain")


def _loads(axes: Any, inputs: Mapping[str, Any], ground: np.ndarray, height: float) -> None:
    width = np.ptp(ground[:, 0])
    strips = [(load.x0, load.x1, load.q, "kPa") for load in inputs["surcharges"]]
    for x0, x1, size, unit in [*strips, *((load.x, load.x, load.p, "kN/m") for load in inputs.get("line_loads", ()))]:
        if size:
            x0, x1 = np.clip([x0 + 1e-6, x1 - 1e-6], *ground[[0, -1], 0])
            x = np.linspace(x0, x1, 2 + int(30 * abs(x1 - x0) / width))
            y = np.interp(x, *ground.T)
            axes.quiver(
                x,
                y,
                0 * x,
                0 * x - height,
                pivot="tip",
                angles="xy",
                scale_units="xy",
                scale=1,
                width=0.002,
                color=STEEL,
            )
            axes.plot(x, y + height, color=STEEL, linewidth=0.7)
            axes.text(x.mean(), y.max() + 1.2 * height, f"{size:.3g} {unit}", ha="center", va="bottom", fontsize=8)


def _nails(axes: Any, nails: Sequence[parts.Nail], ground: np.ndarray) -> None:
    for nail in nails:
        sides = np.array([-BESIDE_HEAD, BESIDE_HEAD, -nail.length, nail.length])
        near, far, behind, ahead = np.interp(nail.head[0] + sides, *ground.T)
        angle = np.radians(nail.inclination)
        direction = np.array([np.sign(far - near + FAR_WEIGHT * (ahead - behind)) * np.cos(angle), -np.sin(angle)])
        head, bond, tip = (
            nail.head + np.array([[0], [nail.length - (nail.bond_length or nail.length)], [nail.length]]) * direction
        )
        axes.plot(
            *np.transpose([head, tip]), color=STEEL, linewidth=0.8, marker="s", markevery=[0], markersize=3, zorder=3
        )
        axes.plot(*np.transpose([bond, tip]), color=STEEL, linewidth=1.8, zorder=3)


def draw_surfaces(axes: Any, found: Mapping[str, Any], name: str, label: str) -> None:
    """The ``points`` of the output ``name``, and those at the design point if there is one."""
    for key, style, words in ((name, "-", label), (f"design_{name}", ":", "at the design point")):
        if key in found:
            axes.plot(*np.array(found[key]["points"], float).T, color=FAILURE, linestyle=style, label=words, zorder=4)


def _draw_rivals(axes: Any, found: Mapping[str, Any]) -> None:
    """Each mechanism besides the slip surface, numbered as in the result."""
    for number, item in enumerate(found.get("mechanisms", ()), start=1):
        if (item["fs"] or np.inf) > found["fs"] * (1 + 1e-6):
            share = "" if item["share"] is None else f", {item['share']:.0%} of Pf"
            label = f"mechanism {number}, fs = {item['fs'] or np.inf:.3f}{share}"
            style = {"color": RIVALS[(number - 1) % len(RIVALS)], "linestyle": "-.", "linewidth": 1.1, "zorder": 3.5}
            axes.plot(*np.array(item["points"], float).T, label=label, **style)


def draw(axes: Any, inputs: Mapping[str, Any], found: Mapping[str, Any]) -> None:
    draw_section(axes, inputs)
    procedures = list(parts.procedures_of(inputs).values())
    procedure = procedures[0 if found.get("surface", {}).get("is_circle") else -1]
    draw_surfaces(
        axes, found, "surface", "slip surface" + (f", fs = {found['fs']:.3f} by {procedure}" if "fs" in found else "")
    )
    _draw_rivals(axes, found)
