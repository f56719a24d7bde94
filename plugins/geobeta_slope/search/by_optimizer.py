"""Circles to start from, found by a plugin's optimizer in place of the seeds."""

from typing import Any

import jax
import numpy as np

import geobeta as gb
from geobeta_slope.arrays import Array
from geobeta_slope.search.objective import Objective
from geobeta_slope.search.region import CRACK, Region


def starts(region: Region, objective: Objective, optimizer: gb.Optimizer) -> Array:
    """One for each floor. The optimizer chooses the ends and the depth, and the share of any crack."""
    bounds = np.array([*region.ranges[..., 0], (0.0, 1.0), (0.0, 1.0)][: 3 + (region.geometry.crack is not None)])

    def best(floor: int) -> Array:
        def trials(x: Array) -> Array:
            rows = np.asarray(x, float).T
            rows = rows if len(rows) == 4 else np.insert(rows, CRACK, 1.0, axis=0)
            return np.vstack([rows, np.full(rows.shape[1], floor)])

        def values(x: Any) -> Any:
            if isinstance(x, jax.core.Tracer):
                return jax.pure_callback(values, jax.ShapeDtypeStruct(x.shape[:1], float), x, vmap_method="sequential")
            with np.errstate(all="ignore"):
                return objective(region, trials(x)[..., None]).value[:, 0]

        return trials(np.asarray(optimizer(values, None, bounds).x)[None])

    return np.hstack([best(floor) for floor in range(len(region.geometry.tops) + 1)])
