"""An analysis of a model that searches: aimed at the failures before the method runs, and checked after it."""

from collections.abc import Callable

import numpy as np

from geobeta.analyses import failure_sample
from geobeta.analyses.failure_sample import Failures
from geobeta.base.display import Rows
from geobeta.base.progress_bar import progress
from geobeta.contract.model_abilities import Search
from geobeta.contract.result import Result
from geobeta.engine import search_points
from geobeta.engine.instance import Aim, Instance
from geobeta.engine.problem import Problem, with_instance
from geobeta.engine.space import Space

_ROUNDS, _CHECKED_SAMPLES = 4, 2
_AT_DESIGN_POINT, _IN_PF, _LEFT = 0.002, 0.02, 0.01
"""Shares that matter: of the factor at the design point; of Pf; and of the factor, where nothing more can be learnt."""
_CHEAP = 500
"""Evaluations, below which an approximation is run again for any gain, since it rests on its design point alone."""
_MOST_MECHANISMS, _RIVAL = 6, 1.25


def reviewed(problem: Problem, search: Search, analyse: Callable[[Problem], Result]) -> tuple[Result, Problem]:
    """The result, and the problem with all that its search has learnt."""
    with progress(None, f"analysing {problem.limit_state}"):
        problem, centres = _aimed(problem, search)
        for round_number in range(1, _ROUNDS + 1):
            result, space = analyse(problem), Space(problem)
            design = np.reshape(
                [point["u"] for point in getattr(result, "design_points", ())[:2]], (-1, space.dimension)
            )
            sample = failure_sample.around(space, np.vstack([design, centres]), round_number, 2.0)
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
        warnings.append(
            f"a full search at the failures finds factors of safety {left:.1%} below those of the analysis, "
            "so Pf may be too low; confine the search to one mechanism at a time"
        )
    more: dict[str, object] = {
        "search_check": {"points": len(gaps), "lower_by": float(gaps.max()), "runs": round_number}
    }
    if result.status != "failed":
        more["mechanisms"], missed = _mechanisms(space.problem.instance, search, sample, design)
        if result.approximation and result.status == "ok" and missed > 1 / 3 and sample.pf() > 1.5 * result.pf:
            warnings.append(
                f"{missed:.0%} of the failures are by other mechanisms than at the design point, so Pf is too low; "
                'use the method "auto"'
            )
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
        sample = failure_sample.around(space, np.zeros((0, space.dimension)), 0)
        sample = failure_sample.around(space, sample.likeliest(), 0) if len(sample.failing) else sample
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
    rows = [
        {**item, "share": round(share, 2) if is_known else None}
        for item, share in zip(found, shares.tolist(), strict=True)
    ]
    rows = [row for row in rows if row["share"] or row["fs"] <= _RIVAL * rows[0]["fs"]]
    rows.sort(key=lambda row: -(row["share"] or 0))
    return rows[:_MOST_MECHANISMS], is_known * (1 - shares[np.unique(labels[: len(design)])].sum())
