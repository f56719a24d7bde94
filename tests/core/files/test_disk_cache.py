"""What a command keeps for the next one must never change an answer."""

import importlib
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import geobeta as gb
from geobeta.files import disk_cache

SOURCE = "calls = []\ndef scaled(array, more):\n    calls.append(1)\n    return {{'y': {factor} * array}}\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Gives a function that loads a package anew, as a later command would."""
    monkeypatch.setattr(disk_cache, "folder", tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "scaling").mkdir()
    monkeypatch.syspath_prepend(tmp_path)

    def load(factor):
        (tmp_path / "scaling" / "__init__.py").write_text(SOURCE.format(factor=factor))
        sys.modules.pop("scaling", None)
        disk_cache._source.cache_clear()
        return importlib.import_module("scaling")

    yield load
    sys.modules.pop("scaling", None)


def scaled(package, array, more=None):
    return gb.remembered(package.scaled, np.array(array), more, like={"y": 0})["y"].tolist()


def test_only_the_same_arguments_and_code_are_remembered(install):
    assert scaled(install(2), [1.0, 2.0]) == [2, 4]
    same = install(2)
    assert scaled(same, [1.0, 2.0]) == [2, 4] and not same.calls
    assert scaled(same, [1.0, 3.0]) == [2, 6] and scaled(same, [[1.0, 2.0]]) == [[2, 4]]
    assert scaled(same, [1.0, 2.0], {"k": 1}) == [2, 4] and len(same.calls) == 3
    assert scaled(install(3), [1.0, 2.0]) == [3, 6]


def test_a_call_with_a_function_among_its_arguments_is_always_made(install):
    package = install(2)
    assert scaled(package, [1.0], [print]) == scaled(package, [1.0], [print]) == [2] and len(package.calls) == 2


def test_a_damaged_entry_changes_no_answer(install, tmp_path):
    package = install(2)
    scaled(package, [1.0, 2.0])
    (entry,) = tmp_path.glob("*-cache")
    whole = entry.read_bytes()
    for i in range(len(whole)):
        for damaged in (whole[:i], whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :]):
            entry.write_bytes(damaged)
            assert scaled(package, [1.0, 2.0]) == [2, 4]


def test_a_slope_run_again_gives_the_same_answer_from_what_was_kept(tmp_path):
    def run():
        command = [sys.executable, "-m", "geobeta", "run", gb.lookup("example", "slope").path, "--json"]
        environment = os.environ | {"GEOBETA_CACHE": str(tmp_path)}
        output = subprocess.run([*command, "--method", "form"], env=environment, capture_output=True, check=True).stdout
        (result,) = json.loads(output)["cases"][0]["results"]
        kept = {path.name: path.stat().st_mtime_ns for path in tmp_path.rglob("arrays-*")}
        return result["beta"], result["mechanisms"], kept

    first = run()
    assert len(first[2]) >= 3 and run() == first


def test_a_damaged_entry_is_written_anew(install, tmp_path):
    package = install(2)
    scaled(package, [1.0])
    next(tmp_path.glob("*-cache")).write_bytes(b"PK")
    assert scaled(package, [1.0]) == scaled(package, [1.0]) == [2] and len(package.calls) == 2


def test_a_truncated_compiled_program_heals(tmp_path):
    """In a process of its own, since JAX opens its cache once. The two functions have one name."""
    code = """
import jax, warnings
from geobeta.files import disk_cache
disk_cache.enable()
def run():
    jax.clear_caches()
    assert [jax.jit(lambda x: x + 1)(1.0), jax.jit(lambda x: x * 3)(1.0)] == [2, 3]
    return {path: (path.stat().st_size > 100, path.stat().st_mtime_ns) for path in disk_cache.folder.glob("*lambda*")}
hurt, other = first = run()
for size in (0, 100):
    hurt.write_bytes(hurt.read_bytes()[:size])
    healed = run()
    assert healed[hurt][0] and healed[other] == first[other] and run() == healed
"""
    environment = os.environ | {"GEOBETA_CACHE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
