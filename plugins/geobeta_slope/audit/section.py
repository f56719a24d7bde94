"""All the warnings about how a section is typed, and about what the model ``slope`` does not read."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geobeta_slope.audit import groundwater, materials, placement, supports
from geobeta_slope.audit.profile import THIN, Profile

_FOR_ELEMENTS = {"layers": ("E", "nu", "dilation"), "nails": ("stiffness", "slip")}


def audit_section(inputs: Mapping[str, Any]) -> list[str]:
    """The warnings about a section that meets its conditions, for any model that takes the same inputs."""
    profile = Profile.of(inputs)
    return [
        *placement.of_outline(profile, inputs.get("tension_crack")),
        *placement.of_layers(profile),
        *groundwater.of_water(inputs, profile),
        *materials.of_weights(profile, inputs["gamma_w"]),
        *materials.of_strengths(profile),
        *supports.of_loads(inputs, profile),
        *supports.of_nails(inputs, profile),
    ]


def audit_slope(inputs: Mapping[str, Any]) -> list[str]:
    return [*audit_section(inputs), *_unread(inputs), *_of_procedure(inputs)]


def first_given(inputs: Mapping[str, Any], names: Mapping[str, tuple[str, ...]]) -> list[str]:
    """Of these optional keys of the tables in each list, the first place where each is given."""
    places = (
        [f"{table}[{i}].{name}" for i, row in enumerate(inputs[table]) if getattr(row, name) is not None]
        for table in names
        for name in names[table]
    )
    return [found[0] for found in places if found]


def _unread(inputs: Mapping[str, Any]) -> Iterator[str]:
    for key in first_given(inputs, _FOR_ELEMENTS):
        yield f'{key}: has no effect on slices; remove it, or set kind = "slope_fe"'
    for i in [i for i, nail in enumerate(inputs["nails"]) if nail.bond is None and nail.bond_length is not None][:1]:
        yield f"nails[{i}].bond_length: has no effect while the bond is unlimited; add bond"
    if shape := next((name for name in ("circle", "polyline") if inputs[name] is not None), None):
        unread = [name for name in ("min_depth", "optimizer") if inputs[name] is not None]
        for name in unread + ["search"] * (inputs["search"] not in ("auto", shape)):
            yield f"{name}: has no effect, since the {shape} is given and nothing is searched; remove one of the two"


def _of_procedure(inputs: Mapping[str, Any]) -> Iterator[str]:
    if inputs["procedure"] != "ordinary" or (profile := Profile.of(inputs)).water is None:
        return
    if groundwater.free_depth(profile).any() and np.any(profile.water < profile.ground - THIN):
        yield (
            "procedure: ordinary leaves out the forces between slices, and so can be far too low on a slide that is "
            'partly under free water; use "bishop"'
        )
