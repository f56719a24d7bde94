"""The modules in which release 0.1.0 defined its public names. Pickles name them, and so do editors' imports."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = (
    "analysis batch comparison conditions datafiles designing errors fitting frozen hookspecs inputs plans pools "
    "problem program progressbar records registry reports.folder reports.pictures result space study sweeps tables "
    "threads variables"
)
_OTHER_NAMES = "base contract.hookspecs contract.inputs contract.registry probability probability.random_variable"
"""Where to find what they held besides, such as the FrozenDict of a pickle."""


class _Importer:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "geobeta" and rest in _MOVED.split() else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        module.__getattr__ = sys.modules["geobeta"].__getattr__  # type: ignore[method-assign]
        for home in _OTHER_NAMES.split():
            for name, value in vars(importlib.import_module(f"geobeta.{home}")).items():
                if not name.startswith("_"):
                    setattr(module, name, value)


def install() -> None:
    sys.meta_path.append(_Importer())
