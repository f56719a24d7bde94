"""Running methods on problems."""

from geobeta.analyses.analysis import announce, checked_options
from geobeta.analyses.sweeps import Cases
