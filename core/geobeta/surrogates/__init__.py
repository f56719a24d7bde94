"""Tables of runs to do in another program, and fits to their results."""

from geobeta.surrogates.design_of_experiments import experiments
from geobeta.surrogates.fitting import RANKING_CAVEAT, Fit, fit, quality_row
