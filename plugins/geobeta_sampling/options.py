"""The options that the sampling methods share."""

from typing import Annotated

import geobeta as gb

Seed = Annotated[int, gb.Input(lower=0, upper=2**53, meaning="the same seed gives the same result")]
TargetCov = Annotated[
    float, gb.Input(above=0, below=1, meaning="stop once the coefficient of variation of Pf is this small")
]
Workers = Annotated[int | None, gb.Input(lower=1, upper=1024, meaning="threads; by default one for each core")]
