import json
import math

import numpy as np
import pytest

import geobeta as gb
from reference import N, quiet, warned
from sections import NAILED
from slopes import FIXED, PROCEDURES, circle, nail, slope, soil

GROUND = [[-20, 0], [0, 0], [24, 12], [50, 12]]
PLAIN = slope(GROUND, -10, soil(10, 28, 18))
# Every section by one procedure, and every procedure at least once; `make validate` runs them all.
CHOSEN = (
    "janbu_corrected",
    "morgenstern_price",
    "ordinary",
    "spencer",
    "bishop",
    "janbu",
    "spencer",
    "bishop",
    "bishop",
)


@pytest.mark.parametrize(("name", "procedure"), list(zip(FIXED, CHOSEN, strict=True)))
def test_published_surfaces(name, procedure):
    model, factors = FIXED[name]
    found = gb.Problem(model=model | {"procedure": procedure}).outputs["fs"]
    assert found == pytest.approx(factors[PROCEDURES.index(procedure)], rel=0.005)


def points(key, values):
    return {f"model.{key}[{i}][{j}]": value for i, point in enumerate(values) for j, value in enumerate(point)}


@pytest.fixture(scope="module")
def given():
    return gb.Problem(model=PLAIN | circle(6, 22, 24) | {"water_table": [[x, -10] for x, _ in GROUND]})


def test_water_mirroring_and_survey_coordinates(given):
    wet = given.replace(points("water_table", GROUND))
    assert [given.outputs["fs"], wet.outputs["fs"]] == pytest.approx([1.891, 0.958], abs=0.001)
    moved = [[500_000 - x, y] for x, y in GROUND]
    mirrored = wet.replace(points("ground", moved) | points("water_table", moved) | {"model.circle.xc": 499_994})
    assert mirrored.outputs["fs"] == pytest.approx(wet.outputs["fs"], rel=1e-9)


def test_a_water_table_below_the_base_is_warned_of(given):
    assert warned(given.replace(points("water_table", [[x, -11] for x, _ in GROUND])), "model.water_table", "no effect")
    assert not given.warnings


def test_submerged_is_buoyant(given):
    under = given.replace(points("water_table", [[x, 30] for x, _ in GROUND]))
    assert under.outputs["fs"] == pytest.approx(
        given.replace({"model.layers[0].gamma": 18 - 9.81}).outputs["fs"], rel=0.002
    )


def test_the_ordinary_procedure_under_free_water():
    """2.016 is Σ (c l + W' cos α tan φ) / Σ W' sin α with the buoyant weight W', by quadrature."""
    model = slope([[-30, 0], [0, 0], [20, 10], [60, 10]], -10, soil(8, 27, 19), procedure="ordinary", water_table=30)
    deep = gb.Problem(model=model | circle(3, 24, 24.5) | {"slices": 200})

    def fs(level):
        return deep.replace({"model.water_table": level}).outputs["fs"]

    assert [fs(10), fs(30), fs(50)] == pytest.approx([2.016] * 3, abs=0.001) and not deep.warnings
    assert fs(0.001) == pytest.approx(fs(-0.001), abs=0.001)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model.ground[2][0]": -5}, r"ground: turns back at point \[2\]"),
        ({"model.base": 3}, "base: is 3, above the ground"),
        ({"model.circle.r": 5}, "circle: must enter and leave"),
        ({"model.base": -1}, "circle: goes down to y = -2"),
        ({"model.circle.xc": 38, "model.circle.yc": 15, "model.circle.r": 5}, "no force that drives"),
    ],
)
def test_impossible_geometry(given, change, words):
    with pytest.raises(gb.InputError, match=words):
        given.replace(change)


def test_bishop_is_refused_on_a_polyline():
    with pytest.raises(gb.InputError, match="only for circles"):
        gb.Problem(model=PLAIN | {"search": "polyline", "procedure": "bishop"})


