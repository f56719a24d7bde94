"""The example `soil_nail_wall` is the wall of FHWA GEC 7 (2015), Appendix C."""

import json
import math

import jax
import numpy as np
import pytest

import geobeta as gb
from geobeta_soil_nail import mechanics
from reference import warned

KIP = 4.44822
EXAMPLE = gb.lookup("example", "soil_nail_wall").path


@pytest.fixture(scope="module")
def wall():
    return gb.load(EXAMPLE).problem


def test_capacities_of_gec7_appendix_c(wall):
    """A capacity is its factor times the load. GEC 7 rounds, and its US constants differ from the SI ones by 1%."""
    outputs = wall.replace({f"model.nails[{i}].depth": (i + 0.5) * 1.524 for i in range(5)}).outputs
    head = outputs["load"] * (0.6 + 0.057 * 2)
    published = {"flexure": 36, "final_flexure": 60.8, "punching": 41.6, "final_punching": 36.9, "studs": 47.1}
    assert {mode: outputs[f"fs_{mode}"] * head / KIP for mode in published} == pytest.approx(published, rel=0.015)
    assert outputs["fs_tension"] * outputs["load"] / KIP == pytest.approx(45, rel=0.002)
    assert outputs["displacement"] == pytest.approx(0.6 * 0.0254)


def test_pullout_and_sliding_by_hand(wall):
    ka, H, q, gamma = math.tan(math.radians(29)) ** 2, 7.62, 7.182, 19.636
    behind = 5.486 - (H - 2.4384) * math.cos(math.radians(61)) / math.sin(math.radians(76))
    load = ka * (q + gamma * 2.4384) * 1.524**2
    assert wall.outputs["fs_pullout_2"] == pytest.approx(math.pi * 0.1524 * 100 * behind / load)
    width = 5.486 * math.cos(math.radians(15))
    resistance = width * (4.79 + gamma * H * math.tan(math.radians(32)))
    assert wall.outputs["fs_sliding"] == pytest.approx(resistance / (ka * H * (gamma * H / 2 + q)))


def test_heave_in_clay(wall):
    clay = wall.replace({"phi.mean": 0, "c.mean": 60})
    assert clay.outputs["fs_bearing"] == pytest.approx((2 + math.pi) * 60 / (19.636 * 7.62 + 7.182), rel=1e-4)


@pytest.mark.parametrize("kh", [0, 0.15])
def test_the_critical_wedge(wall, kh):
    """Against trial planes. They leave out the heads' strength, so those are made strong here."""
    psi, i, H, phi = np.radians(np.linspace(20, 80, 6001)), math.radians(15), 7.62, math.radians(32)
    behind = np.maximum(0, 5.486 - (H - 0.9144 - 1.524 * np.arange(5))[:, None] * np.cos(psi) / np.sin(psi + i))
    T = np.minimum(math.pi * 15.24 * behind, 0.5171 * math.pi * 11.1**2).sum(axis=0) / 1.524
    W = 19.636 * H**2 / 2 / np.tan(psi)
    V = W + 7.182 * H / np.tan(psi)
    N = V * np.cos(psi) - kh * W * np.sin(psi) + T * np.sin(psi + i)
    factors = (4.79 * H / np.sin(psi) + N * math.tan(phi) + T * np.cos(psi + i)) / (
        V * np.sin(psi) + kh * W * np.cos(psi)
    )
    strong = {
        f"model.{facing}.{key}": value
        for facing in ("facing", "final_facing")
        for key, value in (("thickness", 0.6), ("fc", 100))
    }
    strong |= {"model.final_facing.stud_depth": 0.5, "model.final_facing.stud_diameter": 30, "model.kh": kh}
    outputs = wall.replace(strong).outputs
    assert outputs["fs_global"] == pytest.approx(factors.min(), rel=1e-4)
    assert outputs["plane"] == pytest.approx(math.degrees(psi[factors.argmin()]), abs=0.1)


def test_thrust_and_its_plane_against_trial_wedges():
    phi, batter, slope, kh, kv = *np.radians([34, 8, 10]), 0.15, 0.05
    ground = mechanics.Ground(1.0, 1.0, 0.0, phi, batter, slope, 0.0, 0.0, kh, kv)
    psi = np.radians(np.linspace(20, 80, 60_001))
    weight = (
        (1 - np.tan(batter) * np.tan(slope))
        * (np.cos(psi) - np.tan(batter) * np.sin(psi))
        / (np.sin(psi) - np.cos(psi) * np.tan(slope))
        / 2
    )
    thrust = weight * ((1 - kv) * np.sin(psi - phi) + kh * np.cos(psi - phi)) / np.cos(psi - phi - slope + batter)
    coefficient, plane = jax.jit(lambda g: (mechanics.thrust_coefficient(g, -g.batter), mechanics.active_plane(g)))(
        ground
    )
    assert float(coefficient) * (1 - kv) / 2 == pytest.approx(thrust.max())
    assert float(plane) == pytest.approx(psi[thrust.argmax()], abs=1e-4)


def test_no_solution_of_mononobe_okabe_warns_and_stays_finite(wall):
    steep = wall.replace({"model.backslope": 30, "model.kh": 0.2})
    assert warned(steep, "Mononobe-Okabe") and 0 < steep.outputs["fs_sliding"] < 1


