"""A vertical wall in level sand, by hand."""

import math

import pytest

import geobeta as gb

H, GAMMA, PHI, LENGTH = 8, 19, math.radians(32), 6
KA = math.tan(math.pi / 4 - PHI / 2) ** 2


@pytest.fixture(scope="module")
def outputs():
    rows = [{"length": LENGTH, "bar": 25, "hole": 150, "inclination": 0, "depth": depth} for depth in (1, 3, 5, 7)]
    wall = {"kind": "soil_nail_wall", "H": H, "gamma": GAMMA, "c": 0, "phi": 32, "bond": 100, "fy": 420}
    return gb.Problem(model=wall | {"spacing": 1.5, "nails": rows, "surfaces": "plane", "nail_load": "fhwa"}).outputs


def test_bearing_on_sand(outputs):
    """Vesić's Nγ = 2 (Nq + 1) tan φ, on Meyerhof's width B - 2 e."""
    weight = GAMMA * H * LENGTH
    width = LENGTH - 2 * (KA * GAMMA * H**3 / 6) / weight
    n_gamma = 2 * (math.exp(math.pi * math.tan(PHI)) / KA + 1) * math.tan(PHI)
    assert outputs["fs_bearing"] == pytest.approx(GAMMA * width * n_gamma / 2 / (weight / width))


def test_the_load_on_an_upper_nail(outputs):
    """0.75 Ka γ H on its 1.5 m by 2 m of the face."""
    assert outputs["load"] == pytest.approx(0.75 * KA * GAMMA * H * 1.5 * 2)
