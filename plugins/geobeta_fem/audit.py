"""What a section for finite elements states without effect, or seems to state in another unit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geobeta_fem.section import Section, frame_of
from geobeta_slope import audit_section, first_given, units

Inputs = Mapping[str, Any]
SPREAD = 0.5
"""Metres, by default."""
_FOR_WORKING_LOAD = {"layers": ("nu",), "nails": ("stiffness", "slip")}
_SOFTEST, _STIFFEST_SOIL, _STRONGEST_SOIL = 200.0, 3e6, 200.0  # kPa, of E and of c
_SOFTEST_FACING, _STIFFEST_FACING = 1e5, 1e9  # kPa
_STRONGEST_FACING = 1e5  # kPa, as moment / thickness²: more than solid steel has
_LEAST_STIFFNESS, _MOST_STIFFNESS = 2.0, 1e5  # EA over the tensile strength
_OVERHANG = 0.1  # m
_MOST_SLIP = 0.2  # m


def as_typed(inputs: Inputs) -> list[str]:
    return [*audit_section(inputs), *_unread(inputs), *_of_layers(inputs), *_of_nails(inputs), *_of_facing(inputs)]


def _unread(inputs: Inputs) -> Iterator[str]:
    staged = [name for name in ("excavation", "fill") if inputs[name]]
    if inputs["working_load"] and inputs["layers"][0].E is None:
        for key in first_given(inputs, _FOR_WORKING_LOAD):
            yield f"{key}: acts only on displacements; give every layer its E, or remove it"
    for key in staged * (not inputs["working_load"]):
        yield f"{key}: has no effect, since fs is that of the finished section; set working_load = true to check stages"
    if inputs["nails_first"] and not (inputs["excavation"] and inputs["nails"]):
        yield "nails_first: has no effect without nails and an excavation; add them, or remove it"
    bare_heads = inputs["nails"] and inputs["facing"] is None
    if inputs["spread"] != SPREAD and not (inputs["line_loads"] or bare_heads):
        yield "spread: has no effect without a line load, or nails that have no facing; remove it"


def _of_layers(inputs: Inputs) -> Iterator[str]:
    for i, layer in enumerate(inputs["layers"]):
        key, c, phi = f"layers[{i}]", np.mean(layer.c), np.mean(layer.phi)
        if layer.E is not None and layer.E < _SOFTEST:
            yield f"{key}.E: is {layer.E:g} kPa, which is softer than any soil; if it is in MPa, multiply it by 1000"
        if layer.E is not None and layer.E > _STIFFEST_SOIL and c < _STRONGEST_SOIL:
            yield f"{key}.E: is {layer.E:g} kPa, which is stiffer than any soil; if it is in Pa, divide it by 1000"
        yield from units.angle(f"{key}.dilation", layer.dilation)
        if layer.dilation is not None and layer.dilation > phi + 1:
            yield f"{key}.dilation: is {layer.dilation:g}°, but no more than phi counts; lower it to {phi:.3g}° or less"


def _of_nails(inputs: Inputs) -> Iterator[str]:
    section = Section(inputs, frame_of(inputs))
    for i, (head, direction, _, nail) in enumerate(section.nails):
        key, (x, y) = f"nails[{i}]", head + nail.length * direction
        if max(section.left - x, x - section.right, -y) > _OVERHANG:
            yield f"{key}.length: takes the nail out of the section, where it has no bond; extend the section"
        if nail.orientation != "axial":
            yield f"{key}.orientation: has no effect: a bar pulls along its axis"
        if nail.slip is not None and nail.slip > _MOST_SLIP:
            yield f"{key}.slip: is {nail.slip:g} m, far more than a bond takes; if it is in mm, divide it by 1000"
        if nail.stiffness is not None and nail.stiffness < _LEAST_STIFFNESS * nail.tensile:
            yield f"{key}.stiffness: is {nail.stiffness:g} kN, too soft for its strength; give EA in kN, not MN"
        elif nail.stiffness is not None and nail.stiffness > _MOST_STIFFNESS * nail.tensile > 0:
            yield f"{key}.stiffness: is {nail.stiffness:g} kN, too stiff for its strength; give EA in kN, not N"


def _of_facing(inputs: Inputs) -> Iterator[str]:
    if (facing := inputs["facing"]) is None:
        return
    yield from units.magnitude("facing.E", facing.E, units.Usual(_SOFTEST_FACING, _STIFFEST_FACING, "kPa", "Pa", "MPa"))
    usual = units.Usual(0.1, _STRONGEST_FACING * facing.thickness**2, "kNm/m", "Nm/m", "MNm/m")
    yield from units.magnitude("facing.moment", facing.moment, usual)