def test_an_earthquake_adds_its_check_to_the_static_one(wall):
    wide = wall.replace({"model.spacing": 2.0, "model.facing.mesh": 250})
    still, slight, strong = (wide.replace({"model.kh": kh}).outputs for kh in (0, 0.05, 0.3))
    assert still["ratio_global"] == pytest.approx(still["fs_global"] / 1.5)
    for name in (name for name in still if name.startswith("ratio")):
        assert slight[name] <= still[name] + 1e-12, name
    assert slight["ratio"] == pytest.approx(still["ratio"])
    assert strong["ratio_global"] == pytest.approx(strong["fs_global"] / 1.1)


@pytest.mark.slow
def test_an_earthquake_keeps_the_static_check_of_curved_surfaces():
    curved = gb.load(EXAMPLE, {"model.surfaces": "circle"}).problem
    shaken = curved.replace({"model.kh": 0.05})
    assert shaken.outputs["fs_overall"] < curved.outputs["fs_overall"]
    assert shaken.outputs["ratio_overall"] == pytest.approx(curved.outputs["fs_overall"] / 1.5)


def test_the_global_factor_beside_gec7_appendix_c(wall):
    """The manual's SNAP-2 gives 1.51, 1.62 without the surcharge, and 1.50 with nails of 25 to 13 ft (6.a).

    It counts allowable nail forces, on circles, under ground that the text does not give. Full strengths on planes
    come within 8% of it, and allowable ones would fail the manual's own wall.
    """
    tapered = {f"model.nails[{i}].length": 0.3048 * feet for i, feet in enumerate((25, 21, 19, 15, 13))}
    found = [wall.replace(change).outputs["ratio_global"] for change in ({}, {"model.live_load": 0}, tapered)]
    assert found == pytest.approx(np.array([1.51, 1.62, 1.50]) / 1.5, rel=0.08)
    # 1.19 is by trial planes, as in test_the_critical_wedge.
    allowable = wall.replace({"model.pullout_bias": 1 / 2, "model.fy": 517.1 / 1.8})
    assert allowable.outputs["fs_global"] == pytest.approx(1.19, abs=0.01)


def test_the_limits_on_the_steel_of_a_facing(wall):
    """Appendix C, 7.d, has 0.99% between limits of 0.25% and 2%."""
    assert mechanics.reinforcement_ratio(385.2 + 122.8, 0.1016) == pytest.approx(0.0099, abs=1.5e-4)
    assert mechanics.reinforcement_limits(27.58, 413.7) == pytest.approx((0.0025, 0.02), rel=0.015)
    assert warned(wall.replace({"model.facing.mesh": 3000}), "facing.mesh", "12.3", "limit of 2.00%")
    assert not warned(wall, "facing")


def test_rows_out_of_order(wall):
    with pytest.raises(gb.InputError, match=r"nails\[2\].depth"):
        wall.replace({"model.nails[2].depth": 1})


def test_planes_alone_warn_of_lower_circles(wall):
    """Steep nails hold planes far better than curved surfaces."""
    steep = wall.replace({f"model.nails[{i}].inclination": 30 for i in range(5)})
    circles = steep.replace({"model.surfaces": "circle"})
    number = f"{circles.outputs['fs_overall']:.2f}"
    assert warned(steep, "curved surfaces", number) and not circles.warnings
    assert not steep.replace({"model.surfaces": "plane"}).warnings
    at_failure = gb.analyze(steep, "form", limit_state="global", throw=False)
    assert warned(at_failure, "at the design point", "curved surfaces", "give 1.00")
    assert not warned(gb.analyze(steep, "form", limit_state="sliding", throw=False), "at the design point", "curved")


def test_min_depth_admits_the_shallower_slides_that_its_warning_names():
    """Close nails hold a deep slide, and the upper face slides out between two rows."""
    path, loose = gb.lookup("example", "soil_nail_design").path, {"model.surfaces": "circle", "Sh": 0.5, "c": 0.5}
    deep, shallow = (gb.load(path, loose | {"model.min_depth": depth}).problem for depth in (2, 1))
    assert warned(deep, "model.min_depth", "(2 m)", "lower min_depth")
    assert shallow.outputs["fs_overall"] < deep.outputs["fs_overall"]


@pytest.mark.slow
def test_curved_surfaces_agree_roughly_with_the_plane():
    """Circles are freer than planes, and Bishop's procedure is not the wedge's, so only the size is compared."""
    outputs = gb.load(EXAMPLE, {"model.surfaces": "circle"}).problem.outputs
    assert 0.85 < outputs["fs_overall"] / outputs["fs_global"] < 1.05


@pytest.mark.slow
def test_the_bundled_design_holds_under_sampling(cli):
    status, out, err = cli("design", gb.lookup("example", "soil_nail_design").path, "--json")
    (case,) = json.loads(out)["cases"]
    assert status == 0 and "short of" not in err and case["values"]["n"] in (3, 4, 5)
    by_form, sampled = (result["beta"] for result in case["results"])
    assert 3.5 - 1e-3 <= by_form <= 3.51 and 3.5 - 1e-3 <= sampled <= 3.55, "the target is met, and binds"
    assert "corner" not in err and "reinforcement" not in err


def test_table_8_of_the_paper():
    from geobeta_soil_nail import paper

    chosen = {f"{name}{i}": value for name, values in paper.TABLE_8.items() for i, value in enumerate(values, start=1)}
    wall = paper.problem(as_published=True).replace(chosen | {"rows": 3, "Sh": 0.773})
    published = {"cost": 3.5823, "fs_pullout": 2.071, "fs_tension": 2.140, "fs_punching": 6.771}
    assert {name: wall.outputs[name] for name in published} == pytest.approx(published, abs=0.001)
    assert warned(wall, "unsafe side", "1.73", "0.98")  # both from a separate recomputation
