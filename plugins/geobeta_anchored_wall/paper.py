"""The published results of Al-Mamoori, Al-Maliki and El-Tawel (2020), recomputed. Tables go by their captions."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import geobeta as gb

HEIGHTS = (4.5, 6.0, 8.0, 10.0, 11.5)
ANGLES = (0, 15, 30, 35, 45)
TENDON_BETA = (
    (5.59, 5.46, 4.95, 4.828, 4.24),
    (3.437, 3.299, 2.77, 2.64, 2.069),
    (1.27, 1.14, 0.658, 0.54, 0.0134),
    (-0.284, -0.402, -0.837, -0.944, -1.410),
    (-1.177, -1.285, -1.686, -1.783, -2.208),
)
TENDON_VARIABLES = ("ft", "phi", "gamma", "H", "qs", "H1")
TENDON_PERCENT = (
    (45, 13, 3, 38, 1, 0),
    (44, 13, 3, 39, 0, 1),
    (40, 13, 3, 43, 0, 1),
    (38, 13, 3, 44, 0, 1),
    (34, 14, 4, 47, 0, 1),
)
BENDING_BETA = (2.848, 2.743, 2.615, 2.5, 2.42)
BENDING_VARIABLES = ("gamma", "phi", "H", "H1", "qs", "Fy", "R")
BENDING_PERCENT = (
    (0.03, 0.08, 0.16, 0.50, 0.54, 0.53, 98.15),
    (0.04, 0.13, 0.24, 0.55, 0.45, 0.58, 98.01),
    (0.06, 0.18, 0.35, 0.61, 0.36, 0.65, 97.80),
    (0.07, 0.23, 0.45, 0.67, 0.30, 0.71, 97.56),
    (0.09, 0.27, 0.52, 0.71, 0.26, 0.76, 97.39),
)
# For each angle: the table, and the heights at which the tendon stops being over-safe and becomes critical.
ZONES = {0: ("Table 7", 6.0, 7.5), 45: ("Table 8", 5.0, 6.0)}
OVER_SAFE, CRITICAL = 3.5, 2.5

TENDON_NOTE = (
    "A calibration, not an independent check: the partial factors 1.35 and 1.5 and the steel area of 465 mm²/m are not "
    "printed, and were inferred from these results."
)
BENDING_NOTE = (
    "A calibration, not an independent check: a spacing of 2.5 m, a surcharge moment without Ka, and "
    "standard deviations of 0.02 for R and 159 for Fy were inferred from these results."
)


def problem() -> gb.Problem:
    """Tables 1 and 2, with the inferred constants. The bond and the toe play no part in the paper's two modes."""

    def normal(mean: Any, std: Any) -> Any:
        return gb.variable("normal", mean=mean, std=std)

    variables = {"height": 4.5, "angle": 0.0, "gamma": normal(17, 0.85), "phi": normal(38, 2)}
    variables |= {"H": normal("height", "0.125 * height"), "H1": normal(1.5, 0.075), "qs": normal(10, 2)}
    variables |= {"ft": normal(550, 55), "Fy": normal(1590, 159), "R": normal(0.1, 0.02)}
    anchor = {"depth": "H1", "inclination": "angle", "area": 465 * 2.5, "strength": "ft", "bond": 100, "bond_length": 9}
    wall = {"kind": "anchored_wall", "as_published": True, "H": "H", "gamma": "gamma", "phi": "phi", "surcharge": "qs"}
    wall |= {
        "spacing": 2.5,
        "anchors": [anchor],
        "section_modulus": "pi * R**3 / 4",
        "fy": "Fy",
        "embedment": 2,
        "width": 0.6,
    }
    return gb.Problem(variables, {"tendon": "fs_tendon - 1", "bending": "fs_bending - 1"}, model=wall)


Solve = Callable[[str, float, float], gb.Result]


def al_mamoori_2020() -> Iterator[gb.Row]:
    """Al-Mamoori, Al-Maliki and El-Tawel (2020), Reliability analysis of anchored geotechnical structures for the
    design limit states, doi 10.31185/ejuow.Vol8.Iss2.167."""
    wall = problem()

    def solve(mode: str, height: float, angle: float) -> gb.Result:
        return _form(wall.replace({"height": height, "angle": angle}).select(mode))

    yield from _tendon(solve)
    yield from _bending(solve)
    yield from _conclusions(solve)


def _form(problem: gb.Problem) -> gb.Result:
    """Plain HL-RF, as in the paper. A wider search finds the pole of Eq. 17, where H falls to the anchor's depth."""
    result = gb.analyze(problem, "form", algorithm="hlrf", throw=False)
    if result.status != "ok":
        raise gb.AnalysisError(result.message, result)
    return result


