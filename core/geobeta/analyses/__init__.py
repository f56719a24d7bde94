"""Running methods on problems."""

from geobeta.analyses.analysis import analyze, announce, checked_options
from geobeta.analyses.comparison import compare
from geobeta.analyses.sweeps import Cases, sweep
