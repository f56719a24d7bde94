"""Slips in how a study is typed, each beside sound studies that look like it.

Most cases call a model's audit on plain inputs, which compiles nothing.
"""

import numpy as np
import pytest

import geobeta as gb
from geobeta.contract import bind
from reference import quiet, warned
from sections import NAILED, PUBLISHED
from slopes import FIXED, circle, nail, slope, soil


def audited(table):
    model = gb.lookup("model", table["kind"])
    inputs = bind(model.inputs, {key: value for key, value in table.items() if key != "kind"}, "model")
    return model.solver.audit(inputs).as_typed(inputs)


def raised(line, by):
    return [[x, y + by] for x, y in line]


GROUND = [[-30, 0], [0, 0], [20, 10], [60, 10]]
SAND, WATER = soil(8, 27, 19), [[-30, 0], [0, 0], [14, 6], [60, 8]]
TOE_AT_0 = slope(GROUND, -10, SAND)
SURVEYED = slope(raised(GROUND, 100), 90, SAND)
CREST_AT_0 = slope(raised(GROUND, -10), -20, SAND)
ELEMENTS = TOE_AT_0 | {"kind": "slope_fe"}
ROW = {"length": 6, "bar": 25, "hole": 150}
FACING = {"thickness": 0.1, "fc": 28, "plate": 0.23, "mesh": 200}
FINAL = {"thickness": 0.2, "fc": 28, "mesh": 420, "stud_diameter": 13, "stud_depth": 0.12, "stud_spacing": 0.15}
WALL = {"kind": "soil_nail_wall", "H": 8, "gamma": 19, "c": 5, "phi": 32, "bond": 100, "spacing": 1.5}
WALL |= {"nails": [ROW | {"repeat": 5}], "surfaces": "plane"}
ANCHOR = {"depth": 2.5, "area": 420, "strength": 1860, "bond": 100, "bond_length": 9}
ANCHORED = {"kind": "anchored_wall", "H": 8, "gamma": 18, "phi": 33, "spacing": 2.5, "anchors": [ANCHOR]}
ANCHORED |= {"section_modulus": 0.001, "fy": 345, "embedment": 2, "width": 0.6}


def layered(*layers, on=TOE_AT_0, **more):
    return on | {"layers": list(layers)} | more


def nailed(on=TOE_AT_0, **changes):
    return on | {"nails": [nail(x, x / 2, 15, 8, 1.5, 200, bond=40) | changes for x in (6, 12)]}


def loaded(q):
    return TOE_AT_0 | {"surcharges": [{"x0": 22, "x1": 30, "q": q}]}


