import json
import math

import pytest

import geobeta as gb
from plugin_files import source
from reference import LINEAR, N


def test_a_file_is_a_plugin(cli, study):
    path = study('[variables]\nx = { dist = "normal", mean = 5, std = 1 }\n[model]\nkind = "mine"\nx = "x"')
    status, out, _ = cli("run", path, "--plugin", study(source(), "p.py"), "--method", "fosm", "--json")
    assert (status, json.loads(out)["cases"][0]["results"][0]["beta"]) == (0, pytest.approx(3))


@pytest.mark.parametrize("text", ["import no_such_module", "raise SystemExit", source(hook="geobeta_limit_state")])
def test_a_broken_plugin_is_named_and_skipped(cli, study, text):
    status, _, err = cli("run", study(LINEAR), "--plugin", study(text, "faulty.py"), "--method", "fosm")
    assert status == 0 and "faulty is broken" in err


OWN_WALL = '[variables]\nx = { dist = "normal", mean = 5, std = 1 }\n[model]\nkind = "anchored_wall"\nx = "x"'
OWN_FORM = (
    "import geobeta as gb\n@gb.method()\ndef form(problem):\n 'Always seven.'\n return gb.Result(beta=7.0)\n"
    "@gb.hookimpl\ndef geobeta_methods():\n return [form]"
)
NOTE = "the model anchored_wall is that of the plugin mine"


def test_an_outside_model_prevails_and_the_answer_says_so(cli, study, tmp_path):
    """fs = x / 2 fails at x = 2, three standard deviations below the mean."""
    plugin = study(source("anchored_wall"), "mine.py")
    status, out, err = cli("run", study(OWN_WALL), "--plugin", plugin, "--method", "form", "--out", tmp_path / "out")
    assert status == 0 and NOTE in " ".join(out.split()) and "warning" not in err
    assert NOTE in (tmp_path / "out" / "run.html").read_text("utf-8")
    (result,) = gb.Table.load(tmp_path / "out" / "run.json")
    assert (result.beta, result.in_place_of_bundled) == (pytest.approx(3), {"model anchored_wall": "mine"})
    assert NOTE in repr(result) and NOTE in cli("plugins", "--plugin", plugin)[1]


def test_nothing_is_said_of_a_name_that_the_study_does_not_use(cli, study):
    plugin = study(source("anchored_wall"), "mine.py")
    status, out, err = cli("run", study(LINEAR), "--plugin", plugin, "--method", "form", "--json")
    assert (status, err) == (0, "") and "in_place_of_bundled" not in out


def test_two_outside_claims_on_a_name(cli, study):
    first, second = (study(source("anchored_wall"), name) for name in ("first.py", "second.py"))
    status, _, err = cli("plugins", "--plugin", first, "--plugin", second)
    assert status == 2 and "first and second" in err


def test_bundled_methods_keep_the_form_that_they_were_built_on(study):
    with gb.use_plugins(study(OWN_FORM, "mine.py")):
        problem = gb.Problem({"R": N(4, 1), "S": N(2, 1), "d": {"design": [0, 9]}}, {"g": "R + d - S"})
    fixed = problem.replace({"d": 0})
    assert gb.analyze(fixed, "form").beta == 7
    assert gb.analyze(fixed, "bundled:form").beta == pytest.approx(math.sqrt(2))
    assert gb.analyze(fixed).beta_form == pytest.approx(math.sqrt(2))
    assert gb.design(problem, "d", beta=3, check=False).values["d"] == pytest.approx(3 * math.sqrt(2) - 2, abs=1e-3)


def test_a_result_run_again_without_its_plugin_warns(cli, study, tmp_path):
    cli("run", study(LINEAR), "--plugin", study(OWN_FORM, "mine.py"), "--method", "form", "--out", tmp_path / "out")
    status, _, err = cli("run", tmp_path / "out" / "run.json")
    assert status == 0 and "the method form was that of the plugin mine, which is not loaded" in err
