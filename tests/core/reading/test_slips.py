"""Input without effect, or not with the one meant: each is used, or the user is told the cure."""

import math

import pytest
from scipy import stats

import geobeta as gb
from reference import LN, N, quiet


def warned(variables, g="x", **more):
    return " | ".join(gb.Problem({"x": N(3, 1), **variables}, {"g": g}, **more).warnings)


@gb.model(limit_states={"g": "fs - 1"})
def drained(x: float, ru: float = 0.0):
    return {"fs": x * (1 - ru)}


def test_what_nothing_uses():
    model = {"kind": drained, "x": "x"}
    assert 'write ru = "ru" in [model]' in gb.Problem({"x": N(3, 1), "ru": 0.4}, model=model).warnings[0]
    assert "no limit state reads it" in warned({}, model=model)
    assert warned({"a": 1, "b": "2 * a", "c": "b + x"}).startswith("variables.c: nothing uses it")
    assert "|" not in warned({"a": 1, "b": "2 * a", "c": "b + x"})
    assert not warned({"m": 1, "r": 0.2, "y": N("m", 1)}, "x + y", correlation={"x.y": "r"})


def test_what_only_other_tables_use(study):
    text = """
        [variables]
        R = { dist = "normal", mean = 5, std = 1 }
        proof = { dist = "normal", mean = 3, std = 0.1 }
        a = 1
        b = 2
        price = 7
        idle = 0
        [limit_states]
        g = "R - a"
        [observations]
        test = { survived = "R - proof" }
        [design]
        minimize = "price * a"
        [sweep]
        "limit_states.g" = ["R - a", "R - b"]
        idle = [0, 1]
    """
    (warning,) = gb.load(study(text)).problem.warnings
    assert warning.startswith("variables.idle: nothing uses it")


def test_what_only_arguments_use():
    variables = {"R": N(5, 1), "k": {"design": [0, 4]}, "price": 7}
    assert not gb.design(
        gb.Problem(variables, {"g": "R - k"}), lambda k, price: -price * k, beta=2, check=False
    ).warnings
    swept = gb.sweep(
        gb.Problem({"R": N(5, 1), "a": 1, "b": 2}, {"g": "R - a"}), "fosm", over={"limit_states.g": ["R - a", "R - b"]}
    )
    assert list(swept["beta"]) == pytest.approx([4, 3]) and not any(result.warnings for result in swept)


@pytest.mark.parametrize(("c", "slope"), [("5 + c0", 1), ("5 - c0 / k", -0.5), ("-(k - 3 * half)", 1.5)])
def test_a_correlation_with_a_linear_expression_is_used(c, slope):
    variables = {"c0": N(10, 4), "f": N(30, 3), "k": 2, "half": "c0 / 2", "c": c}
    problem = gb.Problem(variables, {"g": "c + f + 0 * k * half"}, correlation={"c.f": 0.6})
    spread = math.sqrt((4 * slope) ** 2 + 9 + 2 * 0.6 * 4 * abs(slope) * 3)
    assert gb.analyze(problem, "fosm").margin["std"] == pytest.approx(spread)


def test_other_correlations_that_cannot_be_used():
    for c, pairs in (("y ^ 2", {}), ("x + y", {}), ("1 / y", {}), ("2 * x", {}), ("2 * y", {"x.y": 0.1})):
        with pytest.raises(gb.InputError, match=r"correlation\.\w\.\w"):
            warned({"y": N(1, 1), "c": c}, "x + c", correlation={"c.x": 0.6, **pairs})
    assert "has no effect, since c is a constant" in warned({"c": 5}, "x + c", correlation={"c.x": 0.6})
    assert not warned({"c": N(5, 0), "y": "x ^ 2"}, "y + c", correlation={"c.x": 0.6, "y.x": 0})


@pytest.mark.parametrize(
    ("variables", "g", "cure"),
    [
        ({"a": "atan(1 / 2)"}, "x - sind(a)", "atand"),
        ({"a": "asin(0.3)", "b": "45 - a / 2"}, "x - tand(b)", "atand"),
        ({"a": "30 * x * pi / 180"}, "x - cosd(x * pi / 180) + a", "use cos"),
        ({}, "x - tand(pi / 4 + x / 2)", "use tan"),
        ({"a": "atand(0.1)"}, "x - sin(a)", "use sind"),
        ({"phi": N(0.55, 0.05)}, "x - tand(45 + phi / 2)", "write 31.51"),
        ({"a": 0.4363}, "x - sind(a)", "write 25"),
    ],
)
def test_angles_in_the_other_unit(variables, g, cure):
    assert cure in warned(variables, g)


