import numpy as np
import pytest
from scipy import stats

import geobeta as gb
from reference import PROBLEMS, N, quiet, warned

a, b, c = np.random.default_rng(5).uniform(1, 4, (3, 60))
FRESH = dict(zip("abc", np.random.default_rng(6).uniform(1.3, 3.7, (3, 10)), strict=True))


def table(formula):
    return {"a": a, "b": b, "c": c, "y": formula(a, b, c)}


@pytest.mark.parametrize(
    ("surrogate", "formula", "within"),
    [
        ("quadratic", lambda a, b, c: 1 + a * b - 2 * c**2 + a, 1e-7),
        ("epr", lambda a, b, c: 2 + 3 * a**2 / b - 0.7 * np.sqrt(b) * c + 0.1 * a * c**2, 1e-7),
        ("kriging", lambda a, b, c: np.sin(a) + b / (2 + c), 0.005),
    ],
)
def test_a_saved_fit_predicts_fresh_points(tmp_path, surrogate, formula, within):
    found = gb.fit(table(formula), "y", surrogate)
    found.save(tmp_path / "fit.json")
    again = gb.Fit.load(tmp_path / "fit.json")
    assert again == found and again.predict(FRESH) == pytest.approx(formula(**FRESH), abs=within)
    assert surrogate != "epr" or [row["terms"] for row in found.formulas] == [1, 2, 3]


def test_cross_validation_and_ranking_by_hand():
    data = table(lambda a, b, c: 5 * a + np.sin(9 * b))
    x, y, found = np.column_stack([np.ones(60), a, b, c]), data["y"], gb.fit(data, "y")
    errors = [y[i] - x[i] @ np.linalg.lstsq(np.delete(x, i, 0), np.delete(y, i))[0] for i in range(60)]
    assert found.cv_rmse == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    assert next(iter(found.ranking.items())) == ("a", pytest.approx(a @ y / np.sqrt((a @ a) * (y @ y))))


def test_the_cod_of_each_formula():
    """With one term, it is the square of that term's correlation with the results."""
    data = table(lambda a, b, c: 5 * a + np.sin(9 * b))
    (formula,) = gb.fit(data, "y", "epr", inputs=["a"], terms=1, exponents=[1], throw=False).formulas
    assert formula["cod"] == pytest.approx(np.corrcoef(a, data["y"])[0, 1] ** 2)


def test_limits_are_refused():
    x = np.arange(4000.0)
    with pytest.raises(gb.InputError, match="3,000 rows"):
        gb.fit({"x": x, "y": x}, "y", "kriging")
    with pytest.raises(gb.InputError, match="three or more levels"):
        gb.fit({"x": x % 2, "y": x}, "y", "quadratic")


def test_a_fit_is_a_model_that_warns_outside_its_data():
    model = gb.fit(table(lambda a, b, c: a - b + 1), "y", inputs=["a", "b"]).model
    problem = gb.Problem({"A": N(3, 0.4), "b": N(2.5, 0.3), "k": 0}, {"g": "y + k"}, model=model)
    result = quiet(problem, "form", compiled=False)
    assert (result.beta, result.warnings) == (pytest.approx(3), ())
    assert warned(quiet(problem.replace({"k": 2.5}), "form", compiled=False), "design point", "outside the fitted data")
    assert warned(quiet(problem.replace({"k": 2.5}), "auto"), "of the failures", "outside the fitted data")


def test_surrogates_of_a_plane(linear):
    """The first response surface is exact. Kriging's error is then that of its sampling, about 0.3%."""
    assert gb.analyze(linear, "response_surface").history[0] == pytest.approx(np.sqrt(2), abs=1e-4)
    assert gb.analyze(linear, "kriging").pf == pytest.approx(stats.norm.sf(np.sqrt(2)), rel=0.015)


def test_kriging_learns_four_branches():
    reference = PROBLEMS["four branches"]
    result = gb.analyze(reference.problem(), "kriging")
    assert result.pf == pytest.approx(reference.pf, rel=0.05) and result.evaluations < 150


@pytest.mark.parametrize("name", ["quadratic load", "cantilever"])
def test_the_response_surface_reaches_the_design_point(name):
    assert gb.analyze(PROBLEMS[name].problem(), "response_surface").beta == pytest.approx(PROBLEMS[name].beta, abs=0.02)
