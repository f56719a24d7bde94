"""Line sampling and directional sampling: each sample is a line, along which the probability is exact."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from scipy import special

import geobeta as gb
from geobeta_sampling import event as events, gaussian, guide, mixture
from geobeta_sampling.common import Seed
from geobeta_sampling.event import Estimate, Event

Lines = Annotated[int | None, gb.Input(lower=10, upper=1e8, meaning="lines; by default set by the model's cost")]
_REFINEMENTS = 10


def _stretches(event: Event, origins: np.ndarray, directions: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, ...]:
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


def _answer(event: Event, count: int, block: Callable[[int], np.ndarray], **more: Any) -> gb.Result:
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
    warnings = event.warnings() + events.rough(mixture.effective(scaled) * max(1, 40 / count), "lines")
    if event.hits >= 10 and abs(estimate.gap(Estimate(math.log(event.hits / event.pilot.size), event.hits**-0.5))) > 4:
        share = event.pilot.failures / event.pilot.size
        warnings.append(f'plain samples give Pf {share:.2g}, so the lines miss thin parts of the event; use "auto"')
    return event.result(estimate, warnings, samples=count, **more)


def _default(space: gb.Space, most: int) -> int:
    return int(np.clip(round(0.1 / space.seconds, -1), 30, most))


@gb.method()
def line(problem: gb.Problem, *, samples: Lines = None, seed: Seed = 0) -> gb.Result:
    """Line sampling along the direction of the design point. Very efficient where the surface is nearly flat.

    With several design points, each has its own lines, and counts the part of space where its plane is the nearest.
    """
    space, generator = gb.Space(problem), gaussian.stream(seed, 3)
    event, form = events.start(space, seed, events.pilot_size(space)), guide.search(space)
    directions, distances = guide.planes(event, form)
    if not len(distances):
        directions, distances = _without_design_point(event, generator)
    distinct = (distances < distances[0] + 2) & ~np.tril(directions @ directions.T > 0.99, -1).any(axis=1)
    directions, distances = directions[distinct], distances[distinct]
    step = 0.5 if space.seconds < 1e-5 else 1.5

    def block(size: int) -> np.ndarray:
        total = np.zeros(size)
        for direction, distance in zip(directions, distances, strict=True):
            origins = generator.standard_normal((size, space.dimension))
            origins -= np.outer(origins @ direction, direction)
            grid = np.arange(-4.0 if len(distances) > 1 else -max(4.0, distance + 2), max(distance, 0) + 4.1, step)
            rows, starts, ends = _stretches(event, origins, np.broadcast_to(direction, origins.shape), grid)
            for other, far in zip(directions, distances, strict=True):
                if (turn := 1 - other @ direction) > 1e-3:
                    starts = np.maximum(starts, (origins[rows] @ other - far + distance) / turn)
            total += np.bincount(rows, _normal_between(starts, np.maximum(starts, ends)), size)
        return total

    return _answer(event, samples or _default(space, 4000), block, **guide.drivers(form))


def _without_design_point(event: Event, generator: np.random.Generator) -> guide.Planes:
    """The direction in which g falls on the whole, from a wide sample."""
    u = 2 * generator.standard_normal((max(50, events.pilot_size(event.space)), event.dimension))
    direction = u[np.argsort(event(u))[: len(u) // 10]].mean(axis=0)
    return guide.Planes(direction[None] / np.linalg.norm(direction), np.array([4.0]))


def _normal_between(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    upper = starts > 0
    return special.ndtr(np.where(upper, -starts, ends)) - special.ndtr(np.where(upper, -ends, starts))


@gb.method()
def directional(problem: gb.Problem, *, samples: Lines = None, seed: Seed = 0) -> gb.Result:
    """Directional sampling: lines through the origin of u in random directions. It needs no design point.

    It finds every failure region, but with more than about ten variables few lines meet a small one.
    """
    space, generator = gb.Space(problem), gaussian.stream(seed, 4)
    event, half = events.start(space, seed, events.pilot_size(space)), space.dimension / 2
    near, far = (math.sqrt(2 * inverse(half, 1e-24)) for inverse in (special.gammaincinv, special.gammainccinv))
    grid = np.linspace(near, far, 30 if space.seconds < 1e-5 else 10)

    def block(size: int) -> np.ndarray:
        directions = generator.standard_normal((size, space.dimension))
        directions = np.concatenate([directions, -directions])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        rows, starts, ends = _stretches(event, np.zeros_like(directions), directions, grid)
        beyond = [special.gammaincc(half, np.maximum(radius, 0) ** 2 / 2) for radius in (starts, ends)]
        return np.bincount(rows % size, beyond[0] - beyond[1], size) / 2

    return _answer(event, samples or _default(space, 10_000), block)