def test_sound_angles():
    variables = {"a": "atan(0.5) * 180 / pi", "b": "atand(0.01)", "r": "180 / pi", "tilt": 0.5, "phi": N(30, 3)}
    assert not warned(
        variables, "x - sind(a) - cosd(b + tilt) - tand(atan(x) * r) - tan(phi * pi / 180) - sin(atan(2))"
    )
    # 20 + 300 cos(a) tan(phi) = 300 sin(a) at phi = 23.047°, which is 1.769 standard deviations below the mean.
    block = gb.Problem(
        {"phi": N(28, 2.8), "a": "atand(1 / 2)"}, {"g": "20 + 300 * cosd(a) * tand(phi) - 300 * sind(a)"}
    )
    assert gb.analyze(block, "form").beta == pytest.approx(1.769, abs=5e-4)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"dist": "beta", "mean": 0.25, "std": 0.1, "lower": 0.1, "upper": 0.5}, "use support"),
        (LN(15, 4) | {"lower": 5}, "use shift"),
        (LN(15, 4) | {"lower": 0}, ""),
        pytest.param(LN(15, 4) | {"lower": 5, "shift": 0}, "", marks=pytest.mark.slow),
        pytest.param(LN(15, 4) | {"lower": 5, "upper": 30}, "", marks=pytest.mark.slow),
    ],
)
def test_bounds_that_were_meant_as_ends(keys, cure):
    found = warned({"x": keys})
    assert cure in found if cure else not found


@pytest.mark.parametrize(
    ("keys", "scipys"),
    [
        (LN(15, 4), stats.lognorm(math.sqrt(math.log(1.16)), 5, 10 / math.sqrt(1.16))),
        ({"dist": "gamma", "mean": 15, "cov": 1 / 3}, stats.gamma(4, 5, 2.5)),
        ({"dist": "weibull", "mean": 15, "std": 10}, stats.expon(5, 10)),
        ({"dist": "exponential", "mean": 15}, stats.expon(5, 10)),
    ],
)
def test_shift(keys, scipys):
    problem = gb.Problem({"c": keys | {"shift": 5}}, {"g": "c - 8"})
    assert gb.Space(problem).to_x([[-3], [2]])[:, 0] == pytest.approx(scipys.ppf(stats.norm.cdf([-3, 2])), rel=1e-6)


@pytest.mark.parametrize(
    ("more", "g", "where"),
    [
        ({"S": N(20, 10)}, "R / S - 1", "S = 0, 2 standard"),
        ({"S": N(50, 6), "T": N(30, 8)}, lambda R, S, T: R / (S - T) - 1, ", 2 standard"),
        ({"S": N(50, 10)}, "R / S - 1", None),
        ({"S": LN(40, 20)}, "R / S - 1", None),
        ({"S": N(20, 10)}, "where(S > 0, R / S - 1, 1) - 3 * (R < 70)", None),
    ],
)
def test_a_divisor_that_changes_sign(more, g, where):
    warnings = quiet(gb.Problem({"R": N(100, 10), **more}, {"g": g}), "monte_carlo", samples=10**6).warnings
    found = [warning for warning in warnings if "a divisor changes sign" in warning]
    assert where in found[0] if where else not found


def test_at_keeps_the_rank_of_a_variable_whose_distribution_it_changes():
    variables = {"age": 50, "S": {"dist": "gumbel", "mean": 3, "std": 0.6}, "load": 1}
    variables["R"] = {"dist": "lognormal", "mean": "10 * (1 - 0.008 * age)", "cov": 0.15}
    earlier = {"earlier": {"survived": "g", "at": {"age": 0, "S": 7, "load": 2}}}
    problem = gb.Problem(variables, {"g": "R - S", "h": "R - load"})
    result = quiet(problem, "update", limit_state="g", observations=earlier)
    assert result.pf == pytest.approx(0.00322, rel=0.1)  # by quadrature over R above 0.6 × 7
    assert [warning.partition(":")[0] for warning in result.warnings] == ["observations.earlier.at.load"]


def test_options_of_a_method_that_does_not_run(cli, study):
    text = '[variables]\nx = { dist = "normal", mean = 1, std = 1 }\n[limit_states]\ng = "x"\n[analysis]\n'
    text += "monte_carlo = { samples = 1000 }\n"
    assert 'add method = "monte_carlo"' in cli("run", study(text))[2]
    assert not cli("run", study(text), "--method", "fosm")[2] + cli("run", study(text + 'method = "fosm"'))[2]
