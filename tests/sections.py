"""Sections for finite elements, with the range of their published factors of safety.

Griffiths and Lane's and Cho's were read in xslope's verification pages.
"""

from slopes import nail, soil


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
