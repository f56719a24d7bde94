"""The mesh for a section: refined where it fails at the means, and then kept for every sample."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from geobeta_fem import interior_point, meshing, outline
from geobeta_fem.assembly import Assembly
from geobeta_fem.elements import Elements
from geobeta_fem.section import Section, frame_of

GEOMETRY = {"ground", "base", "top", "c_ref_y", "excavation", "fill", "x0", "x1", "x", "spread"}
GEOMETRY |= {"head", "inclination", "length", "bond_length"}
_BREAKS = (0.87, 1.135, 1.345, 1.65, 1.865, 2.25, 2.65, 3.13, 3.65, 4.3, 4.75, 5.65, 6.75, 7.75, 8.7)
"""Where one step ends and the next begins: away from the round numbers that people choose."""
_STEPS, _GROWTH, _TOO_COARSE = 3, 1.55, 0.02


class Adapted(NamedTuple):
    """``error`` is the share by which this mesh is estimated to overstate the factor of safety."""

    section: Section
    elements: Elements
    error: float


def rounded(inputs: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    """Strengths and loads in steps of about 15%, so that a small change in them leaves the mesh as it is."""
    step = 0.0437 * (max(y for _, y in inputs["ground"]) - inputs["base"])

    def near(name: str, value: Any) -> Any:
        if hasattr(value, "_fields"):
            return type(value)(*map(near, value._fields, value))
        value = float(value.mean()) if isinstance(value, np.ndarray) else value
        if name in GEOMETRY or not value or not isinstance(value, float | tuple):
            return value
        if name == "water_table":
            if isinstance(value, tuple):
                return tuple((x, near(name, y)) for x, y in value)
            return inputs["base"] + step * round((value - inputs["base"]) / step)
        if isinstance(value, tuple):
            return tuple(near(name, item) for item in value)
        decade = 10.0 ** np.floor(np.log10(abs(value) / _BREAKS[0]))
        above = np.clip(np.searchsorted(_BREAKS, abs(value) / decade), 1, len(_BREAKS) - 1)
        return float(np.sign(value) * decade * (_BREAKS[above - 1] + _BREAKS[above]) / 2)

    exact = ("gamma_w", "davis")
    varied = any(np.ndim(value) for layer in inputs["layers"] for value in (layer.c, layer.phi, layer.gamma))
    return ("varied", varied), *(
        (name, value if name in exact else near(name, value)) for name, value in inputs.items()
    )


def collapse(section: Section, elements: Elements, tolerance: float) -> list[tuple[Assembly, interior_point.Solution]]:
    """For each way that an earthquake could push the section, the worst first."""
    headings = section.headings if section.inputs["kh"] else section.headings[:1]
    systems = [Assembly(section, elements, heading) for heading in headings]
    found = [
        (item, interior_point.solve(item.points, item.load, section.inputs["davis"], tolerance)) for item in systems
    ]
    return sorted(found, key=lambda pair: -pair[1].k)


def _straining(found: list[tuple[Assembly, interior_point.Solution]]) -> np.ndarray:
    """Each element's share of the shearing, in the mechanisms that are nearly critical."""
    shares = []
    for system, solution in found:
        count = len(system.layer)
        strain = (system.points.balance.T @ solution.early).reshape(3, -1)[1:, : 3 * count]
        shear = np.hypot(*strain).reshape(count, 3).sum(axis=1)
        shares.append(shear / shear.sum() * (solution.k > 0.9 * found[0][1].k))
    return np.sum(shares, axis=0)


@functools.lru_cache(maxsize=8)
def adapted(pilot: tuple[tuple[str, Any], ...]) -> Adapted:
    """On these meshes the error falls as 1 / elements, so those on the way give the error of the last."""
    inputs = dict(pilot)
    section, wanted = Section(inputs, frame_of(inputs)), inputs["elements"]
    mesh = meshing.generate(section, outline.of(section), round(wanted / _GROWTH**_STEPS))
    counts, factors, error = [], [], 0.0
    for step in range(1, _STEPS + 3):
        found = collapse(section, Elements(mesh), 1e-3)
        solution = found[0][1]
        if solution.gap > 0.01 or not interior_point.LEAST < 1 / solution.k < interior_point.MOST:
            break
        counts.append(len(mesh.triangles))
        factors.append(1 / (solution.k * (1 - 0.2 * solution.gap)))
        # Each marked triangle adds about five. An outline with much detail has more to begin with, and needs no more.
        marked = round((_GROWTH - 1) / 5 * min(counts[-1], wanted * _GROWTH ** (step - 1 - _STEPS)))
        # In a random field the mechanism may be anywhere near that of the means, so size counts for more.
        need = _straining(found) * (mesh.areas**2 if inputs["varied"] else 1.0)
        mesh = meshing.refined(mesh, np.argsort(-need, kind="stable")[:marked])
        if step >= _STEPS:
            (first, second, third), ratio = factors[-3:], 1 / _GROWTH
            # The longer span is the steadier, unless its coarsest mesh missed the mechanism altogether.
            left = min((first - third) * ratio**2 / (1 - ratio**2), 1.5 * (second - third) * ratio / (1 - ratio))
            error = max(left * ratio / third, 0.0)
            if error < _TOO_COARSE:
                break
    return Adapted(section, Elements(mesh), error)


def fitted(made_for: Section, elements: Elements, section: Section, lines: outline.Outline) -> Elements | None:
    """The elements moved to the outline of another section, or None if they cannot be."""
    mesh = meshing.moved(elements.mesh, lines)
    if mesh is None or (made_for.layer_at(*elements.mesh.centres.T) != section.layer_at(*mesh.centres.T)).any():
        return None
    return elements if mesh.points is elements.mesh.points else Elements(mesh)


def with_geometry(pilot: Any, sample: Any, name: str = "") -> Any:
    """The pilot's strengths and loads on the geometry of a sample."""
    if name in GEOMETRY:
        return sample
    if isinstance(pilot, dict):
        return {key: with_geometry(value, sample[key], key) for key, value in pilot.items()}
    if hasattr(pilot, "_fields"):
        return type(pilot)(*map(with_geometry, pilot, sample, pilot._fields))
    if isinstance(pilot, tuple):
        return tuple(with_geometry(*pair) for pair in zip(pilot, sample, strict=True))
    return pilot
