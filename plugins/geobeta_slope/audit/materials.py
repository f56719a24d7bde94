"""Weights and strengths of soil that seem to be in the wrong units."""

from collections.abc import Iterator

import numpy as np

from geobeta_slope.audit import groundwater, units
from geobeta_slope.audit.profile import THIN, Profile

# Unit weights, over that of water.
_LIGHTEST_GROUND, _HEAVIEST_GROUND = 0.3, 6.0  # of the heaviest layer of a section
_IN_TONNES = (0.13, 0.25)  # what soil of 1.3 to 2.45 t/m³ comes to, if it is read as kN/m³
_FLOATS = 0.93  # saturated peat can be a little lighter than water
_FOAMED_GLASS_PHI = 35.0  # the least of the one fill that weighs as little in kN/m³ as soil does in t/m³


def of_weights(profile: Profile, gamma_w: float) -> Iterator[str]:
    if gamma_w == 0:
        return
    heaviest = int(np.argmax([layer.gamma for layer in profile.layers]))
    if profile.gamma < _LIGHTEST_GROUND * gamma_w:
        yield (
            f"layers[{heaviest}].gamma: is {profile.gamma:g} kN/m³, so all the soil is far lighter than water; if it "
            "is in t/m³, multiply it by 9.81. If the whole study is in other units, give gamma_w in them too: 1 in t/m³"
        )
    elif profile.gamma > _HEAVIEST_GROUND * gamma_w and profile.water is not None:
        yield f"gamma_w: is {gamma_w:g}, beside soil of {profile.gamma:g}; give both in the same units: 9.81 in kN/m³"
    else:
        yield from _of_light_layers(profile, gamma_w)


def _of_light_layers(profile: Profile, gamma_w: float) -> Iterator[str]:
    """A lightweight fill lies on other soil, and under water it needs a cover that holds it down."""
    present, wet = profile.present, groundwater.wet_layers(profile)
    for i in present:
        layer, is_lowest = profile.layers[i], i == present[-1]
        said, share = f"layers[{i}].gamma: is {layer.gamma:g} kN/m³", layer.gamma / gamma_w
        if _IN_TONNES[0] < share < _IN_TONNES[1] and (is_lowest or layer.phi < _FOAMED_GLASS_PHI):
            yield f"{said}, far lighter than water; if it is in t/m³, multiply it by 9.81"
        elif share < _FLOATS and i in wet and layer.ru is None and (is_lowest or _floats(profile, i, gamma_w)):
            yield (
                f"{said}, lighter than the water that it lies in; give the total unit weight, not the buoyant one. "
                "If it is a light fill, check it for uplift"
            )


def _floats(profile: Profile, i: int, gamma_w: float) -> bool:
    """Whether the effective stress at the foot of a layer is negative over a tenth of it or more."""
    assert profile.water is not None
    overburden = np.array([layer.gamma for layer in profile.layers[: i + 1]]) @ profile.thickness[: i + 1]
    uplift = gamma_w * (np.minimum(profile.water, profile.ground) - profile.bounds[i + 1])
    return bool((uplift > overburden)[profile.thickness[i] > THIN].mean() > 0.1)


def of_strengths(profile: Profile) -> Iterator[str]:
    present = profile.present
    for i in present:
        layer = profile.layers[i]
        yield from units.angle(f"layers[{i}].phi", layer.phi)
        if not _is_rock(profile, i):
            yield from units.cohesion(f"layers[{i}].c", layer.c, layer.phi, profile.gamma, profile.relief)
        if layer.ru and layer.phi == 0:
            yield f"layers[{i}].ru: has no effect where phi is 0; remove it, or give the effective c and phi"


def _is_rock(profile: Profile, i: int) -> bool:
    """Whether a layer may stand for rock or concrete: it is very strong, and no lighter than a soil beside it."""
    layer, most = profile.layers[i], units.STRESS.beside(profile.gamma).high
    soils = [other for other in profile.layers if other.c <= most]
    return layer.c > most and any(layer.gamma >= soil.gamma for soil in soils)
