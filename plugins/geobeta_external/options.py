"""The settings that both kinds of outside model take."""

from pathlib import Path
from typing import Annotated

import geobeta as gb

Timeout = Annotated[
    float, gb.Input("s", above=0, upper=1e7, meaning="a run that takes longer is stopped, and has failed")
]
Store = Annotated[Path, gb.Input(meaning="folder for the runs and their results")]
Keep = Annotated[bool, gb.Input(meaning="keep the folders of runs that succeed")]
Seconds = Annotated[float, gb.Input("s", above=0, meaning="rough time of a run, from which methods set their budgets")]
Files = Annotated[
    tuple[Path, ...], gb.Input(meaning="copied into each run's folder; if one changes, results are not reused")
]
STORE = Path("geobeta-runs")
