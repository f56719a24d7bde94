"""The report's three files are of one answer, whatever fails and whenever."""

import errno
import itertools
import json
import os
import shutil

import pytest

import geobeta as gb
from geobeta.base import display
from geobeta.files import as_csv
from geobeta.files.spool import View
from geobeta.reports import long_texts
from geobeta.reports.output_folder import Folder


def write(folder, answer):
    Folder(folder, "run").write({"answer": answer}, [{"answer": answer}], answer, [])


def answers(folder):
    return [word for path in folder.glob("run.*") for word in ("@old", "@new") if word in path.read_text("utf-8")]


def failing(monkeypatch, name, at, action):
    real, calls = getattr(os, name), itertools.count()
    monkeypatch.setattr(os, name, lambda *given: action() if next(calls) == at else real(*given))


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize(("name", "old", "calls"), [("replace", True, 5), ("replace", False, 3), ("fsync", True, 3)])
def test_a_failure_at_any_step_changes_nothing(tmp_path, monkeypatch, error, name, old, calls):
    def fail():
        raise error

    for at in range(calls):
        folder = tmp_path / str(at)
        if old:
            write(folder, "@old")
        with monkeypatch.context() as patch, pytest.raises((gb.InputError, KeyboardInterrupt)):
            failing(patch, name, at, fail)
            write(folder, "@new")
        assert answers(folder) == ["@old"] * 3 * old and len(list(folder.iterdir())) == 3 * old
        write(folder, "@new")
        assert answers(folder) == ["@new"] * 3


@pytest.mark.parametrize("at", range(5))
def test_a_kill_between_renames_mixes_nothing_and_is_made_good(tmp_path, monkeypatch, at):
    def killed():
        shutil.copytree(tmp_path / "out", tmp_path / "killed")
        raise KeyboardInterrupt

    write(tmp_path / "out", "@old")
    failing(monkeypatch, "replace", at, killed)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "out", "@new")
    (answer,) = set(answers(tmp_path / "killed"))
    Folder(tmp_path / "killed", "run")
    assert answers(tmp_path / "killed") == [answer] * 3 and len(list((tmp_path / "killed").iterdir())) == 3


def test_the_numbers_are_written_even_if_the_page_fails(tmp_path):
    with pytest.raises(ZeroDivisionError):
        Folder(tmp_path, "run").write({"answer": "@new"}, [{"answer": "@new"}], "@new", (1 / 0 for _ in "x"))
    assert answers(tmp_path) == ["@new"] * 3 and "not finished" in (tmp_path / "run.html").read_text("utf-8")


@pytest.mark.parametrize("count", [3, 2500])
def test_texts_written_in_pieces_are_those_written_whole(count):
    rows = [{"a\nb": i / 7, "none": None, "Pf": "failed" if i % 3 else 10.0**-i, "é": " "} for i in range(count)]
    rows[-1] |= {"late": (1, 2), "table": {"x": 1}}
    assert "".join(long_texts.csv(rows)) == as_csv(rows)
    assert "\n".join(long_texts.grid(rows)) == display.grid(rows, None)
    text, whole = (
        "".join(long_texts.json({"n": [1], "rows": View(count, rows.__getitem__)}, 2)),
        {"n": [1], "rows": rows},
    )
    assert json.loads(text) == json.loads(json.dumps(whole))
    assert text == json.dumps(whole, indent=2) + "\n" if count == 3 else text.count("\n") == count + 7