SLIPS = [
    # Depths for elevations, and layers that are not there.
    (layered(SAND, soil(35, 0, 17, 12), on=SURVEYED), "layers[1].top", "below the base"),
    (layered(SAND, soil(35, 0, 17, 12), on=SURVEYED, base=0), "layers[1].top", "not a depth"),
    (layered(SAND, soil(35, 0, 17, 4), on=CREST_AT_0), "layers[0]", "not a depth"),
    (layered(SAND, soil(35, 0, 17, -10)), "layers[1]", "at the base"),
    (layered(SAND, soil(35, 0, 17, -2), soil(9, 30, 20, -2)), "layers[1]", "its top, not its bottom"),
    (layered(SAND, soil(35, 0, 17, [[500, -1], [590, -4]])), "layers[1].top", "ground's coordinates"),
    (layered(soil(20, 0, 18, c_gradient=2, c_ref_y=3), on=SURVEYED), "layers[0].c_ref_y", "no effect"),
    (layered(soil(20, 0, 18, c_gradient=2, c_ref_y=103)), "layers[0].c_ref_y", "datum"),
    (layered(soil(20, 0, 18, c_gradient=-2)), "layers[0].c_gradient", "-20 kPa"),
    (SURVEYED | {"base": 8}, "base", "not a depth"),
    (SURVEYED | {"tension_crack": {"depth": 108}}, "tension_crack.depth", "not its elevation"),
    (slope(1000 * np.array(GROUND), -10_000, SAND), "ground", "mm"),
    # Water.
    (SURVEYED | {"water_table": [[-30, 0], [0, 0], [20, 3.5], [60, 2]]}, "water_table", "below the base"),
    (CREST_AT_0 | {"water_table": 3}, "water_table", "negative here"),
    (TOE_AT_0 | {"water_table": 104}, "water_table", "datum"),
    (TOE_AT_0 | {"water_table": [[12, 6], [20, 6.4], [60, 8]]}, "water_table", "lake 6 m deep"),
    (slope([[-x, y] for x, y in GROUND], -10, SAND, water_table=[[-60, 8], [-20, 5]]), "water_table", "lake 5 m"),
    (TOE_AT_0 | {"water_table": [[-30, 0], [60, 8]]}, "water_table", "slopes while it is above the ground"),
    (TOE_AT_0 | {"water_table": WATER, "gamma_w": 0}, "gamma_w", "no effect"),
    (layered(soil(8, 27, 19, ru=0.2), water_table=WATER), "water_table", "ru replaces it"),
    (layered(soil(8, 27, 19, ru=0.2), water_table=5), "layers[0].ru", "unsafe side"),
    (layered(soil(40, 0, 19, ru=0.2)), "layers[0].ru", "no effect"),
    (TOE_AT_0 | {"water_table": 5, "procedure": "ordinary"}, "procedure", "bishop"),
    # Units.
    (layered(soil(0.8, 27, 1.9), water_table=WATER), "layers[0].gamma", "t/m³"),
    (layered(soil(8, 27, 1.9)), "layers[0].gamma", "t/m³"),
    (layered(SAND, soil(35, 0, 1.7, -2)), "layers[1].gamma", "t/m³"),
    (layered(soil(8, 27, 9), water_table=WATER), "layers[0].gamma", "buoyant"),
    (layered(soil(0, 38, 4), soil(8, 27, 19, -1), water_table=WATER), "layers[0].gamma", "uplift"),
    (TOE_AT_0 | {"water_table": WATER, "gamma_w": 1}, "gamma_w", "same units"),
    (layered(soil(8000, 27, 19)), "layers[0].c", "in Pa"),
    (layered(soil(0, 33, 19), soil(35_000, 0, 17, -2)), "layers[1].c", "in Pa"),
    (layered(soil(0.008, 27, 19)), "layers[0].c", "in MPa"),
    (layered(soil(0.1, 0, 19)), "layers[0].c", "in MPa"),
    (layered(soil(8, np.radians(27), 19)), "layers[0].phi", "27 if it is in radians"),
    (layered(soil(8, np.tan(np.radians(35)), 19)), "layers[0].phi", "35 if it is a tangent"),
    (loaded(20_000), "surcharges[0].q", "in Pa"),
    (loaded(0.02), "surcharges[0].q", "in MPa"),
    (TOE_AT_0 | {"line_loads": [{"x": 22, "p": 50_000}]}, "line_loads[0].p", "N/m"),
    (TOE_AT_0 | {"kh": 1.47}, "kh", "0.15 if it is in m/s²"),
    # Nails.
    (nailed(tensile=200_000), "nails[0].tensile", "in N,"),
    (nailed(bond=0.04), "nails[0].bond", "MN/m"),
    (nailed(spacing=1500), "nails[0].spacing", "mm"),
    (nailed(inclination=0.26), "nails[0].inclination", "radians"),
    (nailed(on=SURVEYED), "nails[0].head", "not a depth"),
    (nailed(inclination=-15), "nails[0].inclination", "upwards"),
    (nailed(slope([*GROUND[:3], [22, 0], [60, 0]], -10, SAND), length=12), "nails[1].length", "out of the ground"),
    (nailed(ELEMENTS | {"base": 0}, length=15), "nails[0].length", "out of the section"),
    # Inputs that nothing reads.
    (TOE_AT_0 | {"nails": [nail(6, 3, 15, 8, 1.5, 200, bond_length=4)]}, "nails[0].bond_length", "add bond"),
    (TOE_AT_0 | {"tension_crack": {"depth": 2, "filled": True, "water_depth": 1}}, "tension_crack.water_depth", "fill"),
    (TOE_AT_0 | circle(3, 24, 24.5) | {"min_depth": 1}, "min_depth", "no effect"),
    (TOE_AT_0 | circle(3, 24, 24.5) | {"search": "polyline"}, "search", "no effect"),
    (layered(SAND | {"dilation": 5}), "layers[0].dilation", "slope_fe"),
    # Finite elements.
    (SURVEYED | {"kind": "slope_fe", "water_table": 3}, "water_table", "below the base"),
    (layered(SAND | {"E": 30}, on=ELEMENTS), "layers[0].E", "in MPa"),
    (layered(SAND | {"E": 3e7}, on=ELEMENTS), "layers[0].E", "in Pa"),
    (layered(SAND | {"nu": 0.35}, on=ELEMENTS), "layers[0].nu", "its E"),
    (layered(SAND | {"dilation": 35}, on=ELEMENTS), "layers[0].dilation", "lower it"),
    (ELEMENTS | {"excavation": [10, 5], "working_load": False}, "excavation", "no effect"),
    (ELEMENTS | {"nails_first": True}, "nails_first", "no effect"),
    (ELEMENTS | {"spread": 1}, "spread", "no effect"),
    (nailed(layered(SAND | {"E": 3e4}, on=ELEMENTS), slip=5), "nails[0].slip", "mm"),
    (nailed(layered(SAND | {"E": 3e4}, on=ELEMENTS), stiffness=98), "nails[0].stiffness", "not MN"),
    (nailed(ELEMENTS) | {"facing": {"thickness": 0.15, "moment": 30, "E": 25_000}}, "facing.E", "in MPa"),
    (nailed(ELEMENTS) | {"facing": {"thickness": 0.15, "moment": 30_000}}, "facing.moment", "Nm/m"),
    # Walls.
    (WALL | {"phi": 0.56}, "phi", "radians"),
    (WALL | {"batter": 0.17}, "batter", "radians"),
    (WALL | {"c": 5000}, "c", "in Pa"),
    (WALL | {"bond": 0.1}, "bond", "in MPa"),
    (WALL | {"live_load": 12_000}, "live_load", "in Pa"),
    (WALL | {"load_bias": 105}, "load_bias", "percent"),
    (WALL | {"nails": [ROW | {"inclination": 0.26}] * 5}, "nails[0].inclination", "radians"),
    (WALL | {"nails": [ROW | {"bond": 150, "repeat": 5}]}, "bond", "no effect"),
    (WALL | {"min_depth": 2}, "min_depth", "no effect"),
    (WALL | {"as_published": True, "nail_load": "fhwa"}, "nail_load", "no effect"),
    (WALL | {"prices": {"concrete": 100}}, "prices.concrete", "no effect"),
    (WALL | {"facing": {"thickness": 0.1, "fc": 28, "plate": 0.23, "walers": 400}}, "facing.walers", "add mesh"),
    (WALL | {"facing": FACING | {"mesh": 3000}}, "facing.mesh", "12.00%, above"),
    (WALL | {"final_facing": FINAL | {"mesh": 42}}, "final_facing.mesh", "below"),
    (WALL | {"final_facing": FINAL | {"stud_depth": 0.3}}, "final_facing.stud_depth", "overestimated"),
    (WALL | {"facing": FACING, "final_facing": FINAL | {"stud_spacing": 0.6}}, "final_facing.stud_spacing", "plate"),
    (ANCHORED | {"surcharge": 11_000}, "surcharge", "in Pa"),
    (ANCHORED | {"fy": 50}, "fy", "ksi"),
    (ANCHORED | {"section_modulus": 0.4}, "section_modulus", "cm³"),
    (ANCHORED | {"anchors": [ANCHOR | {"inclination": 0.26}]}, "anchors[0].inclination", "radians"),
    (ANCHORED | {"anchors": [ANCHOR | {"area": 14}]}, "anchors[0].area", "cm²"),
    (ANCHORED | {"anchors": [ANCHOR | {"strength": 270}]}, "anchors[0].strength", "ksi"),
    (ANCHORED | {"anchors": [ANCHOR | {"bond": 100_000}]}, "anchors[0].bond", "N/m"),
]

