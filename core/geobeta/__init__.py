"""Geotechnical reliability on JAX and NumPyro.

What ``__all__`` lists is the public interface. Names load on first use, so that ``geobeta --help`` need not import JAX.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING

from geobeta import old_modules

__version__ = "0.2.0"

# Tail probabilities need float64, also in the distributions that a user builds before calling us.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

old_modules.install()

if TYPE_CHECKING:
    from geobeta.analyses.analysis import analyze
    from geobeta.analyses.comparison import compare
    from geobeta.analyses.sweeps import sweep
    from geobeta.base.errors import InputError, PluginError
    from geobeta.base.progress_bar import progress
    from geobeta.base.threads import in_order
    from geobeta.contract.conditions import caution, require
    from geobeta.contract.example import Example
    from geobeta.contract.family import Family, Inferred
    from geobeta.contract.hookspecs import hookimpl
    from geobeta.contract.inputs import Input
    from geobeta.contract.method import Method, method
    from geobeta.contract.model import Model, model
    from geobeta.contract.model_abilities import Adapter, Audit, Search, Section, Solver
    from geobeta.contract.optimizer import Optimizer, Optimum
    from geobeta.contract.paper import Paper, Row
    from geobeta.contract.registry import lookup, use_plugins
    from geobeta.contract.result import AnalysisError, Result
    from geobeta.contract.surrogate import Fitted, Surrogate
    from geobeta.engine.batch import Batch
    from geobeta.engine.problem import Problem
    from geobeta.engine.space import Points, Space
    from geobeta.engine.traced import Traced
    from geobeta.engine.workers import workers
    from geobeta.files.disk_cache import remembered
    from geobeta.files.table_columns import read_columns
    from geobeta.optimization.design import design
    from geobeta.probability.variable import variable
    from geobeta.reports.figures import figures
    from geobeta.reports.output_folder import report
    from geobeta.results.case import Case, Design
    from geobeta.results.table import Table
    from geobeta.studies.study import Study
    from geobeta.studies.study_file import load
    from geobeta.surrogates.experiments import experiments
    from geobeta.surrogates.fitting import Fit, fit

_HOMES = {
    "analyses.analysis": "analyze",
    "analyses.comparison": "compare",
    "analyses.sweeps": "sweep",
    "base.errors": "InputError PluginError",
    "base.progress_bar": "progress",
    "base.threads": "in_order",
    "contract.conditions": "caution require",
    "contract.example": "Example",
    "contract.family": "Family Inferred",
    "contract.hookspecs": "hookimpl",
    "contract.inputs": "Input",
    "contract.method": "Method method",
    "contract.model": "Model model",
    "contract.model_abilities": "Adapter Audit Search Section Solver",
    "contract.optimizer": "Optimizer Optimum",
    "contract.paper": "Paper Row",
    "contract.registry": "lookup use_plugins",
    "contract.result": "AnalysisError Result",
    "contract.surrogate": "Fitted Surrogate",
    "engine.batch": "Batch",
    "engine.problem": "Problem",
    "engine.space": "Points Space",
    "engine.traced": "Traced",
    "engine.workers": "workers",
    "files.disk_cache": "remembered",
    "files.table_columns": "read_columns",
    "optimization.design": "design",
    "probability.variable": "variable",
    "reports.figures": "figures",
    "reports.output_folder": "report",
    "results.case": "Case Design",
    "results.table": "Table",
    "studies.study": "Study",
    "studies.study_file": "load",
    "surrogates.experiments": "experiments",
    "surrogates.fitting": "Fit fit",
}

__all__ = [
    "Adapter", "AnalysisError", "Audit", "Batch", "Case", "Design", "Example", "Family", "Fit", "Fitted", "Inferred",
    "Input", "InputError", "Method", "Model", "Optimizer", "Optimum", "Paper", "PluginError", "Points", "Problem",
    "Result", "Row", "Search", "Section", "Solver", "Space", "Study", "Surrogate", "Table", "Traced", "analyze",
    "caution", "compare", "design", "experiments", "figures", "fit", "hookimpl", "in_order", "load", "lookup", "method",
    "model", "progress", "read_columns", "remembered", "report", "require", "sweep", "use_plugins", "variable",
    "workers",
]  # fmt: skip


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f"geobeta.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'geobeta' has no attribute {name!r}")
