import math

import numpy as np
import pytest

import geobeta as gb
from reference import N
from sections import NAILED, PUBLISHED, TWO_TO_ONE, elements
from slopes import BAKER, nail, soil
from tolerances import miss, outside

COLUMN = [[0, 10], [10, 10]]


def outputs(model):
    return gb.Problem(model=model).outputs


@pytest.mark.parametrize("name", [list(PUBLISHED)[i] for i in (2, 3, 4, 5)])
def test_published_sections(name):
    model, low, high = PUBLISHED[name]
    assert not miss(f"Elements: {name}", outside(outputs(model)["fs"], low, high), 0.005)


def test_form_beside_slices():
    """Bishop's procedure gives beta 2.962 for these variables, and the default search by slices 2.950."""
    result = gb.load(gb.lookup("example", "slope_fe").path).run()[0]
    assert not miss("Elements: beta beside slices", result.beta / 2.950 - 1, 0.01) and result.evaluations < 15


def test_mirrored_and_in_survey_coordinates():
    problem = gb.Problem(model=elements(TWO_TO_ONE, 0, soil(10, 20, 20), kh=0.1, elements=300))
    moved = problem.replace({"model.ground": [[500_000 - x, y + 100] for x, y in TWO_TO_ONE], "model.base": 100})
    assert moved.outputs["fs"] == pytest.approx(problem.outputs["fs"], rel=1e-3)
    (toe, *_, top), (other, *_) = (item.data["mechanism"]["points"] for item in (problem, moved))
    assert 28 < toe[0] <= 32 and 0 < top[0] < 12 and other[0] == pytest.approx(500_000 - toe[0], abs=0.5)


def test_gradients_against_differences():
    means = {"c": 10, "phi": 32, "gamma": 19, "q": 20, "kh": 0.05, "bond": 25, "water": 3, "H": 8}
    model = NAILED["Vertical, five rows, with a facing"] | {"kh": "kh", "water_table": "water", "elements": 400}
    model |= {"ground": [[-12, 0], [0, 0], [0, "H"], [24, "H"]], "layers": [soil("c", "phi", "gamma")]}
    model |= {
        "surcharges": [{"x0": 0, "x1": 24, "q": "q"}],
        "nails": [row | {"bond": "bond"} for row in model["nails"]],
    }
    space = gb.Space(gb.Problem({name: N(mean, 0.01 * abs(mean)) for name, mean in means.items()}, model=model))
    ahead, behind = space.g(np.vstack([np.eye(8), -np.eye(8)])).reshape(2, -1)
    assert space.exact and space.gradient(np.zeros(8))[1] == pytest.approx((ahead - behind) / 2, rel=0.03)


def test_a_confined_column_settles_as_in_an_oedometer():
    """At once, and then built in two lifts, where the top of the first settles only under what follows it."""
    modulus = 1e4 * 0.7 / (1.3 * 0.4)
    model = elements(
        COLUMN, 0, soil(200, 20, 20, E="E", nu=0.3), surcharges=[{"x0": 0, "x1": 10, "q": 100}], elements=200
    )
    problem = gb.Problem({"E": N(1e4, 1e3)}, {"g": "0.2 - settlement"}, model=model)
    assert problem.outputs["settlement"] == pytest.approx((20 * 10**2 / 2 + 100 * 10) / modulus, rel=1e-5)
    assert "cannot fail" in problem.warnings[0]
    least = 1e4 * problem.outputs["settlement"] / 0.2
    assert gb.analyze(problem, "form", throw=False).beta == pytest.approx((1e4 - least) / 1e3, abs=0.01)
    # The ground up to 5 m has settled before, so only the fill's own weight and the load count.
    staged = problem.replace({"model.fill": [5]}).outputs["settlement"]
    assert staged == pytest.approx((20 * 5 * 5 + 20 * 5**2 / 2 + 100 * 10) / modulus, rel=1e-5)


def block(seam, **more):
    """The factor of a strong block of 8 m by 2 m, which kh pushes along a seam too thin for its ends to count."""
    rock, ground = soil(3000, 0, 20), [[-4, 0], [0, 0], [0, 2], [8, 2], [8, 0], [12, 0]]
    layers = rock, seam | {"top": 0.04}, rock | {"top": 0}
    return outputs(elements(ground, -3, *layers, kh=0.3, elements=300, **more))["fs"]


@pytest.mark.parametrize(("tensile", "force"), [(500, 20 * 3.0), (40, 40)], ids=["pullout", "yield"])
def test_a_nail_holds_a_sliding_block(tensile, force):
    """The nail ends 3 m into the rock below the seam."""
    found = block(soil(3, 0, 20), nails=[nail(0, 1, 30, 5, 1, tensile, bond=20)])
    assert found == pytest.approx((3 * 8 + force * math.cos(math.radians(30))) / (0.3 * 20 * 16), rel=0.015)


