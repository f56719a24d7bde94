"""The cheapest design that meets its targets, found with FORM and then checked by sampling."""

import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from geobeta.analyses import analysis, axes_of
from geobeta.base import EMPTY, InputError, Numeric, freeze, listed, with_progress
from geobeta.contract import AnalysisError, Optimizer, Result, beta_of, read_as, table
from geobeta.engine import Problem, mentioning
from geobeta.files.journal import Journal
from geobeta.optimization import verification
from geobeta.optimization.goals import DEFAULT_OPTIMIZER, Goals, read_goals
from geobeta.optimization.replay import KeptObjective
from geobeta.results import Case, Design, Table, case_of, kept_cases

MAX_DESIGNS = 1000


def design(
    problem: Problem,
    minimize: str | Callable[..., Numeric],
    *,
    beta: float | Mapping[str, float] | None = None,
    require: Sequence[str | Callable[..., Numeric]] = (),
    optimizer: str | Optimizer = DEFAULT_OPTIMIZER,
    check: bool = True,
    tighten: bool = False,
    seed: int = 0,
    over: Mapping[str, Iterable[object]] | None = None,
    throw: bool = True,
    **options: object,
) -> Any:
    """Choose the design variables to minimize an expression over the variables and outputs at the means.

    ``beta`` is FORM's target for each limit state, or a mapping by name. ``require`` holds inequalities at the means,
    or functions that must not be negative. ``check`` samples the design, and ``tighten`` strengthens it until that
    meets the targets too. ``options`` are the optimizer's own. It returns a Design, and raises if none is feasible.
    With ``over``, whose keys are those of ``replace`` and "design.beta", it returns a Table of Designs.
    """
    record = problem.instance.plugins.get("optimizer", optimizer, "optimizer")
    goals = {"minimize": minimize, "beta": beta, "require": require, "check": check, "tighten": tighten}
    designs = design_each(
        problem, {**goals, "optimizer": record, record.name: options}, over or {}, seed, "", Journal()
    )
    if throw:
        if over is None and designs[0].status == "failed":
            raise AnalysisError(designs[0].message)
        analysis.announce(dict.fromkeys(item for one in designs for item in (*one.warnings, one.message) if item))
    return designs[0] if over is None else Table(designs)


def split_sweep(over: object, problem: Problem, key: str) -> tuple[dict[str, Sequence[object]], list[str]]:
    """A sweep's axes in the order given, and the names of those that change the target."""
    axes = axes_of(over, problem, key, ("design",))
    is_table = "design" not in problem.instance.layout.variables
    targets = [name for name in axes if is_table and name.split(".")[0] == "design"]
    for name in targets:
        if name.split(".")[1:2] != ["beta"]:
            raise InputError("cannot be swept; of a design only the target can, as design.beta", f"{key}.{name}")
    return axes, targets


def design_each(
    problem: Problem, given: Mapping[str, object], over: object, seed: int, key: str, journal: Journal
) -> list[Design]:
    """All the cases are checked before any is designed."""
    axes, targets = split_sweep(over, problem, "sweep" if key else "over")
    problem = mentioning(problem, given, axes)
    seed, cases = read_as(int, seed, "seed", analysis.SEED), []
    if math.prod(map(len, axes.values())) > MAX_DESIGNS:
        raise InputError(f"has more cases than the limit of {MAX_DESIGNS:,} for a design; reduce them", "sweep")
    for combination in itertools.product(*axes.values()):
        values, written = dict(zip(axes, combination, strict=True)), dict(table(given, key))
        for name in targets:
            mode, others = name.removeprefix("design.beta").lstrip("."), written.get("beta")
            if mode and not isinstance(others, Mapping):
                others = {} if others is None else dict.fromkeys(problem.limit_states, others)
            # A single swept number stands for every target that the design names.
            whole = dict.fromkeys(others, values[name]) if isinstance(others, Mapping) else values[name]
            written["beta"] = {**table(others, key), mode: values[name]} if mode else whole
        changes = {name: value for name, value in values.items() if name not in targets}
        changed = problem.replace(changes) if changes else problem
        if not changed.design_variables:
            message = "has nothing to choose; make a constant a design variable: L = { design = [3, 12] }"
            raise InputError(message, "variables")
        cases.append((changed, read_goals(written, changed, key), values))
    designs = (_kept_or_new(*case, seed, journal, index) for index, case in enumerate(cases))
    return with_progress(designs, len(cases), "designs")


