"""Geotechnical reliability on JAX and NumPyro.

What ``__all__`` lists is the public interface. Names load on first use, so that ``geobeta --help`` need not import JAX.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# Tail probabilities need float64, also in the distributions that a user builds before calling us.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

if TYPE_CHECKING:
    from geobeta.analysis import analyze
    from geobeta.batch import Batch
    from geobeta.comparison import compare
    from geobeta.conditions import caution, require
    from geobeta.datafiles import read_columns
    from geobeta.designing import Design, design
    from geobeta.errors import AnalysisError, InputError, PluginError
    from geobeta.fitting import Fit, fit
    from geobeta.hookspecs import hookimpl
    from geobeta.inputs import Input
    from geobeta.memory import remembered
    from geobeta.plans import experiments
    from geobeta.pools import workers
    from geobeta.problem import Problem
    from geobeta.program import Traced
    from geobeta.progressbar import progress
    from geobeta.records import (
        Audit,
        Example,
        Family,
        Fitted,
        Inferred,
        Method,
        Model,
        Optimizer,
        Optimum,
        Paper,
        Row,
        Search,
        Surrogate,
        method,
        model,
    )
    from geobeta.registry import lookup, use_plugins
    from geobeta.reports.folder import report
    from geobeta.reports.pictures import figures
    from geobeta.result import Result
    from geobeta.space import Points, Space
    from geobeta.study import Study, load
    from geobeta.sweeps import sweep
    from geobeta.tables import Case, Table
    from geobeta.threads import in_order
    from geobeta.variables import variable

_HOMES = {
    "analysis": "analyze",
    "batch": "Batch",
    "comparison": "compare",
    "conditions": "caution require",
    "datafiles": "read_columns",
    "designing": "Design design",
    "errors": "AnalysisError InputError PluginError",
    "fitting": "Fit fit",
    "hookspecs": "hookimpl",
    "inputs": "Input",
    "memory": "remembered",
    "plans": "experiments",
    "pools": "workers",
    "problem": "Problem",
    "program": "Traced",
    "progressbar": "progress",
    "records": "Audit Example Family Fitted Inferred Method Model Optimizer Optimum Paper Row Search Surrogate "
    "method model",
    "registry": "lookup use_plugins",
    "reports.folder": "report",
    "reports.pictures": "figures",
    "result": "Result",
    "space": "Points Space",
    "study": "Study load",
    "sweeps": "sweep",
    "tables": "Case Table",
    "threads": "in_order",
    "variables": "variable",
}

__all__ = [
    "AnalysisError",
    "Audit",
    "Batch",
    "Case",
    "Design",
    "Example",
    "Family",
    "Fit",
    "Fitted",
    "Inferred",
    "Input",
    "InputError",
    "Method",
    "Model",
    "Optimizer",
    "Optimum",
    "Paper",
    "PluginError",
    "Points",
    "Problem",
    "Result",
    "Row",
    "Search",
    "Space",
    "Study",
    "Surrogate",
    "Table",
    "Traced",
    "analyze",
    "caution",
    "compare",
    "design",
    "experiments",
    "figures",
    "fit",
    "hookimpl",
    "in_order",
    "load",
    "lookup",
    "method",
    "model",
    "progress",
    "read_columns",
    "remembered",
    "report",
    "require",
    "sweep",
    "use_plugins",
    "variable",
    "workers",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f"geobeta.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'geobeta' has no attribute {name!r}")