def test_a_block_on_clay_that_strengthens_with_depth():
    assert block(soil(0, 0, 20, c_gradient=0.1, c_ref_y=100)) == pytest.approx(10 / (0.3 * 40), rel=0.015)


def test_bakers_slope_with_ru():
    """Slide2 gives 1.01 by Spencer's procedure, which knows no flow rule."""
    assert outputs(elements(BAKER["ground"], 0, *BAKER["layers"], davis=0))["fs"] == pytest.approx(1.01, rel=0.01)


def test_davis_and_kv_are_changes_of_strength_and_weight():
    """In one soil without dilation Davis's factor is cos φ of the reduced φ, so F² falls by tan² φ."""
    model = elements(TWO_TO_ONE, 0, soil(10, 30, 20), elements=300, davis=0)
    associated = outputs(model)["fs"]
    assert outputs(model | {"davis": 1})["fs"] == pytest.approx(math.sqrt(associated**2 - 1 / 3), rel=0.005)
    assert outputs(model | {"layers": [soil(10, 30, 25)], "kv": 0.2})["fs"] == pytest.approx(associated, rel=0.005)


def test_a_staged_wall():
    problem = gb.load(gb.lookup("example", "staged_wall").path, {"model.elements": 600}).problem
    found = problem.outputs
    # The rows must carry about the active thrust less what cohesion holds, and no more than the thrust at rest.
    total = sum(found[f"nail_force_{row}"] for row in range(1, 6)) * math.cos(math.radians(15)) / 1.5
    ka = math.tan(math.radians(29)) ** 2
    assert ka * (19 * 32 + 80) - 2 * 12 * 8 * math.sqrt(ka) < total < 0.3 / 0.7 * (19 * 32 + 80)
    assert 0 <= found["nail_force_5"] < 0.2 * found["nail_force"] and 0.005 < found["displacement_x"] < 0.08
    bare = problem.replace({"model.layers[0].c": 3})
    assert math.isnan(bare.outputs["displacement"]) and "stage 1 of its construction does not stand" in bare.warnings[0]


def test_a_slope_that_does_not_stand_and_the_mesh_check():
    """A vertical cut in clay fails at γ H / c = 3.78, between the best published bounds."""
    model = elements([[0, 15], [20, 15], [20, 5], [35, 5]], 0, soil(40, 0, 20, E=1e4), mesh_check=True)
    problem = gb.Problem(model=model)
    found = problem.outputs
    assert 0.98 * 0.756 < found["fs"] < 1.005 * 0.756 < 1.005 * found["fs_refined"] < 1.03 * 0.756
    assert math.isnan(found["displacement"]) and "does not stand" in problem.warnings[-1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ground": [[0, 15], [20, 15], [20, 5], [35, 5]], "layers": [soil(0, 30, 20)]}, "may not stand|cannot stand"),
        ({"ground": [[0, 10], [12, 10], [5, 0], [30, 0]]}, "turns back"),
        ({"facing": {"thickness": 0.1, "moment": 10}}, "faces that hold nails"),
        ({"excavation": [10, 5]}, r"layers\[0\].E"),
        ({"layers": [soil(9, 20, 20), *(soil(9, 20, 20, 9 - 0.03 * i) for i in range(29))]}, "cannot be meshed near"),
    ],
)
def test_what_cannot_be_solved_says_why(change, words):
    with pytest.raises(gb.InputError, match=words):
        problem = gb.Problem(model=elements(TWO_TO_ONE, 0, soil(10, 20, 20), elements=200) | change)
        raise gb.InputError(" ".join(problem.warnings))


def test_the_gradient_by_a_field():
    field = {"lx": 10, "ly": 3, "terms": 30}
    means = {"c": 10, "phi": 20, "gamma": 20}
    variables = {name: gb.variable("lognormal", mean=mean, cov=0.1, field=field) for name, mean in means.items()}
    space = gb.Space(gb.Problem(variables, model=elements(TWO_TO_ONE, 0, soil(*means), elements=300)))
    u, direction = np.random.default_rng(0).standard_normal((2, 90))
    steps = 0.1 * direction * np.repeat(np.eye(3), 30, axis=1)
    ahead, behind = space.g(u + np.vstack([steps, -steps])).reshape(2, -1)
    assert steps @ space.gradient(u)[1] == pytest.approx((ahead - behind) / 2, rel=0.03)
