"""Handing design variables to an optimizer, which knows only a box: steps and lists are dealt with here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geobeta.base import PluginError, Vector, shown
from geobeta.contract import Optimum
from geobeta.engine import Batched
from geobeta.optimization.objective import Objective
from geobeta.reading import DesignVariable

_MOST_BRANCHES = 60


@dataclass(frozen=True)
class _Differentiable:
    function: Batched
    jacobian: Batched

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.function(x)


def optimum(trials: Objective, variables: list[DesignVariable], seed: int, near: Vector | None = None) -> Optimum:
    """The best design found, on its steps and lists. ``near`` is a design known to be close to it."""
    optimizer = trials.goals.optimizer
    options = {**({"seed": seed} if "seed" in optimizer.options else {}), **trials.goals.options}
    if optimizer.smooth:
        return _by_branching(trials, variables, options, near)
    return _by_rounding(trials, variables, options)


def _run(
    trials: Objective, objective: Batched, constraints: Batched, bounds: np.ndarray, options: Mapping[str, object]
) -> Optimum:
    optimizer, goals = trials.goals.optimizer, trials.goals
    known = {name: value for name, value in options.items() if name in optimizer.options}
    found = optimizer.function(objective, constraints if goals.requirements or goals.targets else None, bounds, **known)
    if not isinstance(found, Optimum):
        raise PluginError(f"the optimizer {optimizer.name} must return a gb.Optimum, not {shown(found)}")
    return found._replace(x=np.clip(np.asarray(found.x, float), *bounds.T), history=tuple(map(float, found.history)))


def _by_rounding(trials: Objective, variables: list[DesignVariable], options: Mapping[str, object]) -> Optimum:
    """Each allowed value gets an equal part of its variable's range."""
    lists = [None if item.allowed is None else np.array(item.allowed) for item in variables]

    def decoded(x: Vector) -> np.ndarray:
        if not any(item.allowed for item in variables):
            return np.asarray(x, float)
        columns = zip(np.asarray(x, float).T, lists, strict=True)
        return np.transpose(
            [c if values is None else values[np.clip(c, 0, len(values) - 1).astype(int)] for c, values in columns]
        )

    bounds = np.array([item[:2] if item.allowed is None else (0, len(item.allowed)) for item in variables], float)
    found = _run(trials, lambda x: trials.value(decoded(x)), lambda x: trials.constraints(decoded(x)), bounds, options)
    return found._replace(x=decoded(found.x[None])[0])


def _by_branching(
    trials: Objective, variables: list[DesignVariable], options: Mapping[str, object], near: Vector | None
) -> Optimum:
    """Branch and bound, depth first: solve as if continuous, then forbid the gap that a variable fell into."""
    objective = _Differentiable(trials.value, trials.value_slopes)
    constraints = _Differentiable(trials.constraints, trials.constraint_slopes)

    def solve(bounds: np.ndarray, start: Vector | list[float], **more: object) -> Optimum:
        given = {"start": tuple(np.clip(start, *bounds.T)), **options, **more}
        return _run(trials, objective, constraints, bounds, given)

    def gaps(x: Vector) -> list[tuple[int, float, float]]:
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

    def held(x: Vector) -> np.ndarray:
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
        if best and found.objective >= best.objective - 1e-3 * np.abs(best.objective):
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
