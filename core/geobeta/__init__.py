"""Geotechnical reliability on JAX and NumPyro.

The public interface is what ``__init__.pyi`` imports, and ``__all__`` lists it. Names load on first use, so that
``geobeta --help`` need not import JAX.
"""

import importlib
import os
import sys

from geobeta import old_modules

__version__ = "0.2.0"

# Tail probabilities need float64, also in the distributions that a user builds before calling us.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"
old_modules.install()

with open(f"{__file__}i", encoding="utf-8") as _stub:  # Its lines read: from home import a as a, b as b
    _IMPORTS = [line.replace(",", "").split() for line in _stub if line.startswith("from ")]
_HOMES = {name: words[1] for words in _IMPORTS for name in words[3::3]}
__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'geobeta' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]
