"""A water table that has no effect, or that makes free water which was not meant."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geobeta_slope.audit import placement
from geobeta_slope.audit.profile import THIN, Profile, corners, levels
from geobeta_slope.parts import Points

_SHALLOW = 0.03  # of the slope's height: free water no deeper than this comes from rough drawing, and hardly matters
_TILTED = 0.1  # of the slope's height, by which the surface of one body of free water may be out of level


def free_depth(profile: Profile) -> np.ndarray:
    """Of the water on the ground, where there is enough to matter."""
    depth = np.zeros_like(profile.x) if profile.water is None else profile.water - profile.ground
    return np.where(depth > _SHALLOW * profile.relief, depth, 0.0)


def wet_layers(profile: Profile) -> list[int]:
    """Those that reach below the water table."""
    if profile.water is None:
        return []
    wet = np.minimum(profile.bounds[:-1], profile.water) - profile.bounds[1:]
    return np.flatnonzero(wet.max(axis=1) > THIN).tolist()


def of_water(inputs: Mapping[str, Any], profile: Profile) -> Iterator[str]:
    """Each fault of the line explains those after it, so only the first is given."""
    if profile.water is None:
        return
    faults = [
        *placement.of_line("water_table", inputs["water_table"], profile),
        *_over_the_crest(profile, profile.water),
        *_ending_early(inputs["water_table"], inputs["ground"], profile),
        *_out_of_level(profile, profile.water),
    ]
    yield from faults[:1]
    if inputs["gamma_w"] == 0:
        yield "gamma_w: is 0, so the water table has no effect; give the unit weight of water, 9.81 kN/m³"
    yield from _beside_ru(profile)


def _over_the_crest(profile: Profile, water: np.ndarray) -> Iterator[str]:
    """A slope may well be submerged, and at any depth under a sea whose level is 0."""
    crest = profile.ground.max()
    said = f"water_table: stands at least {water.min() - crest:.3g} m over the crest, so the whole slope is submerged"
    if abs(crest) < THIN < water.min():
        yield f"{said}; if it is a depth below the crest, give it as an elevation, which is negative here"
    elif water.min() - crest > placement.FAR_ABOVE * profile.relief and np.abs(water).max() > THIN:
        yield f"{said}; give it in m, on the ground's datum. If that is meant, any level over the crest will do"


def _ending_early(line: Points | float, ground: Points, profile: Profile) -> Iterator[str]:
    """An end that is already in free water says that a lake is meant."""
    if not isinstance(line, tuple):
        return
    for (x, y), side in zip(corners(line)[:, [0, -1]].T, (-1, 1), strict=True):
        lake = free_depth(profile)[side * (profile.x - x) > 0].max(initial=0.0)
        if lake and y - levels(ground, x + np.array([-THIN, THIN])).max() <= _SHALLOW * profile.relief:
            yield (
                f"water_table: ends at x = {x:g} and is continued level, which puts a lake {lake:.3g} m deep on the "
                "ground; carry it to the end of the section, along the ground or, if the lake is meant, level"
            )


def _out_of_level(profile: Profile, water: np.ndarray) -> Iterator[str]:
    flooded = np.flatnonzero(free_depth(profile))
    for body in np.split(flooded, np.flatnonzero(np.diff(flooded) > 1) + 1):
        if len(body) and np.ptp(water[body]) > _TILTED * profile.relief:
            yield (
                f"water_table: slopes while it is above the ground, from x = {profile.x[body[0]]:.1f} to "
                f"{profile.x[body[-1]]:.1f}. There it is free water, whose weight holds the ground down; make it "
                "follow the ground, and give any artesian pressure as a layer's ru"
            )


def _beside_ru(profile: Profile) -> Iterator[str]:
    wet, flooded = wet_layers(profile), free_depth(profile) > 0
    with_ru = [i for i in wet if profile.layers[i].ru is not None]
    if wet and with_ru == wet and not flooded.any():
        yield "water_table: gives no pore pressure, since ru replaces it in each layer under it; remove one of the two"
    for i in with_ru:
        if profile.layers[i].phi > 0 and (profile.thickness[i, flooded] > THIN).any():
            yield (
                f"layers[{i}].ru: replaces the water table under free water, whose weight then adds to the effective "
                "stress, on the unsafe side; remove ru"
            )
