"""Numbers that are in range, but look as if they were typed in another unit. Each check yields its warning, or none."""

import math
from collections.abc import Iterator
from typing import NamedTuple

_USUAL_GAMMA = 20.0  # kN/m³
_RADIANS = (0.1, 1.0)  # 6° to 57° in radians, and tangents up to 45°; as degrees, only the two ends are ever meant
_MOST_SEISMIC = 0.6  # g
_GRAVITY = 9.81
_MOST_BIAS = 10.0


class Usual(NamedTuple):
    """The widest range that practice has, and the units a thousand times smaller and larger."""

    low: float
    high: float
    unit: str
    smaller: str = ""
    larger: str = ""

    def beside(self, gamma: float) -> "Usual":
        """Of a force or stress, in the units of a study whose soil weighs ``gamma``."""
        return self._replace(low=self.low * gamma / _USUAL_GAMMA, high=self.high * gamma / _USUAL_GAMMA)


STRESS = Usual(0.15, 1800.0, "kPa", "Pa", "MPa")
FORCE = Usual(1.0, 15_000.0, "kN", "N", "MN")
FORCE_PER_METRE = Usual(0.5, 3000.0, "kN/m", "N/m", "MN/m")


def magnitude(key: str, value: float | None, usual: Usual) -> Iterator[str]:
    """Outside the usual range, and a factor of 1,000 would bring it inside."""
    if value is None:
        return
    said = f"{key}: is {value:g} {usual.unit}"
    if usual.smaller and value > usual.high and usual.low <= value / 1000 <= usual.high:
        yield f"{said}, far more than is usual; if it is in {usual.smaller}, divide it by 1000"
    if usual.larger and value < usual.low and usual.low <= value * 1000 <= usual.high:
        yield f"{said}, next to nothing; if it is in {usual.larger}, multiply it by 1000"


def is_token(value: float) -> bool:
    """Whether it is a power of ten, as people write for none at all or for no limit."""
    return value > 0 and math.isclose(value, 10 ** round(math.log10(value)))


def cohesion(key: str, c: float, phi: float, gamma: float, height: float) -> Iterator[str]:
    """A high rock slope may have more than is usual, a laboratory's slope less, and a sand a token amount."""
    usual, weight = STRESS.beside(gamma), gamma * height
    if c > 4 * weight or (c < 2e-3 * weight and not (phi > 0 and is_token(c))):
        yield from magnitude(key, c, usual)


def angle(key: str, value: float | None) -> Iterator[str]:
    if value is not None and _RADIANS[0] < abs(value) < _RADIANS[1]:
        yield (
            f"{key}: is {value:.3g}°, next to nothing; give it in degrees: {math.degrees(value):.3g} if it is in "
            f"radians, or {math.degrees(math.atan(value)):.3g} if it is a tangent"
        )


def seismic(key: str, value: float) -> Iterator[str]:
    if abs(value) > _MOST_SEISMIC:
        yield (
            f"{key}: is {value:g} g, beyond any usual seismic coefficient; give a share of gravity: "
            f"{value / _GRAVITY:.2g} if it is in m/s², or {value / 100:.2g} if it is in percent"
        )


def bias(key: str, value: float) -> Iterator[str]:
    if value > _MOST_BIAS:
        yield f"{key}: is {value:g}, but it is a factor near 1; if it is in percent, divide it by 100"
