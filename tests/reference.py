"""Published reliability problems with known answers.

RP numbers are from the TNO black-box reliability challenge (2019), as otbenchmark defines them. The other problems are
credited beside their entries, and were read in the collections otbenchmark, uqtestfuns, OpenSees, Fortuna.jl and goga.
Each `pf` comes from a closed form, quadrature or a separate importance sampler (CoV under 0.3%), and each `beta` is the
signed distance to the nearest failure point from a separate multi-start search. None comes from geobeta.
"""

import json
from typing import NamedTuple

import pytest

import geobeta as gb


class Reference(NamedTuple):
    variables: dict
    g: str
    pf: float
    beta: float
    correlation: dict | None = None

    def problem(self):
        return gb.Problem(self.variables, {"g": self.g}, correlation=self.correlation)


def family(name):
    return lambda mean, std: {"dist": name, "mean": mean, "std": std}


N, LN, Gumbel, Weibull = map(family, ("normal", "lognormal", "gumbel", "weibull"))


def U(lower, upper):
    return {"dist": "uniform", "lower": lower, "upper": upper}


def xs(*variables):
    return {f"x{i}": variable for i, variable in enumerate(variables, start=1)}


def standard(count):
    return xs(*[N(0, 1)] * count)


def total(term, first, last):
    return "(" + " + ".join(term.format(i) for i in range(first, last + 1)) + ")"


def damped(capacity, pf, beta):
    variables = {"mp": LN(1.5, 0.15), "ms": LN(0.01, 0.001), "kp": LN(1, 0.2), "ks": LN(0.01, 0.002)}
    variables |= {"zp": LN(0.05, 0.02), "zs": LN(0.02, 0.01), "S0": LN(100, 10), "Fs": LN(capacity, capacity / 10)}
    variables |= {"wp": "sqrt(kp/mp)", "ws": "sqrt(ks/ms)", "wa": "(wp + ws)/2", "za": "(zp + zs)/2"}
    detuning = "zp*zs*(4*za**2 + ((wp - ws)/wa)**2) + ms/mp*za**2"
    return Reference(
        variables, f"Fs - 3*ks*sqrt(pi*S0*wp*(zp*wp**3 + zs*ws**3)/(16*ws**3*wa**4*({detuning})))", pf, beta
    )


def undamped(force, pf, beta):
    variables = {"m": N(1, 0.05), "c1": N(1, 0.1), "c2": N(0.1, 0.01), "r": N(0.5, 0.05), "F1": force, "t1": N(1, 0.2)}
    return Reference(variables, "3*r - abs(2*F1*sin(t1*sqrt((c1 + c2)/m)/2)/(c1 + c2))", pf, beta)