SOUND = {
    "tonnes throughout": layered(soil(0.8, 27, 1.9), water_table=WATER, gamma_w=1),
    "MN throughout": nailed(layered(soil(0.008, 27, 0.019), gamma_w=0.00981), tensile=0.2, bond=0.04),
    "kips and feet": layered(soil(0.2, 27, 0.12), water_table=WATER, gamma_w=0.0624),
    "geofoam on clay": layered(soil(50, 0, 0.3), soil(25, 0, 16, 0), water_table=-1),
    "foamed glass": layered(soil(0, 42, 2.2), soil(25, 0, 16, 0), water_table=-1),
    "expanded clay, wet but held down": layered(SAND, soil(0, 36, 5, -3), soil(25, 0, 16, -5), water_table=-1),
    "peat": layered(SAND, soil(5, 30, 9.7, 0), water_table=0),
    "sand on rock": layered(soil(0, 33, 19), soil(5000, 45, 21.5, -2)),
    "a high rock slope": slope(20 * np.array(GROUND), -100, soil(3000, 40, 26)),
    "a laboratory's slope": slope(np.array(GROUND) / 30, -0.1, soil(0.05, 33, 16)),
    "token cohesion and friction": layered(soil(0.01, 33, 19), soil(30, 0.1, 17, -2)),
    "a lens": layered(SAND, soil(20, 0, 17, [[-30, -4], [10, -3], [60, -4]]), soil(8, 27, 19, -3.2)),
    "a cap on the crest": layered(SAND, soil(20, 25, 18, 9.5)),
    "a base at 0, far down": SURVEYED | {"base": 0},
    "a reservoir": TOE_AT_0 | {"water_table": [[-30, 4], [8, 4], [60, 8]]},
    "a reservoir that is begun in the water": TOE_AT_0 | {"water_table": [[-5, 4], [8, 4], [60, 8]]},
    "water from the toe to the crest": TOE_AT_0 | {"water_table": [[0, 0], [20, 6]]},
    "water a hand over the toe": TOE_AT_0 | {"water_table": [[0, 0.1], [20, 6]]},
    "submerged": TOE_AT_0 | {"water_table": 30, "procedure": "ordinary"},
    "on the sea bed": slope(raised(GROUND, -300), -310, SAND, water_table=0),
    "ru above the water": layered(soil(8, 27, 19, ru=0.2), soil(8, 27, 19, 0), water_table=-2),
    "a strong earthquake": TOE_AT_0 | {"kh": 0.5, "kv": -0.25},
    "a heavy footing": loaded(1500),
    "no load": loaded(0),
    "level nails without a limit": nailed(inclination=0, tensile=1e6),
    "rock under elements": layered(SAND | {"E": 3e4}, soil(800, 45, 25, -5, E=2e7), on=ELEMENTS),
    "a nailed wall": WALL | {"facing": FACING, "final_facing": FINAL, "kh": 0.3, "base_c": 10_000},
    "a wall in clay": WALL | {"c": 60, "phi": 0},
    "an anchored wall": ANCHORED,
    **{name: case[0] for name, case in (FIXED | PUBLISHED).items()},
    **NAILED,
}


