import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import geobeta as gb
from geobeta.language.expressions import parse


def value(text, **names):
    with np.errstate(all="ignore"):
        return parse(text, "g")({name: np.float64(number) for name, number in names.items()}, np)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2**2", -4),
        ("2^3^2", 512),
        ("2 ** -1", 0.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("tand(45) + sind(30) + cosd(60)", 2),
        ("atan(1) * 4", math.pi),
        ("where(1 < 2, min(3, 4, 5), 0) + max(1, 2)", 5),
        ("log10(1e3) + log(exp(2)) + sqrt(abs(-4))", 7),
        ("atand(1) + asind(0.5) + acosd(0.5)", 135),
        ("(1 < 2 <= 2) + 2 * (1 < 3 < 2) + 4 * (3 > 2 > 1)", 5),
        ("9**9**9", math.inf),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


def test_any_sensible_name():
    assert value("E * lambda + φ + gamma", **{"E": 2, "lambda": 3, "φ": 4, "gamma": 5}) == 15


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('x')",
        "x.real",
        "x[0]",
        "lambda: 1",
        "1 +",
        "(1",
        "1 2",
        "sqrt(1, 2)",
        "",
        "1,5",
        "1 < x > 0",
        "(" * 9999,
        "1+" * 10**5,
    ],
    ids=lambda text: text[:20],
)
def test_malformed_or_hostile(text):
    with pytest.raises(gb.InputError, match=r"^g: "):
        parse(text, "g")


arithmetic = st.recursive(
    st.sampled_from(["x", "2.0", "0.5", "3.0"]),
    lambda part: (
        st.builds("{} {} {}".format, part, st.sampled_from("+-*"), part)
        | part.map("({})".format)
        | part.map("-{}".format)
    ),
)


@given(arithmetic)
def test_precedence_is_pythons(text):
    assert value(text, x=1.25) == pytest.approx(eval(text, {"x": 1.25}))


@given(st.text("x1.e+-*/^(),<=_ minwhere٣", max_size=25))
def test_any_text_parses_or_is_refused(text):
    try:
        expression = parse(text, "g")
    except gb.InputError as error:
        assert error.key == "g"
    else:
        assert isinstance(value(text, **dict.fromkeys(expression.names, 1.5)) + 0.0, float)
