"""The cheapest design that meets its targets."""

from geobeta.optimization.design import design_each, split_sweep
from geobeta.optimization.goals import DEFAULT_OPTIMIZER, read_goals
