"""Rounds of optimizing and checking.

The optimizer works on quick betas. Its answer is analysed afresh by the full FORM, and then by sampling. Where they
differ from what was aimed at, the optimizer's targets are moved by the difference, and it runs again.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from geobeta.analyses import analysis
from geobeta.base import InputError, Vector, listed
from geobeta.contract import AnalysisError, Result
from geobeta.engine import Problem
from geobeta.optimization import discrete_variables
from geobeta.optimization.objective import Objective
from geobeta.optimization.optimality import Neighbourhood

_ROUNDS = 6
_SLACK = 1e-3
"""How far below its target a beta may be, which is FORM's own precision on a rough model."""
_SPARE = 0.1
"""How far above its target a binding beta may be, before the user is told."""


class Constraint(NamedTuple):
    """``sampled`` is the beta that the check gave."""

    constraint: str
    value: float
    limit: float
    met: bool
    active: bool
    sampled: float | None = None


class Candidate(NamedTuple):
    """The last of the ``constraints`` are the targets, in the order of ``forms``."""

    values: dict[str, float]
    problem: Problem
    quick: dict[str, float]
    forms: dict[str, Result]
    constraints: list[Constraint]
    checks: Mapping[str, Result]
    warnings: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        return all(row.met for row in self.constraints)


def search(trials: Objective, seed: int) -> tuple[Candidate, tuple[float, ...]]:
    """The last feasible design, or else the closest to one; and the optimizer's history."""
    goals, variables = trials.goals, list(trials.problem.design_variables.values())
    aims, near, kept, last = dict(goals.targets), None, None, None
    history: list[float] = []
    for attempt in range(_ROUNDS):
        found = discrete_variables.optimum(trials, variables, seed, near)
        near, new = found.x, _analysed(trials, found.x)
        history.extend(map(float, found.history))
        kept = new if new.feasible or not (kept and kept.feasible) else kept
        betas = {name: form.beta for name, form in new.forms.items() if form.status == "ok"}
        binding = [name for name in betas if new.quick[name] < goals.targets[name] + trials.offsets[name] + 0.01]
        short = any(beta < aims[name] - _SLACK for name, beta in betas.items())
        spare = 0.01 if goals.optimizer.smooth else 0.03
        wasteful = attempt < 4 and any(betas[name] > aims[name] + spare for name in binding)
        if not (found.feasible or wasteful):
            break
        if not (short or wasteful):
            if not (goals.tighten and new.feasible):
                break
            kept = _checked(trials, new, seed)
            sampled = {name: result.beta for name, result in kept.checks.items() if result.status == "ok"}
            lacking = {name: goals.targets[name] - sampled[name] for name in betas.keys() & sampled}
            if max(lacking.values(), default=0) <= 0:
                break
            aims |= {name: betas[name] + min(lack, 2.0) + 0.015 for name, lack in lacking.items() if lack > 0}
        for name, beta in betas.items():
            gap = np.clip(np.nan_to_num(new.quick[name] - beta), -1, 1) if name in binding or beta < aims[name] else 0
            gap += (aims[name] - beta) * (_rate(name, last, new) - 1) if gap else 0
            trials.offsets[name] = aims[name] - goals.targets[name] + gap
        last = new
    assert kept is not None
    if kept.feasible:
        kept = kept._replace(warnings=tuple(_doubts(trials, kept, aims)))
    return _checked(trials, kept, seed) if kept.feasible and not kept.checks else kept, tuple(history)


def _rate(name: str, last: Candidate | None, new: Candidate) -> float:
    """The change in a quick beta for a unit change in the full one, which is far below 1 for curved parallel modes."""
    if (
        last is None
        or last.forms[name].status != "ok"
        or not abs(rise := new.forms[name].beta - last.forms[name].beta) > 0.05
    ):
        return 1.0
    return float(np.clip(np.nan_to_num((new.quick[name] - last.quick[name]) / rise, nan=1.0), 0.2, 1.0))


