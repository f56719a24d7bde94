"""A problem's inputs at the means, with their units."""

from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np

from geobeta.contract import Input
from geobeta.engine import Given, Problem
from geobeta.language import Expression, terms_in
from geobeta.reports.blocks import Block


def values_at(problem: Problem, x: Sequence[float] | None = None) -> Given:
    """The variables and the model's inputs as plain numbers, at the means or at a point."""
    names, inputs = problem.instance.given_at(x)
    return Given(names, jax.tree.map(lambda leaf: leaf.item() if isinstance(leaf, np.generic) else leaf, inputs))


def units(problem: Problem) -> dict[str, str]:
    """A variable has the unit of any input that it stands for alone."""
    terms = terms_in(problem.instance.layout.inputs)
    return {term.expression.text.strip(): term.info.unit for term in terms if term.expression and term.info.unit}


def of_problem(problem: Problem) -> Iterator[Block]:
    layout, (names, inputs), known = problem.instance.layout, values_at(problem), units(problem)
    fixed = [
        {"variable": name, "written as": term.expression and term.expression.text}
        | {"at the means": float(np.mean(names[name])), "unit": known.get(name, " ")}
        for name, term in {**layout.constants, **layout.derived}.items()
    ]
    yield Block(fixed, heading="Constants and expressions", most=200)
    pairs = [pair for joint in layout.joints for pair in joint.pairs]
    numbers = problem.instance.definition.numbers
    rows = [
        {"between": f"{pair.first} and {pair.second}", "Pearson correlation": float(pair.pearson(numbers, names, np))}
        for pair in pairs
    ]
    yield Block(rows, heading="Correlations", most=200)
    if model := layout.model:
        filled = {name: item for name, item in layout.inputs.items() if type(item) is tuple and item}
        lists = {name: items for name, items in filled.items() if hasattr(items[0], "_fields")}
        single = {name: item for name, item in layout.inputs.items() if name not in lists}
        given = [row for k, item in single.items() for row in _rows(k, item, inputs[k], model.inputs[k].info)]
        yield Block(given, [model.summary], heading=f"The model {model.name}")
        for name, items in lists.items():
            rows = [{"": f"{name}[{i}]"} | dict(_cells(item, inputs[name][i])) for i, item in enumerate(items)]
            yield Block(rows)
    margins = {name: state.margin for name, state in layout.limit_states.items()}
    texts = {name: item.text if isinstance(item, Expression) else "a Python function" for name, item in margins.items()}
    at_means = problem.margins.items()
    rows = [{"limit state": name, "fails at or below zero": texts[name], "at the means": g} for name, g in at_means]
    systems = [f"{name} fails when {k} of these do: {', '.join(of)}." for name, (of, k) in layout.systems.items()]
    yield Block(rows, systems, heading="Limit states")


def _terms(item: object) -> tuple[str, str, str]:
    """The unit and meaning of a number or a list of them, and the expressions that it comes from."""
    terms = terms_in(item)
    written = ", ".join(dict.fromkeys(term.expression.text for term in terms if term.expression))
    return (terms[0].info.unit, terms[0].info.meaning, written) if terms else ("", "", "")


def _rows(key: str, item: Any, value: Any, info: Input | None) -> Iterator[dict[str, object]]:
    if hasattr(item, "_fields"):
        for name, inner, number in zip(item._fields, item, value, strict=True):
            yield from _rows(f"{key}.{name}", inner, number, None)
    elif item is not None and item != ():
        unit, meaning, written = _terms(item)
        about = {"unit": unit, "from": written, "meaning": info.meaning if info else meaning}
        yield {"input": key, "at the means": _shown(value), **about}


def _cells(item: Any, value: Any) -> Iterator[tuple[str, str]]:
    for name, inner, number in zip(item._fields, item, value, strict=True):
        if inner is not None:
            unit, _, written = _terms(inner)
            yield name + f" ({unit})" * bool(unit), _shown(number) + f", from {written}" * bool(written)


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    if isinstance(value, float | np.ndarray):
        return f"{np.mean(value):.8g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
