"""Published slopes, credited by their keys, with factors of safety from xslope 1.0.5 at 50 slices.

The sections were read in xslope's verification pages. Units are kN, m, kPa and degrees.
"""

PROCEDURES = ("ordinary", "bishop", "janbu", "janbu_corrected", "spencer", "morgenstern_price")


def soil(c, phi, gamma, top=None, **more):
    return {"c": c, "phi": phi, "gamma": gamma, **({} if top is None else {"top": top}), **more}


def slope(ground, base, *layers, **more):
    return {"kind": "slope", "ground": ground, "base": base, "layers": list(layers), **more}


def circle(xc, yc, r):
    return {"circle": {"xc": xc, "yc": yc, "r": r}}


def nail(x, y, inclination, length, spacing, tensile, **more):
    return {
        "head": [x, y],
        "inclination": inclination,
        "length": length,
        "spacing": spacing,
        "tensile": tensile,
        **more,
    }


ACADS = [[20, 25], [30, 25], [50, 35], [70, 35]]
ACADS_1C = slope(
    ACADS,
    20,
    soil(0, 38, 19.5),
    soil(5.3, 23, 19.5, [*ACADS[:2], [40, 27], [50, 29], [54, 31], [70, 31]]),
    soil(7.2, 20, 19.5, [*ACADS[:2], [40, 27], [52, 24], [70, 24]]),
)
ACADS_3 = slope(
    [[20, 27.75], [43, 27.75], [67.5, 40], [84, 40]],
    *(20, soil(28.5, 20, 18.84), soil(0, 10, 18.84, 27), soil(28.5, 20, 18.84, 26.5)),
    water_table=26.5,
)
BAKER = slope([[0, 40], [10, 40], [70, 10], [80, 10]], 0, soil(10.8, 40, 18, ru=0.5))
LOUKIDIS = slope([[-50, 0], [0, 0], [75, 25], [150, 25]], -25, soil(25, 30, 20), kh=0.432)
POND = slope([[0, 10], [12, 10], [32, 0]], 0, soil(10, 20, 20), water_table=3)
ANCHORED = slope([[4.572, 3.048], [7.62, 9.144], [17.3736, 9.144]], 3.048, soil(16.75809, 0, 15.39457))
TRENCH = [[-8.5344, -12.192], [0, -12.192], [21.6408, -36.576], [42.0624, -36.576], [69.4944, -5.4864]]
TRENCH += [[86.2584, -5.1816], [106.68, -2.4384], [118.5672, 6.7056], [140.5128, 6.7056]]
NAILED = [(7.0104, 12.192), (5.4864, 12.192), (3.9624, 12.192), (2.4384, 10.0584), (0.9144, 7.7724)]

# A section with its surface, and the factor by each of PROCEDURES.
FIXED = {
    "Giam and Donald 1989, 1c": (
        ACADS_1C | circle(34.37826, 42.7816, 18.36925),
        (1.2555, 1.4028, 1.2846, 1.3712, 1.3723, 1.3722),
    ),
    "Giam and Donald 1989, 3b": (
        ACADS_3 | {"polyline": [[41.85, 27.75], [44, 26.5], [63.5, 27], [73.31, 40]]},
        (None, None, 1.1966, 1.2939, 1.2762, 1.2605),
    ),
    "Baker 1980": (BAKER | circle(71.46375, 95.3938, 85.40394), (0.9011, 0.9997, 0.9423, 0.9854, 1.0154, 1.0149)),
    "Loukidis et al. 2003": (
        LOUKIDIS | circle(16.29684, 110.66824, 111.85986),
        (0.9476, 0.9912, 0.9418, 0.9846, 1.0014, 1.0005),
    ),
    "Griffiths and Lane 1999, 5": (
        POND | circle(26.9125, 20.34688, 20.34688),
        (1.2174, 1.3017, 1.2136, 1.2893, 1.3005, 1.2999),
    ),
    "Sheahan and Ho 2003": (
        slope(
            *([[-6, 0], [0, 0], [0.001, 6], [11, 6]], -2, soil(25, 0, 18.9)),
            line_loads=[{"x": 0.3, "p": 14.6}],
            nails=[nail(0.001, y, 20, 4.9, 1.5, 118, bond=15, plate=86) for y in (5, 3.5)],
            polyline=[[0, 0], [6.10564, 6]],
        ),
        (None, None, 0.8988, 0.8988, 0.8988, 0.8988),
    ),
    "Pockoski and Duncan 2000, 7": (
        slope(
            *([[-4.2672, 0], [0, 0], [0, 7.62], [15.24, 7.62]], -3.048),
            *(soil(38.30421, 0, 18.8505), soil(239.40129, 35, 20.42137, 0)),
            surcharges=[{"x0": 0, "x1": 2.22504, "q": 23.94013}, {"x0": 0, "x1": 15.24, "q": 11.97006}],
            nails=[nail(0, y, 15, length, 1.524, 115.28963, bond=22.00761) for y, length in NAILED],
            tension_crack={"depth": 2.1336},
            **circle(-11.82715, 16.50675, 20.30639),
        ),
        (None, None, 1.0414, 1.0721, 1.0092, 1.0092),
    ),
    "Duncan and Wright 2005, Fig. 6.34": (
        ANCHORED
        | {"nails": [nail(6.096, 6.096, 0, 11.2776, 0.3048, 40.03399, convention="active")]}
        | circle(4.70794, 11.4678, 8.41065),
        (1.5664, 1.5664, None, None, 1.5664, 1.5664),
    ),
    "Duncan 2000": (
        slope(
            TRENCH,
            -43.5864,
            soil(4.78803, 0, 15.70875, c_gradient=1.53946, c_ref_y=-6.096),
            water_table=0,
            gamma_w=9.80226,
        )
        | circle(-2.00833, 125.03841, 167.5129),
        (1.1447, 1.1447, 1.113, 1.151, 1.1447, 1.1447),
    ),
}

DAM = [[0, 7.3], [33.5, 7.3], [99.83, 28.6], [107.13, 28.6], [157.9, 7.3], [191.4, 7.3]]
# The least factor: xslope's by Bishop on circles, and the published one by Spencer on polylines.
SEARCHED = {
    "Giam and Donald 1989, 1a": (slope(ACADS, 20, soil(3, 19.6, 20)), 0.985),
    "Giam and Donald 1989, 1c": (ACADS_1C, 1.4028),
    "Arai and Tagyo 1985": (slope([[0, 15], [18, 15], [48, 35], [66, 35]], 0, soil(41.65, 15, 18.82)), 1.4037),
    "Loukidis et al. 2003": (LOUKIDIS, 0.9912),
    "Cho 2010, 1": (slope([[0, 10], [10, 10], [20, 5], [30, 5]], 0, soil(23, 0, 20)), 1.352),
    "Griffiths and Lane 1999, 5": (POND, 1.3017),
    "Griffiths and Lane 1999, 6": (
        slope(DAM, 0, soil(13.8, 37, 18.2), water_table=[[0, 24.4], [86.751, 24.4], *DAM[-2:]]),
        1.9075,
    ),
    "Baker 1980, polyline": (BAKER | {"search": "polyline"}, 1.02),
    "Giam and Donald 1989, 3a, polyline": (ACADS_3 | {"search": "polyline"}, 1.26),
}
