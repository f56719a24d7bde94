import json
import math
import re

import pytest

import geobeta as gb
from reference import warned


def wall(depths, H=10, phi=33, **more):
    anchors = [{"depth": depth, "area": 420, "strength": 1860, "bond": 100, "bond_length": 8.9} for depth in depths]
    table = {"kind": "anchored_wall", "H": H, "phi": phi, "gamma": 18, "spacing": 2.5, "anchors": anchors}
    return gb.Problem(model=table | {"section_modulus": 0.001001, "fy": 345, "embedment": 2, "width": 0.6} | more)


def test_gec4_example_1():
    """FHWA GEC 4, Appendix A, whose values are rounded to about three digits."""
    outputs = wall([2.5, 6.25], surcharge=11, toe_phi=39).outputs
    published = {"pressure": 43.6, "load_1": 435, "load_2": 445, "moment": 76 * 2.5, "reaction": 37}
    published |= {"fs_pullout_2": 2, "fs_bending": 1 / 0.55}
    assert {name: outputs[name] for name in published} == pytest.approx(published, rel=0.008)
    # GEC 4 gives 54.1 kN of active thrust on the toe; the resistance is Broms's 1.5 Kp γ b d².
    resistance = 1.5 * math.tan(math.radians(45 + 39 / 2)) ** 2 * 18 * 0.6 * 4
    assert outputs["fs_embedment"] == pytest.approx(resistance / (37 * 2.5 + 54.1), rel=0.008)


def test_one_level_against_integration_of_the_pressure():
    outputs = wall([2.5], H=8, phi=32).outputs
    found = [outputs["load"] * math.cos(math.radians(15)) / 2.5, outputs["reaction"], outputs["moment"] / 2.5]
    assert found == pytest.approx([184.757, 45.3178, 83.8548], rel=1e-5)


def test_four_levels_carry_the_whole_load():
    outputs = wall([1.5, 4, 6, 8.5], surcharge=10).outputs
    carried = sum(outputs[f"load_{i}"] for i in range(1, 5)) * math.cos(math.radians(15)) / 2.5 + outputs["reaction"]
    assert carried == pytest.approx(math.tan(math.radians(45 - 33 / 2)) ** 2 * (0.65 * 18 * 100 + 10 * 10))


@pytest.mark.parametrize(("depths", "key"), [([6], r"anchors\[0\]"), ([5, 3], r"anchors\[1\]"), ([3, 11], "base")])
def test_impossible_levels(depths, key):
    with pytest.raises(gb.InputError, match=key):
        wall(depths)


def test_the_published_formulas_warn_where_unsafe():
    assert warned(wall([2.5], surcharge=30, as_published=True), "unsafe side")


def test_the_paper(cli):
    status, out, _ = cli("reproduce", "al-mamoori-2020", "--json")
    rows = json.loads(out)["rows"]
    indices = [row for row in rows if row["item"].startswith(("Table 3", "Table 5"))]
    assert status == 0 and len(indices) == 30
    assert all((row["status"] == "differs") == row["item"].endswith("30°") for row in indices)
    assert all(row["note"] for row in rows if row["status"] != "matches")


def test_the_demo_lies_within_the_bounds_of_a_series_system(cli, study):
    status, out, _ = cli("run", study(cli("example", "anchored_wall")[1]))
    chances = {name: float(pf) for name, pf in re.findall(r"^(\w+) +auto +\S+ +(\d\S+)", out, re.MULTILINE)}
    system = chances.pop("system")
    assert status == 0 and "What drives system" in out
    assert max(chances.values()) < system < sum(chances.values())


def test_low_anchors_warn_that_tributary_loads_are_out_of_balance():
    """By integrating the trapezoid: 2,159 kN m about the base against the anchors' 1,678, and 651 kN by hinges."""
    anchors = [{"area": 420, "strength": 1860, "bond": 150, "bond_length": 10, "inclination": 0}] * 2
    anchors = [anchor | {"depth": depth} for anchor, depth in zip(anchors, (4.5, 6.5), strict=True)]
    low = wall([], H=8, phi=32, gamma=19, anchors=anchors)
    assert warned(low, "anchors[0].depth", f"only {1678 / 2159:.0%}", "405 kN", "651 kN")
    for depths in ((2, 5), (8 / 3, 16 / 3), (1, 3)):
        assert not low.replace({f"model.anchors[{i}].depth": depth for i, depth in enumerate(depths)}).warnings