@pytest.mark.parametrize(("model", "key", "words"), SLIPS, ids=[f"{key}: {words}" for _, key, words in SLIPS])
def test_a_slip_is_named_with_its_cure(model, key, words):
    found = audited(model)
    assert found[0].startswith(f"{key}: ") and words in found[0]
    assert len({text.partition(": ")[2] for text in found}) == 1


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_study_gets_no_warning(name):
    assert audited(SOUND[name]) == []


def test_a_slip_is_judged_at_the_means():
    """Nearly a third of the samples are as small as an angle in radians."""
    model = ANCHORED | {"anchors": [ANCHOR | {"inclination": "dip"}]}
    problem = gb.Problem({"dip": {"dist": "uniform", "lower": 0, "upper": 3}}, model=model)
    assert not warned(quiet(problem, "monte_carlo", samples=200), "inclination")
    assert warned(problem.replace({"dip.upper": 0.52}), "model.anchors[0].inclination", "radians")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"kind": "nailed_slope", "c": 10, "phi": 0.52}, "(5 to 45 deg); check its unit"),
        ({"kind": "embankment", "gamma": 1.9, "c": 5, "phi": 30}, "(13 to 24 kN/m³); check its unit"),
        ({"kind": "embankment", "gamma": 19, "c": 5, "phi": 30, "height": 15}, "whatever the height"),
    ],
)
def test_a_regression_outside_its_data(model, words):
    assert warned(gb.Problem(model=model), words)


def test_every_case_of_a_batch_has_the_warning_that_both_ends_have():
    @gb.model(limit_states={"g": "x - k"}, solver=gb.Solver(audit=lambda _: gb.Audit(as_typed=lambda _: ["k: odd"])))
    def odd(x: float, k: float):
        return {}

    problem = gb.Problem({"x": {"dist": "normal", "mean": 3, "std": 1}, "k": 0}, model=odd)
    table = gb.sweep(problem, "form", over={"k": np.linspace(0, 1, 64)}, throw=False)
    assert {result.warnings for result in table} == {("model.k: odd",)}
