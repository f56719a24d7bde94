"""One set of numbers with its results: a case of a study or a sweep, or a design."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from geobeta.base import display
from geobeta.base.frozen import freeze, plain
from geobeta.contract.method import DEFAULT_METHOD
from geobeta.contract.result import Result, read_result
from geobeta.engine.problem import Problem


@dataclass(frozen=True)
class Case:
    """One set of numbers: its swept ``values``, what the problem gives at the means, and its results.

    A case that was read from a file has no ``problem``.
    """

    values: Mapping[str, Any]
    outputs: Mapping[str, float]
    margins: Mapping[str, float]
    variables: Mapping[str, Mapping[str, Any]]
    data: Mapping[str, Any]
    warnings: tuple[str, ...]
    results: tuple[Result, ...]
    problem: Problem | None = field(default=None, repr=False, compare=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in _saved_fields(type(self))}
        return plain({**self.data, **fields}) | {"results": [result.to_dict() for result in self.results]}


@dataclass(frozen=True, repr=False)
class Design(Case):
    """A Case in which the ``values`` named in ``chosen`` were chosen. ``results`` has FORM's for each target, then
    those of the check.

    If ``status`` is "failed" there is no design: ``constraints`` then describes the ``closest`` that was found.
    """

    status: str
    objective: float | None
    message: str
    constraints: tuple[Mapping[str, Any], ...]
    active: tuple[str, ...]
    closest: Mapping[str, float]
    optimizer: str
    history: tuple[float, ...]
    evaluations: int
    seconds: float
    chosen: tuple[str, ...]

    def __repr__(self) -> str:
        head = display.grid([design_row(self)]) if self.status == "ok" else display.paragraph(self.message)
        return "\n".join([head, display.grid(self.constraints), *(f"warning: {item}" for item in self.warnings)])

    def _repr_html_(self) -> str:
        return display.html_grid([design_row(self)], self.message, self.warnings) + display.html_grid(self.constraints)


def design_row(design: Design) -> dict[str, object]:
    checked = [r.beta for r in design.results if r.method == DEFAULT_METHOD and r.status == "ok"]
    objective = design.objective if design.status == "ok" else "failed"
    return {**design.values, "objective": objective, "least beta by sampling": min(checked, default=None)}


def case_of(problem: Problem, values: Mapping[str, object], results: Sequence[Result]) -> Case:
    at_means = (problem.outputs, problem.margins, freeze(problem.instance.variable_rows()), problem.data)
    return Case(freeze(dict(values)), *at_means, problem.warnings, tuple(results), problem=problem)


def read_case(data: Mapping[str, Any]) -> Case:
    """What ``to_dict`` wrote."""
    kind = Design if "objective" in data else Case
    fields = {name: freeze(data[name]) for name in _saved_fields(kind)}
    rest = freeze({key: value for key, value in data.items() if key not in (*fields, "results")})
    for name in ("outputs", "margins"):
        fields[name] = freeze({key: math.nan if value is None else value for key, value in data[name].items()})
    return kind(**fields, data=rest, results=tuple(map(read_result, data["results"])))


def _saved_fields(kind: type[Case]) -> list[str]:
    return [item.name for item in dataclasses.fields(kind) if item.name not in ("data", "results", "problem")]
