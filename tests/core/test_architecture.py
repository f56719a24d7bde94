import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import geobeta as gb

ROOT = Path(__file__).parents[2]
PLUGINS = sorted(path.name for path in (ROOT / "plugins").glob("geobeta_*"))


def nodes(folder):
    return [node for path in (ROOT / folder).rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def imports(folder):
    """Pairs of module and imported name."""
    for node in nodes(folder):
        if isinstance(node, ast.Import):
            yield from ((item.name, None) for item in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, item.name) for item in node.names)


def test_core_imports_no_plugin():
    assert not [module for module, _ in imports("core") if module.startswith("geobeta_")]


@pytest.mark.parametrize("plugin", PLUGINS)
def test_a_plugin_uses_only_public_names(plugin):
    for module, name in imports(f"plugins/{plugin}"):
        top = module.split(".")[0]
        if top.startswith("geobeta") and top != plugin:
            assert module == top
            assert name is None or name in __import__(top).__all__
            assert top == "geobeta" or plugin not in {other.split(".")[0] for other, _ in imports(f"plugins/{top}")}
    for node in nodes(f"plugins/{plugin}"):
        if isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", None)
            assert owner != "gb" or node.attr in gb.__all__
            private = node.attr.startswith("_") and node.attr not in ("_replace", "_asdict", "_fields")
            assert not private or owner == "self" or node.attr.startswith("__"), node.attr


def test_the_registry_lists_every_plugin():
    assert sorted(entry["module"] for entry in tomllib.loads((ROOT / "registry.toml").read_text()).values()) == PLUGINS


def test_every_public_name_loads():
    assert all(getattr(gb, name) is not None and not hasattr(getattr(gb, name), "__path__") for name in gb.__all__)


def test_help_imports_neither_jax_nor_numpyro():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "geobeta", "--help"], capture_output=True, text=True
    )
    assert run.returncode == 0 and "reproduce" in run.stdout
    assert not {line.split("|")[-1].strip() for line in run.stderr.splitlines()} & {"jax", "numpyro", "numpy"}
