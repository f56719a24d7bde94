import json
import os
import subprocess
import sys

import pytest

from geobeta.contract import registry
from reference import LINEAR

KINDS = ("model", "distribution", "method", "optimizer")
MODEL = '''
from typing import Annotated
import jax
import geobeta as gb

@gb.model(name="{name}", limit_states={{"g": "fs - 1"}})
def mode(x: Annotated[float, gb.Input("kPa", 1, 9)]):
    """A mode."""
    return {{"fs": {formula}}}

@gb.hookimpl
def {hook}():
    return [mode]
'''


def source(name="mine", formula="x / 2", hook="geobeta_limit_states"):
    return MODEL.format(name=name, formula=formula, hook=hook)


def test_a_file_is_a_plugin(cli, study):
    path = study('[variables]\nx = { dist = "normal", mean = 5, std = 1 }\n[model]\nkind = "mine"\nx = "x"')
    status, out, _ = cli("run", path, "--plugin", study(source(), "p.py"), "--method", "fosm", "--json")
    assert (status, json.loads(out)["cases"][0]["results"][0]["beta"]) == (0, pytest.approx(3))


@pytest.mark.parametrize("text", ["import no_such_module", "raise SystemExit", source(hook="geobeta_limit_state")])
def test_a_broken_plugin_is_named_and_skipped(cli, study, text):
    status, _, err = cli("run", study(LINEAR), "--plugin", study(text, "faulty.py"), "--method", "fosm")
    assert status == 0 and "faulty is broken" in err


def test_two_claims_on_a_name(cli, study):
    status, _, err = cli("plugins", "--plugin", study(source("anchored_wall"), "copy.py"))
    assert status == 2 and "anchored_wall and copy" in err


@pytest.mark.parametrize(
    ("formula", "check"),
    [("x + jax.lax.stop_gradient(x)", "gradients"), ("jax.numpy.log(-x)", "finite outputs")],
)
def test_check_plugin_finds_faults(cli, study, formula, check):
    status, out, _ = cli("check-plugin", study(source(formula=formula), "p.py"), "--json")
    assert (status, [row["check"] for row in json.loads(out)["checks"] if row["status"] == "failed"]) == (1, [check])


def test_check_plugin_finds_a_lost_sign(cli, study):
    text = (
        "import geobeta as gb\n@gb.method()\ndef unsigned(problem):\n 'Doc.'\n"
        " return gb.Result(beta=abs(gb.analyze(problem, 'fosm', throw=False).beta))\n"
        "@gb.hookimpl\ndef geobeta_methods():\n return [unsigned]"
    )
    status, out, _ = cli("check-plugin", study(text, "p.py"))
    assert status == 1 and "beta 1.0000 where the answer is -1" in out


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(plugin.name, marks=[pytest.mark.slow] * (plugin.name in ("slope", "soil_nail", "distributions")))
        for plugin in registry.current().plugins
    ],
)
def test_bundled_plugins_conform(cli, name):
    status, out, _ = cli("check-plugin", name)
    assert status == 0, out


def test_new_plugin_overwrites_nothing(cli, study):
    assert cli("new-plugin", study("mine", "kept").parent)[0] == 2
    assert cli("new-plugin", study("mine", "kept").parent / "9 lives")[0] == 2


def test_outside_plugins_of_all_four_kinds_install_and_work(cli, tmp_path):
    folders = [tmp_path / f"my-{kind}" for kind in KINDS]
    for kind, folder in zip(KINDS, folders, strict=True):
        assert cli("new-plugin", folder, "--kind", kind)[0] == 0
    install = ["pip", "install", "-q", "--no-build-isolation", "--no-index", "--target", tmp_path / "site", *folders]
    subprocess.run([sys.executable, "-m", *install], check=True)
    (tmp_path / "all.toml").write_text(
        '[variables]\nc = { dist = "my_distribution", mean = 16, std = 4 }\n[analysis]\nmethod = "my_method"\n'
        '[model]\nkind = "my_model"\nc = "c"\nphi = 0\ngamma = 20\ndepth = 1\nangle = 45'
    )
    script = f"""
import math, sys, pytest, geobeta as gb
from geobeta.cli import main
assert abs(gb.load("all.toml").run()[0].pf - 1 / (1 + math.exp(1.5 * math.pi / math.sqrt(3)))) < 0.005
assert not any(main(["check-plugin", "my_" + kind]) for kind in {KINDS})
sys.exit(pytest.main(["-q", "-p", "no:cacheprovider", *{[str(folder / "tests") for folder in folders]}]))
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0 and "4 passed" in run.stdout, run.stdout + run.stderr
