import math

import jax
import numpy as np
import pytest
from hypothesis import given, strategies as st

import geobeta as gb
from geobeta.language.expressions import parse
from reference import N, quiet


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


def test_the_loop_for_long_expressions_computes_what_python_does():
    text = "where(0 < x <= 2 < y, min(x, y, 1.2)^3 / -y, 7) + (y > x) * x^y - atand(sqrt(x)) + pi * (3 > x > 2)"

    def python(x, y):
        chosen = min(x, y, 1.2) ** 3 / -y if 0 < x <= 2 < y else 7
        return chosen + (y > x) * x**y - math.degrees(math.atan(math.sqrt(x))) + math.pi * (3 > x > 2)

    long = parse(text + " + x - x" * 300, "g")
    both = jax.jit(jax.value_and_grad(lambda x, y: long({"x": x, "y": y}, jax.numpy)))
    for x, y in ((0.7, 3.0), (1.5, 2.5), (2.5, 1.0)):
        slope = (python(x + 1e-6, y) - python(x - 1e-6, y)) / 2e-6
        assert both(x, y) == pytest.approx((python(x, y), slope), rel=1e-6)


def test_the_longest_expression_is_answered():
    text = "R - S" + "+R-R" * 24_998
    problem = gb.Problem({"R": N(200, 20), "S": N(100, 15)}, {"g": text})
    assert len(text) > 99_990 and gb.analyze(problem, "form").beta == pytest.approx(4)


def test_too_many_expressions_to_compile():
    variables = {"a0": N(4, 1)} | {f"a{i + 1}": f"a{i}" + " + 1 - 1" * 200 for i in range(12)}
    result = quiet(gb.Problem(variables, {"g": "a12"}), "form")
    assert result.beta == pytest.approx(4) and "too many to compile" in result.warnings[0]
    with pytest.raises(gb.InputError, match="the limit is 10,000"):
        gb.Problem({f"a{i}": "1" + " + 1 - 1" * 200 for i in range(30)}, {"g": "a0"})
    with pytest.raises(gb.InputError, match="the limit for 100 limit states is 20,000"):
        gb.Problem({"x": N(4, 1)}, {f"g{i}": "x" + " + 1 - 1" * 200 for i in range(100)})