def test_a_wedge_with_a_full_crack_an_anchor_and_an_earthquake():
    """A vertical face 10 m high on a 45° plane, by the statics of one block."""
    model = slope([[-5, 0], [0, 0], [0, 10], [30, 10]], -5, soil(30, 30, 20), kh=0.1, kv=0.05, procedure="janbu")
    model |= {"polyline": [[0, 0], [10, 10]], "tension_crack": {"depth": 2, "filled": True}}
    model["nails"] = [nail(0, 4, 0, 12, 2, 900, bond=40, bond_length=5, convention="active")]
    weight, root = 20 * (50 - 2), math.sqrt(0.5)
    out = 0.1 * weight + 9.81 * 2 - 40 * 5 / 2
    expected = (30 * 8 / root + (0.95 * weight - out) * root * math.tan(math.pi / 6)) / ((0.95 * weight + out) * root)
    assert gb.Problem(model=model).outputs["fs"] == pytest.approx(expected, rel=1e-5)


@pytest.fixture(scope="module")
def fill():
    """The bundled example, fill on clay, among circles."""
    return gb.load(gb.lookup("example", "slope").path, {"model.search": "circle"}).problem


def uniform(fill, ground, base, c, phi, gamma, **more):
    """The example made into one dry, unloaded soil, split into two layers."""
    changes = points("ground", ground) | points("water_table", [[x, base] for x, _ in ground]) | {"hw.mean": base}
    del changes["model.water_table[2][1]"], changes["model.water_table[3][1]"]
    changes |= {"model.base": base, "c.mean": c, "su.mean": c, "phi.mean": phi, "model.layers[1].phi": phi}
    changes |= {"model.layers[0].gamma": gamma, "model.layers[1].gamma": gamma, "model.layers[1].top": ground[1][1] + 1}
    changes |= {
        "model.surcharges[0].x0": ground[2][0] + 6,
        "model.surcharges[0].x1": ground[2][0] + 9,
        "model.surcharges[0].q": 0,
    }
    return fill.replace(changes | more)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (([[20, 25], [30, 25], [50, 35], [70, 35]], 20, 3, 19.6, 20), 0.985),  # Giam and Donald (1989), through the toe
        (([[0, 10], [10, 10], [20, 5], [30, 5]], 0, 23, 0, 20), 1.354),  # Cho (2010), on the base
        (
            ([[-20, 0], [0, 0], [0, 10], [30, 10]], -10, 50, 0, 20),
            3.83 / 4,
        ),  # Taylor's stability number of a vertical cut
        ((GROUND, -10, 1e-6, 30, 20), 2 * math.tan(math.pi / 6)),  # an infinite slope
    ],
)
def test_toe_deep_and_shallow_mechanisms(fill, case, expected):
    assert uniform(fill, *case).outputs["fs"] == pytest.approx(expected, rel=0.003)


def test_the_search_reaches_a_distant_load_and_warns_at_its_limits(fill):
    ground = [[-30, 0], [0, 0], [4, 3], [40, 3]]
    loaded = uniform(fill, ground, -8, 30, 0, 19, **{"model.surcharges[0].q": 300})
    assert loaded.outputs["fs"] == pytest.approx(5.52 * 30 / 300, rel=0.02)  # Fellenius's circle under a strip
    assert warned(uniform(fill, [[-3, 0], *ground[1:]], -30, 30, 0, 19), "ground", "limit of the search")
    assert warned(uniform(fill, GROUND, -10, 1e-6, 30, 20), "as shallow as")


@pytest.mark.slow
def test_gradients_of_the_searched_factor(fill):
    """Against differences of whole new searches."""
    steps = {"variables.su.mean": 0.2, "model.layers[0].gamma": 0.1, "model.surcharges[0].q": 1.0, "model.base": 0.1}
    steps |= {"model.ground[2][1]": 0.05, "model.ground[1][0]": 0.1, "model.layers[1].top": 0.05}
    steps |= {"variables.hw.mean": 0.1, "variables.phi.mean": 0.2}
    near = fill.replace({"c.cov": 1e-6, "su.cov": 1e-6, "model.layers[1].top": -0.5, "hw.mean": 4})
    exact = gb.Space(near).derivatives(np.zeros(4))
    for key, step in steps.items():
        ahead, behind = (near.replace({key: near.numbers[key] + s}).outputs["fs"] for s in (step, -step))
        assert exact[key] == pytest.approx((ahead - behind) / (2 * step), rel=0.01), key


