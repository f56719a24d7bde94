"""Walls whose largest moment lies in a span, and not at the top anchor."""

import math

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import geobeta as gb

H, GAMMA, SURCHARGE, SPACING = 9, 18, 40, 2.5
KA = math.tan(math.radians(45 - 32 / 2)) ** 2


def moment(*depths):
    anchors = [{"depth": depth, "area": 900, "strength": 1860, "bond": 150, "bond_length": 9} for depth in depths]
    wall = {"kind": "anchored_wall", "H": H, "phi": 32, "gamma": GAMMA, "surcharge": SURCHARGE, "spacing": SPACING}
    wall |= {"anchors": anchors, "section_modulus": 0.003, "fy": 345, "embedment": 3, "width": 0.6}
    return gb.Problem(model=wall).outputs["moment"] / SPACING


def test_the_span_below_one_anchor_under_a_surcharge():
    """By integrating GEC 4's trapezoid twice, with a hinge at the base."""
    z, depth = np.linspace(0, H, 9001), 1.5
    shape = np.interp(z, [0, 2 * depth / 3, H - 2 * (H - depth) / 3, H], [0, 1, 1, 0])
    pressure = 0.65 * KA * GAMMA * H**2 * shape / np.trapezoid(shape, z) + KA * SURCHARGE
    of_pressure = cumulative_trapezoid(cumulative_trapezoid(pressure, z, initial=0), z, initial=0)
    of_anchor = of_pressure[-1] * np.maximum(z - depth, 0) / (H - depth)
    assert moment(depth) == pytest.approx(np.max(of_anchor - of_pressure), rel=1e-5)


def test_the_span_between_two_anchors():
    """GEC 4 takes w L² / 10. The trapezoid's ramps, of 1 m and 2 m, leave it the area of a rectangle 7.5 m high."""
    assert moment(1.5, 6) == pytest.approx(KA * (0.65 * GAMMA * H**2 / 7.5 + SURCHARGE) * 4.5**2 / 10)
