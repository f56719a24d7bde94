import base64
import csv
import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

import geobeta as gb
from reference import N

HOSTILE = "<script>document.title = 'ran'</script> $x^$ شیب"
STUDY = f'''
title = "{HOSTILE}"
variables = {{ R = {{ dist = "normal", mean = 5, std = 0.8 }}, S = {{ dist = "normal", mean = 3, std = 0.6 }}, k = 1 }}
limit_states = {{ "=1+1 <b>$^$" = "R - k * S" }}
'''


def pictures(page):
    return [base64.b64decode(item).decode() for item in re.findall(r'base64,([^"]+)"', page)]


def test_the_three_files_and_running_them_again(cli, study, tmp_path):
    out, flags = tmp_path / "new" / "out", ["--method", "monte_carlo", "--seed", 7, "--set", "k=1.1"]
    status, printed, _ = cli("run", study(STUDY), *flags, "--json", "--out", out)
    saved, page = json.loads((out / "run.json").read_text("utf-8")), (out / "run.html").read_text("utf-8")
    assert status == 0 and saved == json.loads(printed) and saved["versions"]["geobeta"] == gb.__version__
    (first,), (again,) = gb.Table.load(out / "run.json"), gb.load(out / "run.json").run()
    assert again == first and first.beta == pytest.approx(1.7 / (0.64 + 0.66**2) ** 0.5, abs=0.01)
    (row,) = csv.DictReader((out / "run.csv").read_text("utf-8-sig").splitlines())
    assert (row["limit_state"], float(row["pf"])) == ("'=1+1 <b>$^$", first.pf)
    assert "<script" not in page and "<b>" not in page and not re.search(r'(src|href)="(?!data:)', page)
    assert page.index(f"beta = {first.beta:.2f}") < page.index("95% interval") < page.index("<img") < page.index("seed")
    assert "&lt;b&gt;$^$" in pictures(page)[0]


def test_only_its_own_files_are_replaced(cli, study, tmp_path):
    def run(path):
        return cli("run", path, "--method", "fosm", "--out", tmp_path)

    assert run(study(STUDY))[0] == run(study(STUDY))[0] == 0
    status, out, err = run(tmp_path / "run.json")
    assert (status, out) == (2, "") and "is an input" in err
    mine = study("my own notes", "run.csv")
    assert run(study(STUDY))[0] == 2 and mine.read_text() == "my own notes"
    assert "cannot be used as a folder" in cli("run", study(STUDY), "--out", mine)[2]


def test_each_kind_of_answer_has_its_pictures(linear, tmp_path):
    designed = gb.design(linear.replace({"k": {"design": [0.2, 2]}}), "-k", beta=2)
    fit = gb.fit({"x": [1, 2, 3, 4, 5], "y": [2.1, 3.9, 6, 8.1, 9.9]}, "y")
    expected = [
        (gb.analyze(linear, "form"), {"importance", "convergence"}),
        (gb.compare(linear, ["form", "monte_carlo"]), {"methods", "importance", "distribution", "convergence"}),
        (gb.sweep(linear, "form", over={"k": [1, 1.1, 1.2], "R.mean": [4, 5]}), {"sweep"}),
        (designed, {"limit_states", "importance", "distribution", "convergence"}),
        (fit, {"fit"}),
    ]
    for subject, names in expected:
        assert set(gb.figures(subject)) == names
        assert len(pictures(gb.report(subject, tmp_path)[2].read_text("utf-8"))) == len(names)
    curve = gb.figures(expected[2][0])["sweep"].axes[0].lines[0]
    assert curve.get_xydata()[0] == pytest.approx([1, 2**0.5])


def test_a_plugin_draws_and_a_broken_drawing_loses_nothing():
    def made(draw):
        model = gb.Model("bar", lambda x: {"fs": 2 * x}, limit_states={"g": "fs - 1"}, draw=draw)
        return gb.figures(gb.Problem({"x": N(1, 0.1)}, model=model))

    figure = made(lambda axes, inputs, found: axes.plot([0, inputs["x"]], [0, found["fs"]]))["section"]
    assert figure.axes[0].lines[0].get_xydata()[1].tolist() == [1, 2]
    with pytest.warns(UserWarning, match="drawing of bar raised"):
        assert set(made(lambda axes, inputs, found: 1 / 0)) == {"distribution"}


@pytest.mark.filterwarnings("error:the drawing")
@pytest.mark.parametrize("name", ["anchored_wall", "soil_nail_wall", "slope", "slope_fe"])
def test_every_model_draws_its_section_to_scale(name):
    problem = gb.load(gb.lookup("example", name).path).problem
    axes = gb.figures(problem.replace(dict(problem.means)))["section"].axes[0]
    assert axes.get_aspect() == 1 and len(axes.get_legend_handles_labels()[1]) >= 2


def test_in_a_browser(cli, study, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    assert cli("compare", study(STUDY), "--methods", "fosm,monte_carlo", "--out", tmp_path)[0] == 0
    # Without its own policy, so that any script that got in would run; and with one that tells what was shown.
    page = re.sub("<meta http-equiv.*", "", (tmp_path / "compare.html").read_text("utf-8"))
    probe = "[document.title, document.querySelector('h1').innerText, [...document.images].map(i => i.naturalWidth)]"
    path = study(
        page + f"<script>onload = () => document.body.innerText = encodeURI(JSON.stringify({probe}))</script>", "p.html"
    )
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-sync"]
    flags += ["disable-component-update", f"user-data-dir={tmp_path / 'profile'}", "dump-dom"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run(
        [browser, *(f"--{flag}" for flag in flags), path.as_uri()], capture_output=True, text=True, timeout=90
    )
    title, heading, widths = json.loads(unquote(re.search("<body>(.*)</body>", shown.stdout)[1]))
    assert title == heading == HOSTILE and len(widths) == 3 and min(widths) > 300