def test_gradients_where_the_water_meets_a_corner_of_the_ground():
    """The water's corners lie on the toe, above it, or on the berm, and either line may move."""
    model = {"kind": "slope", "ground": [[-25, 0], [0, 0], [6, 3], [9, 3], [16, 8], [45, 8]], "base": -6}
    model |= {"layers": [{"c": "c", "phi": 25, "gamma": 19}], "circle": {"xc": 6, "yc": 14, "r": 18}}
    first = gb.Problem({"c": N(8, 1)}, model=model | {"water_table": [[0, 0], [9, 2], [16, 4]]})
    for level in (0, 2, 3):
        problem = first.replace({"model.water_table[0][1]": level, "model.water_table[1][1]": max(level, 2)})
        exact = gb.Space(problem).derivatives(np.zeros(1))
        for key in ("model.ground[1][0]", "model.ground[2][1]", "model.ground[3][0]", "model.water_table[0][1]"):
            ahead, behind = (problem.replace({key: problem.numbers[key] + s}).outputs["fs"] for s in (1e-3, -1e-3))
            assert exact[key] == pytest.approx((ahead - behind) / 2e-3, rel=0.01, abs=1e-4), (level, key)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"surcharges": [{"x0": 0, "x1": 8, "q": 10}], "water_table": 2},
        {"layers": [soil("c / 2", 20, 19), soil(200, 35, 20, top=2.5)]},
    ],
    ids=["at the toe, with water and a load", "above the toe"],
)
def test_gradients_of_a_vertical_face(more):
    """Against differences towards a batter, the only side there is."""
    model = slope([[-12, 0], [0, 0], [0, 5], [15, 5]], -5, soil("c", 20, 19)) | more
    problem = gb.Problem({"c": N(25, 1)}, model=model)
    exact = gb.Space(problem).derivatives(np.zeros(1))
    for key, step in {"model.ground[2][0]": 0.01, "model.ground[1][0]": -0.01}.items():
        change = problem.replace({key: step}).outputs["fs"] - problem.outputs["fs"]
        assert exact[key] == pytest.approx(change / step, rel=0.03), key


def test_samples_find_the_other_mechanism(fill):
    space, u = gb.Space(fill), np.array([[-3, -3, 3, 0], [2, 1, -2.5, 0], [-1, -2, 0, 3]])
    whole = [fill.replace({f"{k}.mean": v for k, v in zip(fill.names, x, strict=True)}) for x in space.to_x(u)]
    assert 1 + space.g(u) == pytest.approx([problem.outputs["fs"] for problem in whole], rel=0.005)
    lowest = [min(y for _, y in problem.data["surface"]["points"]) for problem in whole]
    assert lowest[0] == pytest.approx(0, abs=0.1) and lowest[1] == pytest.approx(-6, abs=0.02)


def test_li_and_lumb():
    """Li and Lumb (1987) give 1.334; SLOPE/W's least beta is 2.04."""
    variables = {"c": N(18, 3.6), "phi": N(30, 3), "gamma": N(18, 0.9), "ru": N(0.2, 0.02)}
    model = slope(
        [[0, 5], [5, 5], [15, 15], [20, 15]], 0, soil("c", "phi", "gamma", ru="ru"), surface="held", optimizer="pso"
    )
    problem = gb.Problem(variables, model=model | {"search": "circle"})
    result = quiet(problem, "form")
    assert problem.outputs["fs"] == pytest.approx(1.334, abs=0.001) and result.beta == pytest.approx(2.04, abs=0.01)
    assert json.dumps(result.to_dict()["design_surface"]) and result.design_surface["points"][0] == pytest.approx(
        (5, 5)
    )


def test_the_logistic_curve_and_its_limits():
    curve = gb.Problem(model={"kind": "logistic_pf", "fs": 1.14, "angle": 50, "length": 10, "seismic": True})
    assert curve.outputs["pf"] == pytest.approx(0.2041, abs=5e-5) and not curve.warnings  # Table 7 of the paper
    assert warned(curve.replace({"model.angle": 25}), "40° to 70°")


@pytest.mark.slow
@pytest.mark.parametrize("name", NAILED)
def test_a_polyline_search_among_nails_finds_no_false_root(name):
    """Finite elements need no assumption about the forces between slices."""
    slices = {key: value for key, value in NAILED[name].items() if key != "facing"}
    found = gb.Problem(model=slices | {"kind": "slope", "min_depth": 2, "search": "polyline"})
    assert found.outputs["fs"] == pytest.approx(gb.Problem(model=NAILED[name]).outputs["fs"], rel=0.1)
