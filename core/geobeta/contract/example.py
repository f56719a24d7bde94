"""The record of an example study."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class Example:
    """A study file that ships with a plugin."""

    name: str
    path: Path

    @classmethod
    def beside(cls, module_file: str) -> list[Self]:
        """Every study in the folder ``examples`` next to a module: pass ``__file__``."""
        return [cls(path.stem, path) for path in sorted((Path(module_file).parent / "examples").glob("*.toml"))]

    @property
    def text(self) -> str:
        return self.path.read_text(encoding="utf-8")

    @property
    def summary(self) -> str:
        return str(tomllib.loads(self.text).get("title", ""))