def _tendon(solve: Solve) -> Iterator[gb.Row]:
    slip = math.degrees(math.acos(0.846))
    for height, betas in zip(HEIGHTS, TENDON_BETA, strict=True):
        for angle, beta in zip(ANGLES, betas, strict=True):
            why = (
                "The 30° column seems to use 0.846 for cos 30° = 0.866; "
                f"that gives {solve('tendon', height, slip).beta:.3f} here."
            )
            item = f"Table 3: tendon beta, H = {height:g} m, {angle}°"
            yield gb.Row.compare(
                item, beta, solve("tendon", height, angle).beta, 0.01, TENDON_NOTE, why if angle == 30 else ""
            )
    for angle, shares in zip(ANGLES, TENDON_PERCENT, strict=True):
        importance = solve("tendon", 4.5, angle).importance
        for name, share in zip(TENDON_VARIABLES, shares, strict=True):
            item = f"Table 4: tendon importance of {name} in %, H = 4.5 m, {angle}°"
            # The paper gives whole percents, adjusted so that each set sums to 100.
            yield gb.Row.compare(item, share, 100 * importance[name], 1.0, TENDON_NOTE)


def _bending(solve: Solve) -> Iterator[gb.Row]:
    results = [solve("bending", height, 0) for height in HEIGHTS]
    for height, beta, result in zip(HEIGHTS, BENDING_BETA, results, strict=True):
        yield gb.Row.compare(f"Table 5: bending beta, H = {height:g} m", beta, result.beta, 0.01, BENDING_NOTE)
    printed = {
        "gamma": (17, 0.85),
        "phi": (38, 2),
        "H": (4.5, 0.5625),
        "H1": (1.5, 0.075),
        "Fy": (1590, 159),
        "R": (0.1, 0.01),
    }
    literal = gb.Problem(
        {name: gb.variable("normal", mean=mean, std=std) for name, (mean, std) in printed.items()},
        {"bending": "432 * R**3 * Fy - 0.24 * tand(45 - phi / 2)**2 * gamma * H * H1**2"},
    )
    why = "Eq. 25 and the printed means and COVs, with nothing inferred, do not give the paper's own table."
    yield gb.Row.compare(
        "Eq. 25 as printed: bending beta, H = 4.5 m", BENDING_BETA[0], _form(literal).beta, 0.01, why=why
    )
    why = "The inferred constants give this share to about 0.05 points, short of the two decimals printed."
    for height, shares, result in zip(HEIGHTS, BENDING_PERCENT, results, strict=True):
        for name, share in zip(BENDING_VARIABLES, shares, strict=True):
            item = f"Table 6: bending importance of {name} in %, H = {height:g} m"
            yield gb.Row.compare(item, share, 100 * result.importance[name], 0.02, BENDING_NOTE, why)


def _height_where(function: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, HEIGHTS[0], HEIGHTS[-1], xtol=1e-4))


def _conclusions(solve: Solve) -> Iterator[gb.Row]:
    for angle, zone in ZONES.items():
        yield from _zones(solve, angle, *zone)
    last = _height_where(lambda height: solve("bending", height, 0).beta - CRITICAL)
    why = f"The paper's own Table 5 has 2.42 at 11.5 m, below its limit of {CRITICAL}."
    yield gb.Row.compare(
        "Tables 7 and 8: bending suitable up to H in m (published: all)", HEIGHTS[-1], last, 0.25, why=why
    )


def _zones(solve: Solve, angle: int, table: str, over_safe: float, critical: float) -> Iterator[gb.Row]:
    def tendon(height: float) -> float:
        return solve("tendon", height, angle).beta

    rule = (
        f"The paper calls beta from {CRITICAL} to {OVER_SAFE} suitable, and reads heights off a chart to half a metre."
    )
    start, end = (_height_where(lambda height, limit=limit: tendon(height) - limit) for limit in (OVER_SAFE, CRITICAL))  # type: ignore[misc]
    why = (
        f"At the published {critical:g} m beta is only {tendon(critical):.2f}, so the paper's limit is on the "
        "unsafe side."
    )
    yield gb.Row.compare(
        f"{table}: tendon over-safe below, suitable from H in m, {angle}°", over_safe, start, 0.25, rule
    )
    yield gb.Row.compare(
        f"{table}: tendon suitable up to, critical above H in m, {angle}°", critical, end, 0.25, rule, why
    )
    change = _height_where(lambda height: tendon(height) - solve("bending", height, angle).beta)
    for height in HEIGHTS:
        mode = "tendon" if tendon(height) < solve("bending", height, angle).beta else "bending"
        why = (
            f"At {angle}° the tendon governs only above {change:.1f} m; "
            "below, the paper's own tables give bending the lower beta."
        )
        item = f"{table}: governing mode, H = {height:g} m, {angle}°"
        yield (
            gb.Row(item, "tendon", mode, "matches")
            if mode == "tendon"
            else gb.Row(item, "tendon", mode, "differs", why)
        )
