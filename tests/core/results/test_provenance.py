import geobeta as gb


def test_a_changed_file_is_noticed_on_running_again(cli, study, tmp_path):
    gb.fit({"x": [1, 2, 3, 4], "fs": [1, 2, 3, 4]}, "fs").save(tmp_path / "fit.json")
    path = study('variables.x = { dist = "normal", mean = 2, std = 0.5 }\nmodel = { kind = "fit", file = "fit.json" }')
    assert cli("run", path, "--method", "fosm", "--out", tmp_path / "out")[0] == 0
    gb.fit({"x": [1, 2, 3, 4], "fs": [2, 4, 6, 8]}, "fs").save(tmp_path / "fit.json")
    assert "fit.json has changed" in cli("run", tmp_path / "out" / "run.json")[2]
