"""Sections for finite elements, with the range of their published factors of safety.

All but Prandtl's were read in xslope's verification pages and the scripts that build their models.
"""

from slopes import ACADS_1C, ACADS_3, SEARCHED, nail, soil


def elements(ground, base, *layers, **more):
    return {"kind": "slope_fe", "ground": ground, "base": base, "layers": list(layers), **more}


TWO_TO_ONE = [[0, 10], [12, 10], [32, 0]]
DAM = [[0, 7.3], [33.5, 7.3], [99.83, 28.6], [107.13, 28.6], [157.9, 7.3], [191.4, 7.3]]
PUBLISHED = {
    "Griffiths and Lane 1999, 1": (elements(TWO_TO_ONE, 0, soil(10, 20, 20)), 1.35, 1.4),
    "Griffiths and Lane 1999, 4": (elements([[0, 20], [20, 20], [40, 10], [60, 10]], 0, soil(50, 0, 20)), 1.45, 1.47),
    "Griffiths and Lane 1999, 5": (elements(TWO_TO_ONE, 0, soil(10, 20, 20), water_table=3), 1.3, 1.3),
    "Griffiths and Lane 1999, 6": (
        elements(DAM, 0, soil(13.8, 37, 18.2), water_table=[[0, 24.4], [86.751, 24.4], *DAM[-2:]]),
        1.9,
        1.9,
    ),
    "Cho 2010, 2": (elements([[0, 15], [10, 15], [20, 5], [30, 5]], 0, soil(10, 30, 20, dilation=30)), 1.203, 1.204),
    "Prandtl's footing, (2 + π) c / q": (
        elements([[0, 10], [30, 10]], 0, soil(20, 0, 20), surcharges=[{"x0": 13, "x1": 17, "q": 100}]),
        1.0283,
        1.0283,
    ),
}

# Pruska (2003), problems 56 to 58 of RS2's verification manual: for a height and (γ, c, φ), the factors by RS2, Z-Soil,
# PLAXIS and GEO FEM. xslope builds them without dilation; what the last three programs took was not seen.
PRUSKA = {
    (7, 24, 20, 10): (1.22, 1.21, 1.22, 1.31),
    (7, 18, 5, 10): (0.67, 0.71, 0.68, 0.73),
    (7, 24, 20, 20): (1.68, 1.64, 1.65, 1.71),
    (7, 18, 5, 20): (1.05, 0.95, 0.99, 1.17),
    (7, 24, 20, 30): (2.14, 1.98, 2.09, 2.19),
    (10.5, 18, 5, 10): (0.44, 0.46, 0.44, 0.48),
    (10.5, 24, 20, 10): (0.79, 0.83, 0.85, 0.91),
    (10.5, 18, 5, 20): (0.69, 0.71, 0.71, 0.73),
    (10.5, 24, 20, 20): (1.11, 1.14, 1.17, 1.18),
    (10.5, 18, 5, 30): (0.96, 0.98, 0.97, 1.03),
    (10.5, 24, 20, 30): (1.42, 1.52, 1.45, 1.54),
    (14, 18, 5, 10): (0.33, 0.34, 0.35, 0.35),
    (14, 24, 20, 10): (0.59, 0.61, 0.59, 0.63),
    (14, 18, 5, 20): (0.52, 0.54, 0.53, 0.59),
    (14, 24, 20, 20): (0.83, 0.84, 0.82, 0.86),
    (14, 18, 5, 30): (0.72, 0.75, 0.74, 0.73),
    (14, 24, 20, 30): (1.06, 1.07, 1.06, 1.10),
}
FREDLUND = [[0, 18.288], [18.288, 18.288], [42.672, 6.096], [54.864, 6.096]]
# Slopes that played no part in the choice of `davis`, with published factors by strength reduction: RS2's first.
HELD_OUT = {
    f"Pruska 2003, {H} m, c {c}, φ {phi}": (
        elements([[0, 8], [15, 8], [25, 8 + H], [40, 8 + H]], 0, soil(c, phi, gamma)),
        factors,
    )
    for (H, gamma, c, phi), factors in PRUSKA.items()
} | {
    # Problems 1, 2, 3, 5, 10, 17 and 63 of that manual, each by RS2 and then by xslope without dilation.
    name: (model | {"kind": "slope_fe"}, factors)
    for name, model, factors in (
        ("Giam and Donald 1989, 1a", SEARCHED["Giam and Donald 1989, 1a"][0], (0.99, 0.986)),
        ("Giam and Donald 1989, 1c", ACADS_1C, (1.36, 1.347)),
        ("Giam and Donald 1989, 1d", ACADS_1C | {"kh": 0.15}, (0.97, 0.958)),
        ("Giam and Donald 1989, 3a", ACADS_3, (1.26, 1.286)),
        ("Arai and Tagyo 1985", SEARCHED["Arai and Tagyo 1985"][0], (1.40, 1.411)),
        ("Fredlund and Krahn 1977, dry", elements(FREDLUND, 0, soil(28.728, 20, 18.85)), (1.98, 1.987)),
        ("Fredlund and Krahn 1977, ru", elements(FREDLUND, 0, soil(28.728, 20, 18.85, ru=0.25)), (1.68, 1.692)),
        (
            "Cheng et al. 2007, uniform",
            elements([[0, 10], [10, 10], [16, 16], [26, 21], [46, 21]], 0, soil(10, 30, 20)),
            (1.38, 1.391),
        ),
    )
}
# Its problem 62, 28 m wide. Without dilation: RS2, PLAXIS, Phase and xslope. The first two give 0.98 and 0.97 with it.
HELD_OUT["Cheng et al. 2007, soft band"] = (
    elements(
        [[0, 5], [5, 5], [8, 8], [20, 15], [28, 15]],
        0,
        soil(20, 35, 19),
        soil(0, 25, 19, [[0, 5], [5, 5], [8, 7.5], [28, 10]]),
        soil(10, 35, 19, [[0, 5], [5, 4.5], [8, 7.1], [28, 9.5]]),
    ),
    (0.88, 0.86, 0.87, 0.781),
)

NAILED = {
    "Vertical, five rows, with a facing": elements(
        [[-12, 0], [0, 0], [0, 8], [24, 8]],
        -8,
        soil(10, 32, 19, dilation=32),
        nails=[nail(0, y, 15, 7, 1.5, 200, bond=45, plate=150) for y in (7.2, 5.6, 4, 2.4, 0.8)],
        facing={"thickness": 0.15, "moment": 30},
    ),
    "At 45°, four rows, without one": elements(
        [[-10, 0], [0, 0], [6, 6], [22, 6]],
        -4,
        soil(10, 25, 20, dilation=25),
        nails=[nail(y, y, 15, 6, 1.5, 238, bond=12) for y in (5.25, 3.75, 2.25, 0.75)],
    ),
}
