"""Loads and nails that seem to be in the wrong units or the wrong place."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geobeta_slope.audit import placement, units
from geobeta_slope.audit.profile import Profile, corners, levels
from geobeta_slope.mechanics.nails import BESIDE_HEAD, FAR_WEIGHT
from geobeta_slope.parts import Nail, Points

_ALONG = units.Usual(0.05, 150.0, "m", "mm")
_OFF_THE_FACE = 0.5  # m by which a head may be inside the soil, or a nail outside it
_UPWARDS = -5.0  # degrees, beyond a sheet that is laid to a fall
_BEARING = 10.0  # times c: a load up to this may be meant to fail the strongest layer


def of_loads(inputs: Mapping[str, Any], profile: Profile) -> Iterator[str]:
    stress, force = (usual.beside(profile.gamma) for usual in (units.STRESS, units.FORCE_PER_METRE))
    stress = stress._replace(high=max(stress.high, _BEARING * min(layer.c for layer in profile.layers)))
    for i, strip in enumerate(inputs["surcharges"]):
        yield from units.magnitude(f"surcharges[{i}].q", strip.q, stress)
    for i, load in enumerate(inputs["line_loads"]):
        yield from units.magnitude(f"line_loads[{i}].p", load.p, force)
    for name in ("kh", "kv"):
        yield from units.seismic(name, inputs[name])


def of_nails(inputs: Mapping[str, Any], profile: Profile) -> Iterator[str]:
    """Rows tend to be typed alike, so each key is spoken of in the first row that has the fault."""
    first: dict[str, str] = {}
    for i, nail in enumerate(inputs["nails"]):
        for warning in (*_of_numbers(nail, profile.gamma), *_of_place(nail, inputs["ground"], profile)):
            first.setdefault(warning.partition(":")[0], f"nails[{i}].{warning}")
    yield from first.values()


def _of_numbers(nail: Nail, gamma: float) -> Iterator[str]:
    force = units.FORCE.beside(gamma)
    yield from units.angle("inclination", nail.inclination)
    if nail.inclination <= _UPWARDS:
        yield f"inclination: is {nail.inclination:g}°, so the nail runs upwards; one that dips has a positive angle"
    yield from units.magnitude("length", nail.length, _ALONG)
    yield from units.magnitude("spacing", nail.spacing, _ALONG)
    if not (nail.tensile >= 1e6 and units.is_token(nail.tensile)):
        yield from units.magnitude("tensile", nail.tensile, force)
    yield from units.magnitude("plate", nail.plate, force)
    yield from units.magnitude("bond", nail.bond, units.FORCE_PER_METRE.beside(gamma))


def _of_place(nail: Nail, ground: Points, profile: Profile) -> Iterator[str]:
    (x, y), dip = nail.head, np.radians(nail.inclination)
    if (inside := _distance(nail.head, corners(ground))) > _OFF_THE_FACE:
        yield f"head: is {inside:.3g} m from the ground; put it on the face, and {placement.as_elevation(profile)}"
        return
    left, right, behind, ahead = levels(ground, x + np.array([-BESIDE_HEAD, BESIDE_HEAD, -nail.length, nail.length]))
    along = np.linspace(0.0, nail.length, 21)
    x, y = x + np.sign(right - left + FAR_WEIGHT * (ahead - behind)) * along * np.cos(dip), y - along * np.sin(dip)
    if nail.bond is not None and (y - levels(ground, x)).max() > _OFF_THE_FACE:
        yield "length: takes the nail out of the ground, where its bond still counts; shorten it"


def _distance(point: tuple[float, float], line: np.ndarray) -> float:
    offset, run = np.array(point)[:, None] - line[:, :-1], np.diff(line)
    foot = np.clip((offset * run).sum(axis=0) / np.maximum((run * run).sum(axis=0), 1e-300), 0.0, 1.0)
    return float(np.hypot(*(offset - foot * run)).min())
