"""Layers and levels that lie where they have no effect, as when depths are typed for elevations."""

from collections.abc import Iterator

import numpy as np

from geobeta_slope.audit.profile import THIN, Profile, corners, levels
from geobeta_slope.parts import Crack, Points

_HIGHEST = 3000.0  # m, more than any slope that is analysed in one section
FAR_ABOVE = 5.0
"""Heights of the slope, above which a level seems to have another datum."""


def as_elevation(profile: Profile) -> str:
    low, high = (round(float(y), 2) + 0.0 for y in (profile.ground.min(), profile.ground.max()))
    return f"give it as an elevation, not a depth: the ground runs from y = {low:g} to {high:g}"


def seems_a_depth(profile: Profile, y: np.ndarray | float) -> bool:
    """Whether a line lies deeper than a slide of the section's width can go, and much nearer to 0 than the ground."""
    gap = profile.ground.min() - np.max(y)
    return bool(gap > profile.width / 2 and 0 < np.abs(y).max() < gap / 2)


def of_line(key: str, line: Points | float, profile: Profile) -> Iterator[str]:
    """A layer's top or the water table. There is one warning at most."""
    y = levels(line, profile.x)
    if y.max() < profile.base - THIN:
        yield (
            f"{key}: lies wholly below the base, at y = {profile.base:g}, so it has no effect; "
            f"{as_elevation(profile)}. If it is that deep, lower the base or remove it"
        )
    elif seems_a_depth(profile, y):
        yield f"{key}: lies deeper than any slide can reach, so it has no effect; {as_elevation(profile)}"
    elif isinstance(line, tuple) and np.ptp(corners(line)[1]) > THIN:
        left, right = corners(line)[0, [0, -1]]
        if right < profile.x[0] or left > profile.x[-1]:
            yield (
                f"{key}: runs from x = {left:g} to {right:g}, beyond the ends of the ground, so only the level of its "
                "nearer end counts; give it in the ground's coordinates"
            )


def of_outline(profile: Profile, crack: Crack | None) -> Iterator[str]:
    if (height := np.ptp(profile.ground)) > _HIGHEST:
        yield f"ground: is {height:.0f} m high; if it is in mm, give all the section's coordinates in m"
    if seems_a_depth(profile, profile.base):
        yield f"base: is {profile.base:g}, deeper than any slide can reach; {as_elevation(profile)}"
    if crack is None:
        return
    if crack.depth > (deepest := profile.ground.max() - profile.base) + THIN:
        yield (
            f"tension_crack.depth: is {crack.depth:g} m, but the soil is at most {deepest:.3g} m thick; give the "
            "crack's depth below the ground in m, not its elevation"
        )
    if crack.filled and 0 < crack.water_depth < crack.depth:
        yield "tension_crack.water_depth: has no effect, since the crack is filled; remove one of the two"


def of_layers(profile: Profile) -> Iterator[str]:
    present = profile.present
    for i, layer in enumerate(profile.layers):
        misplaced = [*of_line(f"layers[{i}].top", layer.top, profile)] if i and layer.top is not None else []
        yield from misplaced
        if i in present:
            yield from _of_gradient(profile, i)
        elif not misplaced:
            yield f"layers[{i}]: has no thickness anywhere, so it has no effect; {_why_absent(profile, i)}"


def _why_absent(profile: Profile, i: int) -> str:
    if profile.bounds[i].max() <= profile.base + THIN:
        return "its top is at the base. Lower the base, or remove the layer"
    below = min(later for later in (*profile.present, len(profile.layers)) if later > i)
    if (profile.ground - profile.bounds[i + 1]).max() <= THIN:
        return f"the top of layers[{below}] is nowhere under the ground; {as_elevation(profile)}"
    return f"the top of layers[{below}] is nowhere under its own. Give each layer its top, not its bottom"


def _of_gradient(profile: Profile, i: int) -> Iterator[str]:
    layer, within = profile.layers[i], profile.thickness[i] > THIN
    if not layer.c_gradient:
        return
    start = profile.bounds[i] if layer.c_ref_y is None else layer.c_ref_y
    depth = (start - profile.bounds[i + 1])[within].max()
    if depth <= 0:
        yield f"layers[{i}].c_ref_y: is below all of the layer, so c_gradient has no effect; {as_elevation(profile)}"
    elif np.min(start) > profile.ground.max() + FAR_ABOVE * profile.relief:
        yield f"layers[{i}].c_ref_y: is {layer.c_ref_y:g}, far above the ground; give it on the ground's datum"
    elif (least := layer.c + layer.c_gradient * depth) < -THIN:
        yield (
            f"layers[{i}].c_gradient: takes c down to {least:.3g} kPa at the foot of the layer; it is positive where "
            "c grows with depth. If c does fall, end the layer higher"
        )