def _doubts(trials: Objective, design: Candidate, aims: Mapping[str, float]) -> Iterator[str]:
    """Why a feasible design may not be the optimum."""
    goals, x = trials.goals, np.array(list(design.values.values()))
    doubts, names = (
        Neighbourhood(trials, x).doubts(),
        ["the objective", *(row.constraint for row in design.constraints)],
    )
    cure = 'optimizer = "pso"' if goals.optimizer.smooth else "more iterations and other seeds"
    if doubts.cheaper is not None and _is_as_safe(other := _analysed(trials, doubts.cheaper), design, aims):
        changed = listed((f"{k} = {v:.4g}" for k, v in other.values.items() if v != design.values[k]), 12)
        saving = trials.plain_of(design.problem)[0] - trials.plain_of(other.problem)[0]
        yield (
            f"this is not the optimum: {changed} also meets the constraints, and saves {saving:.3g}. "
            f"{goals.optimizer.name} stopped short, as it may at a step or a corner; try another optimizer"
        )
    elif (row := doubts.flat if doubts.jumps is None else doubts.jumps) is not None:
        place = "on a flat stretch" if doubts.jumps is None else "at a step"
        yield (
            f"this may not be the optimum: {goals.optimizer.name} stopped {place} of {names[row]}. Write that without "
            f"comparisons, where() or rounding, and keep the bounds to what the model accepts; or try {cure}"
        )
    for name, form in design.forms.items():
        is_binding = design.quick[name] < goals.targets[name] + trials.offsets[name] + 0.01
        if is_binding and form.status == "ok" and form.beta > aims[name] + _SPARE:
            yield (
                f"this may not be the optimum: beta of {name} is {form.beta:.3g}, but the optimizer's quick FORM took "
                f"it as {design.quick[name]:.3g} and so as binding; try a lower target for it"
            )


def _is_as_safe(other: Candidate, design: Candidate, aims: Mapping[str, float]) -> bool:
    """Feasible, and as near to any tightened targets."""
    forms = ((aims[name], design.forms[name], form) for name, form in other.forms.items())
    pairs = ((min(aim, old.beta), new.beta) for aim, old, new in forms if old.status == new.status == "ok")
    return other.feasible and all(beta >= least - _SLACK for least, beta in pairs)


def _analysed(trials: Objective, x: Vector) -> Candidate:
    """Worked out afresh, so that nothing rests on the optimizer's word."""
    goals, values = trials.goals, dict(zip(trials.names, x.tolist(), strict=True))
    try:
        problem = trials.problem.replace(values)
    except InputError as error:
        raise AnalysisError(f"no valid design was found within the bounds; at the last one tried, {error}") from None
    quick = {name: float(betas[0]) for name, betas in trials.betas(np.tile(x, (trials.batch, 1))).items()}
    forms = {name: analysis.run(problem.select(name), trials.method, {"compiled": False}) for name in quick}
    rows, sides = [], trials.plain_of(problem)[1:].reshape(-1, 2).tolist()
    for item, (greater, lesser) in zip(goals.requirements, sides, strict=True):
        value, limit = (lesser, greater) if item.at_most else (greater, lesser)
        margin = (greater - lesser) / (abs(limit) or 1.0)
        rows.append(Constraint(item.name, value, limit, margin >= -1e-6, margin < 0.005))
    for name, form in forms.items():
        # FORM can lose its way far out, where the answer hardly matters; the check by sampling still runs.
        clearance, target = getattr(form, "clearance", 0.0), goals.targets[name]
        far = quick[name] if quick[name] > 8 else clearance if clearance > max(target, 0) else math.nan
        beta = form.beta if form.status == "ok" else math.inf if getattr(form, "never_fails", False) else far
        active = beta < target + max(trials.offsets[name], 0) + (0.02 if goals.optimizer.smooth else 0.1)
        rows.append(Constraint(f"beta of {name} >= {target:g}", beta, target, beta >= target - _SLACK, active))
    return Candidate(values, problem, quick, forms, rows, {})


def _checked(trials: Objective, design: Candidate, seed: int) -> Candidate:
    """By the default method: each target, or without any the problem as a whole."""
    problem, first = design.problem, len(trials.goals.requirements)
    if not (trials.goals.check and problem.names and problem.limit_states):
        return design
    names = list(design.forms) or [problem.limit_state]
    checks = {name: analysis.analyze(problem, limit_state=name, seed=seed, throw=False) for name in names}
    targets = zip(design.constraints[first:], design.forms, strict=True)
    rows = [row._replace(sampled=checks[name].beta) for row, name in targets]
    return design._replace(checks=checks, constraints=design.constraints[:first] + rows)
