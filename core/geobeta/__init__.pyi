# The public interface, and where each name is defined.
from geobeta.analyses.analysis import analyze as analyze
from geobeta.analyses.comparison import compare as compare
from geobeta.analyses.sweeps import sweep as sweep
from geobeta.base.errors import InputError as InputError, PluginError as PluginError
from geobeta.base.progress_bar import progress as progress
from geobeta.base.threads import in_order as in_order
from geobeta.contract.conditions import caution as caution, require as require
from geobeta.contract.hookspecs import hookimpl as hookimpl
from geobeta.contract.inputs import Input as Input
from geobeta.contract.model import Adapter as Adapter, Audit as Audit, Model as Model, Search as Search
from geobeta.contract.model import Section as Section, Solver as Solver, model as model
from geobeta.contract.records import Example as Example, Family as Family, Fitted as Fitted, Inferred as Inferred
from geobeta.contract.records import Method as Method, Optimizer as Optimizer, Optimum as Optimum, Paper as Paper
from geobeta.contract.records import Row as Row, Surrogate as Surrogate, method as method
from geobeta.contract.registry import lookup as lookup, use_plugins as use_plugins
from geobeta.contract.result import AnalysisError as AnalysisError, Result as Result
from geobeta.engine.batch import Batch as Batch
from geobeta.engine.problem import Problem as Problem
from geobeta.engine.space import Points as Points, Space as Space
from geobeta.engine.traced import Traced as Traced
from geobeta.engine.workers import workers as workers
from geobeta.files.disk_cache import remembered as remembered
from geobeta.files.table_columns import read_columns as read_columns
from geobeta.optimization.design import design as design
from geobeta.probability.random_variable import variable as variable
from geobeta.reports.figures import figures as figures
from geobeta.reports.output_folder import report as report
from geobeta.results.table import Case as Case, Design as Design, Table as Table
from geobeta.studies.study import Study as Study
from geobeta.studies.study_file import load as load
from geobeta.surrogates.design_of_experiments import experiments as experiments
from geobeta.surrogates.fitting import Fit as Fit, fit as fit

__version__: str
