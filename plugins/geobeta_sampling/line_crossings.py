"""What line and directional sampling share: where lines cross the limit surface, and the estimate from many lines."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

import geobeta as gb
from geobeta_sampling import normal_mixture, rare_event
from geobeta_sampling.rare_event import Estimate, Event

Lines = Annotated[int | None, gb.Input(lower=10, upper=1e8, meaning="lines; by default set by the model's cost")]
_REFINEMENTS = 10


def stretches(event: Event, origins: np.ndarray, directions: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, ...]:
    """Where each line is within the event: line numbers, starts and ends. Nothing changes beyond the grid."""
    g = np.stack([event(origins + t * directions) for t in grid], axis=1)
    inside = g <= 0
    line, cell = np.nonzero(inside[:, 1:] != inside[:, :-1])
    a, b, ga, gb_ = grid[cell], grid[cell + 1], g[line, cell], g[line, cell + 1]
    roots, active = (a + b) / 2, np.arange(len(line))
    for step in range(_REFINEMENTS + 1):
        with np.errstate(all="ignore"):
            share = ga[active] / (ga[active] - gb_[active])
        # The secant, with a bisection now and then for a g that jumps or is undefined.
        share = np.where((share > 0) & (share <= 1) & (step % 3 != 2), share, 0.5)
        trial = a[active] + share * (b[active] - a[active])
        moved, roots[active] = np.abs(trial - roots[active]), trial
        active = active[(moved > 1e-4) | (step == 0)]
        if not len(active) or step == _REFINEMENTS:
            break
        value = event(origins[line[active]] + roots[active, None] * directions[line[active]])
        same = (value <= 0) == (ga[active] <= 0)
        a[active[same]], ga[active[same]] = roots[active[same]], value[same]
        b[active[~same]], gb_[active[~same]] = roots[active[~same]], value[~same]
    edges = np.full((len(origins), len(grid) + 1), np.nan)
    edges[:, 0], edges[:, -1] = np.where(inside[:, 0], -np.inf, np.nan), np.where(inside[:, -1], np.inf, np.nan)
    edges[line, cell + 1] = roots
    rows, columns = np.nonzero(~np.isnan(edges))
    return rows[::2], edges[rows, columns][::2], edges[rows, columns][1::2]


def mean_over_lines(event: Event, count: int, block: Callable[[int], np.ndarray], **more: Any) -> gb.Result:
    """The mean of ``count`` independent probabilities, which ``block`` gives some at a time."""
    size, parts = int(np.clip(0.1 / event.space.seconds, 10, min(4096, 2**20 // event.dimension))), []
    with gb.progress(count, f"lines of {event.space.limit_state}") as advance:
        for start in range(0, count, size):
            parts.append(block(min(size, count - start)))
            advance(len(parts[-1]))
    values = np.concatenate(parts)
    if not values.any():
        return event.unreached(f"none of {count:,} lines crossed the limit surface")
    scaled = values / values.max()
    # The floor stands for the error of the roots, which is all that is left where g is linear.
    estimate = Estimate(
        math.log(values.mean()), math.hypot(scaled.std(ddof=1) / scaled.mean() / math.sqrt(count), 1e-4)
    )
    warnings = event.warnings() + rare_event.rough(normal_mixture.effective(scaled) * max(1, 40 / count), "lines")
    if event.hits >= 10 and abs(estimate.gap(Estimate(math.log(event.hits / event.pilot.size), event.hits**-0.5))) > 4:
        share = event.pilot.failures / event.pilot.size
        warnings.append(f'plain samples give Pf {share:.2g}, so the lines miss thin parts of the event; use "auto"')
    return event.result(estimate, warnings, samples=count, **more)


def default_count(space: gb.Space, most: int) -> int:
    return int(np.clip(round(0.1 / space.seconds, -1), 30, most))
