import geobeta as gb
from reference import LINEAR


def test_a_changed_file_is_noticed_on_running_again(cli, study, tmp_path):
    gb.fit({"x": [1, 2, 3, 4], "fs": [1, 2, 3, 4]}, "fs").save(tmp_path / "fit.json")
    path = study('variables.x = { dist = "normal", mean = 2, std = 0.5 }\nmodel = { kind = "fit", file = "fit.json" }')
    assert cli("run", path, "--method", "fosm", "--out", tmp_path / "out")[0] == 0
    gb.fit({"x": [1, 2, 3, 4], "fs": [2, 4, 6, 8]}, "fs").save(tmp_path / "fit.json")
    assert "fit.json has changed" in cli("run", tmp_path / "out" / "run.json")[2]


PLUGIN = """
import sys, pathlib, geobeta as gb
sys.path.insert(0, str(pathlib.Path(__file__).parent))
import rough_constants
sys.path.pop(0)
@gb.hookimpl
def geobeta_methods():
    return [gb.Method("rough", lambda problem: gb.Result(beta=1 * rough_constants.k))]
"""


def test_a_changed_or_missing_plugin_is_noticed_on_running_again(cli, study, tmp_path):
    plugin, _ = study(PLUGIN, "rough.py"), study("k = 2", "rough_constants.py")
    saved = study(cli("run", study(LINEAR), "--method", "rough", "--plugin", plugin, "--json")[1], "saved.json")
    assert cli("run", saved, "--plugin", plugin)[2] == cli("run", saved, "--plugin", study(PLUGIN, "copy.py"))[2] == ""
    assert "the plugin rough.py is not loaded" in cli("run", saved)[2]
    study("k = 3", "rough_constants.py")
    assert "rough_constants.py has changed" in cli("run", saved, "--plugin", plugin)[2]
    study(PLUGIN.replace("1 *", "2 *"), "rough.py")
    assert "the plugin rough.py has changed" in cli("run", saved, "--plugin", plugin)[2]
