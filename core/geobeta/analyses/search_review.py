"""An analysis of a model that searches: aimed at the failures before the method runs, and checked after it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geobeta.base import Rows, progress
from geobeta.contract import Result, Search
from geobeta.engine import Aim, Instance, Problem, Space, search_points, with_instance

_ROUNDS, _CHECKED_SAMPLES = 4, 2
_AT_DESIGN_POINT, _IN_PF, _LEFT = 0.002, 0.02, 0.01
"""Shares that matter: of the factor at the design point; of Pf; and of the factor, where nothing more can be learnt."""
_CHEAP = 500
"""Evaluations, below which an approximation is run again for any gain, since it rests on its design point alone."""
_MOST_MECHANISMS, _RIVAL = 6, 1.25
_MOST_CENTRES, _APART, _FAR = 4, 2.0, 9.0
_SECONDS = 0.03


class Failures(NamedTuple):
    """A small sample of points in u, with g and their weights towards a probability. It gives no answer."""

    u: np.ndarray
    g: np.ndarray
    weights: np.ndarray

    @property
    def failing(self) -> np.ndarray:
        """Their indices, the most likely first."""
        index = np.flatnonzero(self.g <= 0)
        return index[np.argsort(np.linalg.norm(self.u[index], axis=1), kind="stable")]

    def pf(self) -> float:
        return float(self.weights[self.failing].sum())

    def typical(self, count: int) -> np.ndarray:
        """Failing points by their weights; or else those that come nearest to failing."""
        if not len(index := self.failing):
            return self.u[np.argsort(self.g)[:count]]
        shares = np.cumsum(self.weights[index]) / self.pf()
        return self.u[index[np.unique(shares.searchsorted((np.arange(count) + 0.5) / count).clip(max=len(index) - 1))]]

    def likeliest(self) -> np.ndarray:
        """Of each region of failure, as far as distance tells them apart."""
        found: list[np.ndarray] = []
        for point in self.u[self.failing[:200]]:
            is_apart = all(np.linalg.norm(point - other) > _APART for other in found)
            if is_apart and len(found) < _MOST_CENTRES and (not found or point @ point < found[0] @ found[0] + 10):
                found.append(point)
        return np.reshape(found, (-1, self.u.shape[1]))


def _sample_around(space: Space, centres: np.ndarray, seed: int, effort: float = 1.0) -> Failures:
    """From standard normals about each of the centres and about the origin, and from a wider one about that."""
    n, size = space.dimension, int(np.clip(effort * _SECONDS / space.seconds, 96 * effort, 512 * effort))
    # In many dimensions a sample is no guide to where the others fail; a design point is.
    centres = centres[np.linalg.norm(centres, axis=1) < _FAR]
    means = np.vstack([np.zeros((2, n)), centres])
    spreads = np.append(np.sqrt(1 + 16 / n), np.ones(len(means) - 1))
    shares = np.array([0.15, 0.15, *np.full(len(centres), 0.7 / len(centres))] if len(centres) else [0.7, 0.3])
    source = np.cumsum(shares).searchsorted((np.arange(size) + 0.5) / size)
    u = means[source] + spreads[source, None] * np.random.default_rng([seed, 3]).standard_normal((size, n))
    densities = np.log(shares) - n * np.log(spreads) - ((u[:, None] - means) ** 2).sum(axis=2) / (2 * spreads**2)
    weights = np.exp(-(u**2).sum(axis=1) / 2 - np.logaddexp.reduce(densities, axis=1)) / size
    return Failures(u, space.g(u), weights)


def reviewed(problem: Problem, search: Search, analyse: Callable[[Problem], Result]) -> tuple[Result, Problem]:
    """The result, and the problem with all that its search has learnt."""
    with progress(None, f"analysing {problem.limit_state}"):
        problem, centres = _aimed(problem, search)
        for round_number in range(1, _ROUNDS + 1):
            result, space = analyse(problem), Space(problem)
            design = np.reshape([p["u"] for p in getattr(result, "design_points", ())[:2]], (-1, space.dimension))
            sample = _sample_around(space, np.vstack([design, centres]), round_number, 2.0)
            design = design if len(design) else sample.likeliest()[:1]
            checked = np.vstack([design, sample.typical(_CHECKED_SAMPLES)])
            setup, gaps = search.check(problem.instance.learnt_setup, problem.instance.inputs_at(checked))
            better = _with_setup(problem, setup)
            matters = gaps.max() > _AT_DESIGN_POINT and _changes(result, sample, better, gaps[: len(design)])
            if not matters or round_number == _ROUNDS:
                break
            problem = better
        if not matters and result.approximation and result.evaluations < _CHEAP and gaps[: len(design)].any():
            result, problem = analyse(better), better
    warnings = list(result.warnings)
    if (left := gaps.max() if matters else gaps[len(design) :].mean()) > _LEFT:
        found = f"a full search at the failures finds factors of safety {left:.1%} below those of the analysis"
        warnings.append(f"{found}, so Pf may be too low; confine the search to one mechanism at a time")
    check = {"points": len(gaps), "lower_by": float(gaps.max()), "runs": round_number}
    more: dict[str, object] = {"search_check": check}
    if result.status != "failed":
        more["mechanisms"], missed = _mechanisms(space.problem.instance, search, sample, design)
        if result.approximation and result.status == "ok" and missed > 1 / 3 and sample.pf() > 1.5 * result.pf:
            found = f"{missed:.0%} of the failures are by other mechanisms than at the design point"
            warnings.append(f'{found}, so Pf is too low; use the method "auto"')
    return result.replace(warnings=warnings, **more), problem


def aimed(problem: Problem) -> Problem:
    """With the surfaces that an analysis starts from, which cost nothing more once there has been one."""
    search = problem.instance.program.search
    return _aimed(problem, search)[0] if search and search.outputs else problem


def _aimed(problem: Problem, search: Search) -> tuple[Problem, np.ndarray]:
    """With the surfaces of its failures, so that one run of the method is mostly enough; and where they are."""
    instance, name = problem.instance, problem.limit_state
    if name not in instance.findings.aims:
        around = instance.inputs_at(search_points.all_around(len(problem.names)))
        space = Space(_with_setup(problem, search.learn(instance.program.setup_of(instance.state), around)))
        sample = _sample_around(space, np.zeros((0, space.dimension)), 0)
        sample = _sample_around(space, sample.likeliest(), 0) if len(sample.failing) else sample
        at_failures = instance.inputs_at(np.vstack([sample.likeliest(), sample.typical(32)]))
        setup = search.learn(space.problem.instance.learnt_setup, at_failures)
        instance.findings.aims[name] = Aim(setup, sample.likeliest())
    setup, centres = instance.findings.aims[name]
    return _with_setup(problem, setup), centres


def _with_setup(problem: Problem, setup: object) -> Problem:
    return with_instance(problem, problem.instance.with_setup(setup))


def _changes(result: Result, sample: Failures, better: Problem, at_design_points: np.ndarray) -> bool:
    """Whether the surfaces just found would change the answer."""
    if (result.approximation or result.status != "ok") and at_design_points.max(initial=0) > _AT_DESIGN_POINT:
        return True
    safe = np.flatnonzero(sample.g > 0)
    return bool(sample.weights[safe][Space(better).g(sample.u[safe]) <= 0].sum() > _IN_PF * sample.pf())


def _mechanisms(instance: Instance, search: Search, sample: Failures, design: np.ndarray) -> tuple[Rows, float]:
    """Those with a share of Pf or a factor near the least; and the share of those that no design point has."""
    index = sample.failing
    points = np.vstack([design, sample.u[index], sample.u[:1]])
    found, labels = search.mechanisms(instance.learnt_setup, instance.given_at().inputs, instance.inputs_at(points))
    labels, weights = np.broadcast_to(labels, len(points)), sample.weights[index]
    shares = np.bincount(labels[len(design) : -1], weights, len(found)) / (weights.sum() or 1.0)
    is_known = weights.sum() ** 2 > 8 * (weights**2).sum()
    rows = [{**item, "share": round(float(shares[i]), 2) if is_known else None} for i, item in enumerate(found)]
    rows = [row for row in rows if row["share"] or row["fs"] <= _RIVAL * rows[0]["fs"]]
    rows.sort(key=lambda row: -(row["share"] or 0))
    return rows[:_MOST_MECHANISMS], is_known * (1 - shares[np.unique(labels[: len(design)])].sum())