def _kept_or_new(
    problem: Problem, goals: Goals, swept: Mapping[str, object], seed: int, journal: Journal, index: int
) -> Design:
    if isinstance(kept := kept_cases.recall(journal, index), Design):
        chosen = problem.replace({name: kept.values[name] for name in kept.chosen}) if kept.status == "ok" else None
        return dataclasses.replace(kept, problem=chosen)
    found = _design(KeptObjective(problem, goals, journal, index), swept, seed)
    kept_cases.keep(journal, index, found)
    return found


def _design(trials: KeptObjective, swept: Mapping[str, object], seed: int) -> Design:
    problem, goals, start, variables = trials.problem, trials.goals, trials.start, trials.problem.design_variables
    found, history = verification.search(trials, seed)
    rows = [row._asdict() for row in found.constraints]
    fields: dict[str, Any] = {"optimizer": goals.optimizer.name, "history": history, "constraints": freeze(rows)}
    fields |= {"chosen": tuple(variables), "evaluations": trials.evaluations, "seconds": time.perf_counter() - start}
    if not found.feasible:
        unmet = [f"{row.constraint} (it is {row.value:.4g})" for row in found.constraints if not row.met]
        closest = f"The closest breaks {listed(unmet, 12)}. Widen the bounds, or relax these."
        message = f"no design was found that meets every constraint. {closest}"
        failed = Result(status="failed", message=message, method=goals.optimizer.name, limit_state="design")
        fields |= vars(Case(freeze(dict(swept)), EMPTY, EMPTY, EMPTY, EMPTY, (), (failed,)))
        fields |= {"message": message, "closest": freeze(found.values)}
        return Design(**fields, status="failed", objective=None, active=())
    results = [*(result for result in found.forms.values() if result.status == "ok"), *found.checks.values()]
    if displacing := problem.instance.in_place_of_bundled(goals.optimizer):
        results = [r.replace(in_place_of_bundled=getattr(r, "in_place_of_bundled", {}) | displacing) for r in results]
    case = case_of(found.problem, {**swept, **found.values}, results)
    fields |= vars(case) | {"warnings": (*case.warnings, *found.warnings, *_shortfalls(goals, found.checks))}
    active = [row.constraint for row in found.constraints if row.active] + [
        f"{name} at its {side} bound"
        for name, item in variables.items()
        for side in ("lower", "upper")
        if abs(found.values[name] - getattr(item, side)) <= 1e-6 * (item.upper - item.lower)
    ]
    objective = float(trials.plain_of(found.problem)[0])
    return Design(**fields, status="ok", objective=objective, message="", active=tuple(active), closest=EMPTY)


def _shortfalls(goals: Goals, checks: Mapping[str, Result]) -> list[str]:
    found = []
    for name, result in checks.items():
        if name not in goals.targets or result.pf_interval is None:
            continue
        worst, best = (beta_of(pf) for pf in result.pf_interval[::-1])
        if best < goals.targets[name]:
            cure = "tighten = true strengthens the design until it holds"
            short = f"at {result.beta:.3f}, short of the target of {goals.targets[name]:g} that FORM meets"
            cure = "tightening did not cure it" if goals.tighten else cure
            found.append(f"sampling puts beta of {name} {short}; {cure}")
        elif worst < goals.targets[name] - 0.2:
            found.append(f"sampling can only show that beta of {name} is above {worst:.2f}")
    return found
