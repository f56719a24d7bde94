"""Programs as they were written for release 0.1.0. Each of these passes on that release too."""

import dataclasses
import importlib
import math
import pickle
import types
from pathlib import Path
from typing import Annotated

import numpyro.distributions as dist
import pytest

import geobeta as gb

NORMAL = {"dist": "normal", "mean": 5, "std": 1}


def halved(x: Annotated[float, gb.Input("kPa")], setup):
    """With a divisor of 2, it fails three standard deviations below the mean of NORMAL."""
    return {"fs": x / setup}


def test_a_model_with_its_abilities_given_singly():
    def draw(axes, inputs, found):
        axes.plot([0, inputs["x"]], [0, found["fs"]])

    abilities = {"setup": lambda x: 2.0 + 0 * x, "draw": draw, "seconds": 1e-7, "second_derivatives": False}
    model = gb.model(limit_states={"g": "fs - 1"}, **abilities)(halved)
    assert {name: getattr(model, name) for name in abilities} == abilities
    assert (model.extent, model.takes, model.makes, model.runs_code) == (None, None, False, False)
    problem = gb.Problem({"x": NORMAL}, model=model)
    assert gb.analyze(problem, "sorm").beta == pytest.approx(3, abs=1e-6)
    assert gb.figures(problem)["section"].axes[0].lines[0].get_xydata().tolist() == [[0, 0], [5, 2.5]]

    changed = dataclasses.replace(model, setup=lambda x: 4.0 + 0 * x)
    assert (changed.draw, changed.seconds) == (draw, 1e-7)
    assert gb.analyze(gb.Problem({"x": NORMAL}, model=changed), "form").beta == pytest.approx(1, abs=1e-6)


def test_subclasses_of_model_take_the_abilities_singly():
    @dataclasses.dataclass(frozen=True)
    class Cited(gb.Model):
        source: str = ""

    class Timed(gb.Model):
        def __init__(self, seconds):
            super().__init__("timed", halved, seconds=seconds)

    cited = Cited("cited", halved, "a manual", seconds=0.5)
    assert (cited.source, cited.seconds, Timed(seconds=2.0).seconds) == ("a manual", 0.5, 2.0)
    assert dataclasses.replace(cited, seconds=3.0).seconds == 3.0


def test_a_model_that_makes_another():
    def scaled(by: int):
        """Inputs that the study decides."""
        takes = {"x": gb.Input(), "y": gb.Input()}
        return gb.Model("made", lambda **given: {"fs": given["x"] / by - given["y"]}, takes=takes, defaults={"y": 1.0})

    problem = gb.Problem({"x": NORMAL}, {"g": "fs"}, model={"kind": gb.Model("scaled", scaled, makes=True), "by": 2})
    assert gb.analyze(problem, "form").beta == pytest.approx(3, abs=1e-6)


@pytest.mark.parametrize(
    "place",
    [
        "problem.Problem",
        "result.Result",
        "errors.AnalysisError",
        "errors.InputError",
        "records.Model",
        "tables.Table",
        "study.load",
        "space.Space",
        "analysis.analyze",
        "designing.design",
        "fitting.Fit",
        "hookspecs.hookimpl",
        "variables.variable",
    ],
)
def test_a_public_name_from_the_module_that_defined_it(place):
    module, name = place.split(".")
    assert getattr(importlib.import_module(f"geobeta.{module}"), name) is getattr(gb, name)


def test_a_pickled_result():
    """FORM on R - S, for normals with means of 4 and 2 and standard deviations of 1."""
    result = pickle.loads((Path(__file__).parent / "format_1" / "result.pickle").read_bytes())
    assert isinstance(result, gb.Result) and result.beta == pytest.approx(math.sqrt(2))
    assert result.design_point == pytest.approx({"R": 3, "S": 3})


def test_a_users_own_gev_and_infinite_slope():
    """This gev is an exponential by ``rate``, and this slope's fs is x, so that Pf = 1 - exp(-rate)."""
    plugin = types.ModuleType("mine")
    family = gb.Family("gev", lambda rate: dist.Exponential(rate))
    model = gb.Model("infinite_slope", lambda x: {"fs": x}, limit_states={"g": "fs - 1"})
    plugin.geobeta_random_variables = gb.hookimpl(lambda: [family])
    plugin.geobeta_limit_states = gb.hookimpl(lambda: [model])
    with gb.use_plugins(plugin):
        problem = gb.Problem({"x": {"dist": "gev", "rate": 0.1}}, model={"kind": "infinite_slope", "x": "x"})
    assert gb.analyze(problem, "form").pf == pytest.approx(1 - math.exp(-0.1), rel=1e-4)
