"""Inverse FORM: the value of one input that gives a target beta."""

import math
from collections.abc import Callable
from typing import Annotated

import geobeta as gb
from geobeta_form.form import form

_TOLERANCE = 1e-3


@gb.method()
def inverse_form(
    problem: gb.Problem,
    *,
    solve_for: Annotated[str, gb.Input(meaning='a constant, or the key of a number: "R.mean", "model.H"')],
    beta: Annotated[float, gb.Input(lower=-30, upper=30, meaning="the target")],
    between: Annotated[
        tuple[float, float] | None, gb.Input(meaning="where to look; by default outwards from the present value")
    ] = None,
) -> gb.Result:
    """Inverse FORM: the value of one input that gives a target beta, as ``solution``, with FORM's result there."""
    from scipy.optimize import brentq

    numbers = {key.removeprefix("variables."): value for key, value in problem.numbers.items()}
    key = solve_for.removeprefix("variables.")
    if key not in numbers:
        close = [name for name in numbers if name.startswith(f"{key}.") or name.endswith(f".{key}")] or list(numbers)
        raise gb.InputError(f"is {solve_for!r}, but must name a number, such as {', '.join(close[:20])}", "solve_for")
    tried: dict[float, gb.Result | None] = {}

    def excess(value: float) -> float:
        if value not in tried:
            try:
                changed = problem.replace({key: value})
                found = form(changed)
                tried[value] = found.replace(warnings=(*changed.warnings, *found.warnings))
            except gb.InputError:
                tried[value] = None
        result = tried[value]
        return result.beta - beta if result and result.status == "ok" else math.nan

    ends = between or _bracket(excess, numbers[key])
    try:
        value = brentq(excess, *ends, xtol=1e-300, rtol=1e-10, maxiter=60, disp=False)
    except ValueError:
        value = math.nan
    evaluations = sum(result.evaluations for result in tried.values() if result)
    if math.isnan(value) or not abs(excess(value)) < _TOLERANCE:
        betas = [result.beta for result in tried.values() if result and result.status == "ok"]
        seen = f"beta ran from {min(betas):.4g} to {max(betas):.4g}" if betas else "FORM gave no answer"
        where = f"between {min(tried):.4g} and {max(tried):.4g}"
        message = f"no value of {key} gives beta {beta:g}: {where}, {seen}. Set between, or change the target."
        return gb.Result(status="failed", message=message, evaluations=evaluations)
    result = tried[value]
    assert result is not None
    message = f"{key} = {value:.6g} gives beta {beta:g} by FORM."
    return result.replace(solution={key: value}, message=message, evaluations=evaluations)


def _bracket(excess: Callable[[float], float], start: float) -> tuple[float, float]:
    """Step outwards, first the way that nears the target. A step into invalid input is cut back."""
    first = 0.05 * (abs(start) or 1.0)
    nears = abs(excess(start + first)) < abs(excess(start))
    for step in (first, -first) if nears else (-first, first):
        here = start
        for _ in range(25):
            value = excess(here + step)
            if value * excess(here) <= 0:
                return here, here + step
            if math.isnan(value) and not math.isnan(excess(here)):
                step /= 3
            else:
                here, step = here + step, step * 2
    return start, start + first
