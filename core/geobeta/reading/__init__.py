"""From a problem's tables to a checked structure."""

from geobeta.reading.design_variables import DesignVariable, is_design, read_design
from geobeta.reading.dotted_keys import PROBLEM_TABLES
from geobeta.reading.layout import Layout, read_layout
from geobeta.reading.limit_states import NOT_A_MARGIN, LimitState, System
from geobeta.reading.variables import check_name
