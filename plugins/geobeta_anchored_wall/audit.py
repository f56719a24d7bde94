"""Numbers that are within the inputs' ranges, but look as if they were typed in another unit."""

from collections.abc import Iterator, Mapping
from typing import Any

from geobeta_slope import units

_LEAST_AREA = 50.0  # mm², of the thinnest strand
_LEAST_STEEL, _LEAST_TENDON = 120.0, 280.0  # MPa; in ksi, piles are under the first and tendons under the second


def as_typed(inputs: Mapping[str, Any]) -> list[str]:
    return [*_of_wall(inputs), *_of_anchors(inputs)]


def _of_wall(inputs: Mapping[str, Any]) -> Iterator[str]:
    yield from units.magnitude("surcharge", inputs["surcharge"], units.STRESS)
    yield from units.bias("load_bias", inputs["load_bias"])
    if inputs["fy"] < _LEAST_STEEL:
        yield f"fy: is {inputs['fy']:g} MPa, weaker than any steel; if it is in ksi, multiply it by 6.895"
    if inputs["section_modulus"] > inputs["width"] ** 3:
        yield (
            f"section_modulus: is {inputs['section_modulus']:g} m³, too much for a pile {inputs['width']:g} m wide; "
            "1,000 cm³ is 0.001"
        )


def _of_anchors(inputs: Mapping[str, Any]) -> Iterator[str]:
    for i, anchor in enumerate(inputs["anchors"]):
        key = f"anchors[{i}]"
        yield from units.angle(f"{key}.inclination", anchor.inclination)
        yield from units.magnitude(f"{key}.bond", anchor.bond, units.FORCE_PER_METRE)
        if anchor.area < _LEAST_AREA:
            yield f"{key}.area: is {anchor.area:g} mm², less than one strand; if it is in cm², multiply it by 100"
        if anchor.strength < _LEAST_TENDON:
            yield f"{key}.strength: is {anchor.strength:g} MPa, weak for a tendon; if in ksi, multiply it by 6.895"
