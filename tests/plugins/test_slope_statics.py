"""Given surfaces against statics by hand, closely enough that each load shows."""

import math

import numpy as np
import pytest

import geobeta as gb
from slopes import circle, nail, slope, soil

GROUND, XC, YC, R, GAMMA = [[-20, 0], [0, 0], [24, 12], [50, 12]], 6, 22, 24, 18


def fs(model):
    return gb.Problem(model=model).outputs["fs"]


def strips(crack=0):
    """Thin vertical strips of the circle's slide: level and angle of the base, its length, height and weight."""
    start, end = XC - math.sqrt(R**2 - YC**2), XC + math.sqrt(R**2 - (YC - 12 + crack) ** 2)
    edges, width = np.linspace(start, end, 10_001, retstep=True)
    x = edges[1:] - width / 2
    alpha = np.arcsin((x - XC) / R)
    y = YC - R * np.cos(alpha)
    height = np.interp(x, *np.transpose(GROUND)) - y
    return y, alpha, width / np.cos(alpha), height, GAMMA * width * height


def test_the_ordinary_procedure_in_an_earthquake():
    y, alpha, length, height, weight = strips()
    resisting = 10 * length + weight * (np.cos(alpha) - 0.3 * np.sin(alpha)) * math.tan(math.radians(28))
    driving = weight * (np.sin(alpha) + 0.3 * (YC - y - height / 2) / R)
    model = slope(GROUND, -10, soil(10, 28, GAMMA), kh=0.3, procedure="ordinary", **circle(XC, YC, R))
    assert fs(model) == pytest.approx(resisting.sum() / driving.sum(), rel=1e-3)


def test_a_full_crack_in_clay_that_strengthens_with_depth():
    """Moments about the centre. The water pushes at two thirds of the crack's depth of 4 m."""
    y, alpha, length, _, weight = strips(crack=4)
    driving = R * weight @ np.sin(alpha) + 9.81 * 4**2 / 2 * (YC - 12 + 8 / 3)
    model = slope(GROUND, -10, soil(20, 0, GAMMA, c_gradient=3, c_ref_y=12), **circle(XC, YC, R))
    found = fs(model | {"tension_crack": {"depth": 4, "filled": True}, "procedure": "bishop"})
    assert found == pytest.approx(R * length @ (20 + 3 * (12 - y)) / driving, rel=1e-3)


def test_a_wedge_strips_off_a_passive_nail():
    """A face of 10 m on a plane at 45°. The head and the 4 m in front of the plane hold less than the 8 m behind."""
    model = slope([[-5, 0], [0, 0], [0, 10], [30, 10]], -5, soil(30, 0, 20), polyline=[[0, 0], [10, 10]])
    model |= {"nails": [nail(0, 4, 0, 12, 2, 900, bond=40, plate=50)], "procedure": "janbu"}
    root, force = math.sqrt(0.5), (50 + 40 * 4) / 2
    assert fs(model) == pytest.approx((30 * 10 / root + force * root) / (20 * 50 * root), rel=1e-5)


def test_janbus_correction():
    """f0 = 1 + 0.5 (d/L - 1.4 (d/L)²) in soil with both c and φ. The corner is d from the chord."""
    model = slope(GROUND, -10, soil(10, 28, GAMMA), polyline=[[0, 0], [15, 0], [30, 12]])
    depth = 15 * 12 / (30**2 + 12**2)
    plain, corrected = (fs(model | {"procedure": name}) for name in ("janbu", "janbu_corrected"))
    assert corrected / plain == pytest.approx(1 + 0.5 * (depth - 1.4 * depth**2), rel=1e-4)
