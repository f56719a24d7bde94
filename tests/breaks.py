"""The formulas that `make breaks` breaks on purpose, as breaks.toml lists them."""

import tomllib
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PLUGINS = tomllib.loads((ROOT / "tests" / "breaks.toml").read_text("utf-8"))


class Break(NamedTuple):
    """``likely`` is part of the name of a test that should notice, which is run first to save time."""

    plugin: str
    file: str
    text: str
    replacement: str
    likely: str

    @property
    def path(self):
        return Path("plugins", f"geobeta_{self.plugin}", self.file)

    @property
    def applies(self):
        return (ROOT / self.path).is_file() and (ROOT / self.path).read_text("utf-8").count(self.text) == 1

    def __str__(self):
        return f"{self.plugin}/{self.file}: {self.text}  ->  {self.replacement}"


BREAKS = [Break(plugin, *row) for plugin, table in PLUGINS.items() for row in table["breaks"]]


def tests_of(plugin):
    """Its own test files, and those that its table adds."""
    own = sorted(str(path.relative_to(ROOT)) for path in (ROOT / "tests" / "plugins").glob(f"test_{plugin}*.py"))
    return own + PLUGINS[plugin].get("tests", [])
