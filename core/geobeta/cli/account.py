"""The text that ``geobeta run`` prints for one case."""

import math
import re
from collections.abc import Iterator
from typing import Any

from geobeta import text
from geobeta.problem import Problem
from geobeta.result import Result
from geobeta.tables import Case


def of_case(case: Case, problem: Problem) -> Iterator[str]:
    yield text.grid([{"variable": name, **row} for name, row in case.variables.items()], 20)
    yield text.grid(list(_outputs(case, problem)), None)
    yield "\n".join(_data(case))
    if not case.results:
        yield text.grid([{"limit state": name, "margin": g} for name, g in case.margins.items()], None)
    yield text.grid([result._row() for result in case.results], None)
    yield "\n".join(_messages(case))
    explained = [result for result in case.results if result.importance]
    for result in sorted(explained, key=lambda result: math.inf if result.beta is None else result.beta)[:3]:
        yield f"What drives {result.limit_state}\n{text.grid(result._drivers(), 10)}"
    for result in case.results:
        yield from _extras(result)


def _outputs(case: Case, problem: Problem) -> Iterator[dict[str, Any]]:
    """With their mean and spread, if a method found them. Numbered outputs share one description."""
    about, described = problem.model.outputs if problem.model else {}, set()
    spreads: Any = next((result.outputs for result in case.results if getattr(result, "outputs", None)), {})
    for name, value in case.outputs.items():
        key = name if name in about else name.rstrip("0123456789").removesuffix("_")
        row = {"output": name, "at the means": value}
        if name in spreads and (spreads[name]["std"] or 0) > 1e-12 * abs(value):
            row |= spreads[name]
        elif spreads:
            row |= {"mean": None, "std": None}
        info = about.get(key)
        yield row | ({"unit": info.unit or " ", "meaning": " " if key in described else info.meaning} if info else {})
        described.add(key)


def _data(case: Case) -> Iterator[str]:
    """A line for each table of plain data, such as a slip surface. Its long arrays are left to --json."""
    for name, item in case.data.items():
        if isinstance(item, dict):
            parts = [f"{key} = {value:.2f}" for key, value in item.items() if isinstance(value, float)]
            if points := item.get("points"):
                parts.insert(0, "from ({:.2f}, {:.2f}) to ({:.2f}, {:.2f})".format(*points[0], *points[-1]))
            yield f"{name} at the means: {', '.join(parts)}"


def _messages(case: Case) -> Iterator[str]:
    """Among many results, those with nothing to tell apart share a line."""
    groups: dict[str, list[str]] = {}
    for result in case.results:
        if result.message and result.status != "failed":
            routine = len(case.results) > 3 and getattr(result, "form_misleads", None) is False
            message = re.sub(r" \(beta [-0-9.]+\)", "", result.message) if routine else result.message
            groups.setdefault(message, []).append(result.limit_state)
    return (text.paragraph(f"{', '.join(names)}: {message}", "  ") for message, names in groups.items())


def _extras(result: Result) -> Iterator[str]:
    name = result.limit_state
    if slopes := getattr(result, "sensitivities", None):
        rows = [{"input": key, "d beta": item["beta"], "d Pf": item["pf"]} for key, item in slopes.items()]
        yield f"Derivatives of {name}\n{text.grid(rows)}"
    if shifts := getattr(result, "shifts", None):
        rows = [
            {"variable": key, "shift in std": step["shift"], "Pf": step["pf"], "change": f"{step['change']:+.1%}"}
            for key, steps in shifts.items()
            for step in steps
        ]
        yield f"Pf of {name} with one variable moved\n{text.grid(rows)}"
    if (index := getattr(result, "beta_moment", result.beta)) != result.beta:
        yield f"Moment index of {name} (mean of g over its std): {index:.4f}"
    if indices := getattr(result, "sobol_indices", None):
        rows = [{"variable": key, **{k: round(v, 4) for k, v in item.items()}} for key, item in indices.items()]
        yield f"Sobol indices, with {name}\n{text.grid(rows)}"