FRAME = "x1 + x4 + 2*(x2 + x3) - 5*(x5 + x6)"
R = Reference
PROBLEMS = {
    "RP8": R(xs(*[LN(120, 12)] * 4, LN(50, 10), LN(40, 8)), FRAME, 7.89916e-4, 3.21164),
    "RP22": R(standard(2), "2.5 + (x1 - x2)**2/10 - (x1 + x2)/sqrt(2)", 4.20731e-3, 2.5),
    "RP24": R(xs(N(10, 3), N(10, 3)), "2.5 + 0.2357*(x2 - x1) + 0.00463*(x1 + x2 - 20)**4", 2.85999e-3, 2.50002),
    "RP28": R(xs(N(78064, 11710), N(0.0104, 0.00156)), "x1*x2 - 146.14", 1.45329e-7, 5.33312),
    "RP33": R(standard(3), "min(3*sqrt(3) - (x1 + x2 + x3), 3 - x3)", 2.5756e-3, 3.0),
    "RP35": R(standard(2), "min(2 + exp(-x1**2/10) + (x1/5)**4 - x2, 4.5 - x1*x2)", 3.47892e-3, 3.0),
    "RP54": R(xs(*[{"dist": "exponential", "mean": 1}] * 20), total("x{}", 1, 20) + " - 8.951", 9.90603e-4, 1.59342),
    "RP55": R(
        xs(U(-1, 1), U(-1, 1)),
        "min(0.2 + 0.6*(x1 - x2)**4 - abs(x1 - x2)/sqrt(2), 5/sqrt(2) - 2.2 - abs(x1 - x2))",
        0.560015,
        0.2573,
    ),
    "RP63": R(standard(100), f"0.1*{total('x{}**2', 2, 100)} - x1 - 4.5", 3.76944e-4, -4.5),
    "RP75": R(standard(2), "3 - x1*x2", 9.8193e-3, 2.44949),
    "RP89": R(standard(2), "min(8 - x1**2, 6 - x1/5) - x2", 5.47128e-3, 2.78388),
    "RP107": R(standard(10), "5*sqrt(10) - " + total("x{}", 1, 10), 2.86652e-7, 5.0),
    "RP110": R(
        standard(2),
        "min(where(x1 <= 3.5, 0.85 - x1/10, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - x2/10))",
        3.19579e-5,
        4.0,
    ),
    # otbenchmark
    "R-S": R({"R": N(4, 1), "S": N(2, 1)}, "R - S", 0.0786496, 1.41421),
    "axial beam": R({"R": LN(300, 30), "F": N(75000, 5000)}, "R - F/(100*pi)", 0.0291982, 1.88105),
    "four branches": R(
        standard(2), "min(3 + (x1 - x2)**2/10 - abs(x1 + x2)/sqrt(2), 7/sqrt(2) - abs(x1 - x2))", 2.22279e-3, 3.0
    ),
    # Rajashekhar and Ellingwood (1993)
    "cantilever": R(
        {"w": N(1000, 200), "h": N(250, 37.5)}, "6000/325 - 1.5*6000**4*w/(2.6e10*h**3)", 9.51381e-3, 2.33092
    ),
    # Li et al. (2018)
    "hypersphere": R(xs(N(0.5, 0.2), N(0.5, 0.2)), "1 - (x1**3 + x2**3)", 0.0335612, 2.07678),
    # Verma et al. (2015)
    "circular bar": R({"Y": N(250, 25), "F": N(70, 7)}, "1e6*Y - 4000*F/(pi*0.025**2)", 9.51684e-5, 3.73151),
    "pipe crack": R(
        {"sf": N(301.079, 14.78), "th": N(0.503, 0.049)},
        "4*0.03377*0.3377**2*sf*(cos(th/2) - sin(th)/2) - 3",
        0.0341991,
        1.83754,
    ),
    # Waarts (2000)
    "quadratic load": R(xs(N(11, 1), N(1.5, 0.5)), "x1 - x2**2", 2.65899e-4, 3.47133),
    # Der Kiureghian and De Stefano (1990)
    "damped oscillator 15": damped(15, 4.76689e-3, 2.01642),
    "damped oscillator 21.5": damped(21.5, 4.40531e-5, 3.39219),
    # Gayton et al. (2003)
    "undamped oscillator 1": undamped(N(1, 0.2), 0.0286217, 1.86511),
    "undamped oscillator 0.6": undamped(N(0.6, 0.1), 9.10341e-6, 4.27035),
    # The CalREL manual, example 2
    "CalREL": R(
        xs(LN(500, 100), LN(2000, 400), U(5 - 0.75**0.5, 5 + 0.75**0.5)),
        "1 - x2/(1000*x3) - (x1/(200*x3))**2",
        0.0344008,
        1.77277,
        {"x1": {"x2": 0.3, "x3": 0.2}, "x2": {"x3": 0.2}},
    ),
    # Der Kiureghian, Structural and System Reliability, examples 6.5 and 5.2
    "column": R(
        {"M1": N(250, 75), "M2": N(125, 37.5), "P": Gumbel(2500, 500), "Y": Weibull(40000, 4000)},
        "1 - (M1/0.030 + M2/0.015)/Y - (P/(0.190*Y))**2",
        9.28962e-3,
        2.46602,
        {"M1": {"M2": 0.5, "P": 0.3}, "M2": {"P": 0.3}},
    ),
    "correlated ratio": R(xs(N(10, 2), N(20, 5)), "1 - 2*x2/x1**2", 0.0162263, 2.10834, {"x1": {"x2": 0.5}}),
    # Closed form
    "correlated lognormals": R({"R": LN(10, 4), "S": LN(2, 1.2)}, "R - S", 0.0226303, 2.00222, {"R": {"S": -0.5}}),
    # Santos, Matioli and Beck (2012), problems 8, 16, 2 and 12
    "cubic": R(xs(N(10, 5), N(9.9, 5)), "x1**3 + x2**3 - 18", 5.70836e-3, 2.22599),
    "noisy": R(
        xs(*[LN(120, 12)] * 4, LN(50, 15), LN(40, 12)),
        f"{FRAME} + 0.001*{total('sin(1000*x{})', 1, 6)}",
        0.012208,
        2.34899,
    ),
    "saddle": R(standard(2), "3 - (x1 - x2)**2/2 - (x1 + x2)/sqrt(2)", 0.104564, 1.65831),
    "cubic ridge": R(
        xs(N(10, 3), N(10, 3)), "2.2257 + 0.2357*(x1 - x2) - 0.025*sqrt(2)*(x1 + x2 - 20)**3/27", 0.0190173, 2.22572
    ),
}

LINEAR = """
title = "Resistance and load"

[variables]
R = { dist = "normal", mean = 4, std = 1 }
S = { dist = "normal", mean = 2, std = 1 }
k = 1.0

[limit_states]
g = "R - k * S"
"""


def quiet(problem, method, **options):
    """A result with its status and warnings left for the test to read."""
    return gb.analyze(problem, method, throw=False, **options)


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


def strict(text):
    """JSON without NaN or infinity."""
    return json.loads(text, parse_constant=pytest.fail)
