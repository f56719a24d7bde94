"""Handing design variables to an optimizer, which knows only a box: steps and lists are dealt with here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geobeta.appraisal import Appraiser
from geobeta.design_variables import DesignVariable
from geobeta.errors import PluginError, shown
from geobeta.records import Optimum

_MOST_BRANCHES = 60


@dataclass(frozen=True)
class _Differentiable:
    function: Callable[[Any], Any]
    jacobian: Callable[[Any], Any]

    def __call__(self, x: Any) -> Any:
        return self.function(x)


def optimum(appraiser: Appraiser, variables: list[DesignVariable], seed: int, near: Any = None) -> Optimum:
    """The best design found, on its steps and lists. ``near`` is a design known to be close to it."""
    optimizer = appraiser.goals.optimizer
    options = {**({"seed": seed} if "seed" in optimizer.options else {}), **appraiser.goals.options}
    return (_by_branching if optimizer.smooth else _by_rounding)(appraiser, variables, options, near)


def _run(
    appraiser: Appraiser, objective: Any, constraints: Any, bounds: np.ndarray, options: Mapping[str, Any]
) -> Optimum:
    optimizer, goals = appraiser.goals.optimizer, appraiser.goals
    known = {name: value for name, value in options.items() if name in optimizer.options}
    found = optimizer.function(objective, constraints if goals.requirements or goals.targets else None, bounds, **known)
    if not isinstance(found, Optimum):
        raise PluginError(f"the optimizer {optimizer.name} must return a gb.Optimum, not {shown(found)}")
    return found._replace(x=np.clip(np.asarray(found.x, float), *bounds.T), history=tuple(map(float, found.history)))


def _by_rounding(
    appraiser: Appraiser, variables: list[DesignVariable], options: Mapping[str, Any], near: Any
) -> Optimum:
    """Each allowed value gets an equal part of its variable's range."""
    lists = [None if item.allowed is None else np.array(item.allowed) for item in variables]

    def decoded(x: Any) -> np.ndarray:
        if not any(item.allowed for item in variables):
            return np.asarray(x, float)
        columns = zip(np.asarray(x, float).T, lists, strict=True)
        return np.transpose(
            [c if values is None else values[np.clip(c, 0, len(values) - 1).astype(int)] for c, values in columns]
        )

    bounds = np.array([item[:2] if item.allowed is None else (0, len(item.allowed)) for item in variables], float)
    found = _run(
        appraiser,
        lambda x: appraiser.objective(decoded(x)),
        lambda x: appraiser.constraints(decoded(x)),
        bounds,
        options,
    )
    return found._replace(x=decoded(found.x[None])[0])


def _by_branching(
    appraiser: Appraiser, variables: list[DesignVariable], options: Mapping[str, Any], near: Any
) -> Optimum:
    """Branch and bound, depth first: solve as if continuous, then forbid the gap that a variable fell into."""
    objective = _Differentiable(appraiser.objective, appraiser.objective_slopes)
    constraints = _Differentiable(appraiser.constraints, appraiser.constraint_slopes)

    def solve(bounds: np.ndarray, start: Any, **more: Any) -> Optimum:
        return _run(
            appraiser, objective, constraints, bounds, {"start": tuple(np.clip(start, *bounds.T)), **options, **more}
        )

    def gaps(x: np.ndarray) -> list[tuple[int, float, float]]:
        """The allowed values on each side of those that lie between two, the nearer first; coarse variables first."""
        found = []
        for i, (value, item) in enumerate(zip(x, variables, strict=True)):
            if item.allowed is not None and value not in item.allowed:
                place = int(np.searchsorted(item.allowed, value))
                first, second = sorted(item.allowed[place - 1 : place + 1], key=lambda side: abs(side - value))
                found.append((i, first, second))
        return sorted(found, key=lambda gap: -abs(gap[1] - gap[2]) / (abs(gap[1]) + abs(gap[2])))

    whole = np.array([item[:2] for item in variables], float)
    discrete = [item.allowed is not None for item in variables]

    def held(x: np.ndarray) -> np.ndarray:
        return np.where(np.array(discrete)[:, None], x[:, None], whole)

    if near is not None and (found := solve(held(near), near, starts=1)).feasible:
        return found
    root = solve(whole, [item.start for item in variables]) if near is None else solve(whole, near, starts=1)
    if not gaps(root.x):
        return root
    best, history, pending = None, list(root.history), [(whole, root, False)]
    for count in range(4 * _MOST_BRANCHES if root.feasible else 0):
        if not pending or (best and count > _MOST_BRANCHES):
            break
        bounds, found, unsolved = pending.pop()
        if best and found.objective >= best.objective - 1e-3 * abs(best.objective):
            continue
        found = solve(bounds, found.x, starts=1) if unsolved else found
        if found.feasible and not gaps(found.x) and (not best or found.objective < best.objective):
            best = found
            history.append(float(found.objective))
        for i, first, second in gaps(found.x)[:1] if found.feasible else ():
            for side, other in ((second, first), (first, second)):
                narrowed = bounds.copy()
                narrowed[i, int(side < other)] = side
                pending.append((narrowed, found, True))
    if best is None:
        # The model may refuse values between the steps, so the nearest allowed ones get a search of their own.
        x = root.x.copy()
        for i, first, _ in gaps(x):
            x[i] = first
        best = solve(held(x), x)
    return best._replace(history=tuple(history))
