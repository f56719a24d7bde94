"""A problem's inputs at the means, with their units."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from geobeta.expressions import Expression
from geobeta.problem import Problem
from geobeta.reports.account import Block
from geobeta.terms import Term


def values_at(problem: Problem, x: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables and the model's inputs as plain numbers, at the means or at a point."""
    names, inputs = problem._names_and_inputs(x, problem._means.summary)
    return names, jax.tree.map(lambda leaf: leaf.item() if isinstance(leaf, np.generic) else leaf, inputs)


def units(problem: Problem) -> dict[str, str]:
    """A variable has the unit of any input that it stands for alone."""
    terms = (leaf for leaf in jax.tree.leaves(dict(problem._program.layout.inputs)) if isinstance(leaf, Term))
    return {term.expression.text.strip(): term.info.unit for term in terms if term.expression and term.info.unit}


def blocks(problem: Problem) -> Iterator[Block]:
    layout, (names, inputs), known = problem._program.layout, values_at(problem), units(problem)
    fixed = [
        {"variable": name, "written as": term.expression and term.expression.text}
        | {"at the means": float(np.mean(names[name])), "unit": known.get(name, " ")}
        for name, term in {**layout.constants, **layout.derived}.items()
    ]
    yield Block(fixed, heading="Constants and expressions", most=200)
    pairs = [*layout.joint.pairs, *(layout.fields.joint.pairs if layout.fields else ())]
    rows = [
        {"between": f"{a} and {b}", "Pearson correlation": float(term.value(problem._numbers, names, np))}
        for a, b, term in pairs
    ]
    yield Block(rows, heading="Correlations", most=200)
    if model := layout.model:
        lists = {
            name: item
            for name, item in layout.inputs.items()
            if type(item) is tuple and item and hasattr(item[0], "_fields")
        }
        given = [
            row
            for name, item in layout.inputs.items()
            if name not in lists
            for row in _rows(name, item, inputs[name], model.inputs[name].info)
        ]
        yield Block(given, [model.summary], heading=f"The model {model.name}")
        for name, items in lists.items():
            rows = [
                {"": f"{name}[{i}]"} | dict(_cells(*pair))
                for i, pair in enumerate(zip(items, inputs[name], strict=True))
            ]
            yield Block(rows)
    margins = {name: state.margin for name, state in layout.limit_states.items()}
    rows = [
        {
            "limit state": name,
            "fails at or below zero": item.text if isinstance(item, Expression) else "a Python function",
        }
        | {"at the means": problem.margins[name]}
        for name, item in margins.items()
    ]
    systems = [
        f"{name} fails when {item.k} of these do: {', '.join(item.of)}." for name, item in layout.systems.items()
    ]
    yield Block(rows, systems, heading="Limit states")


def _terms(item: Any) -> tuple[str, str, str]:
    """The unit and meaning of a number or a list of them, and the expressions that it comes from."""
    terms = [leaf for leaf in jax.tree.leaves(item) if isinstance(leaf, Term)]
    written = ", ".join(dict.fromkeys(term.expression.text for term in terms if term.expression))
    return (terms[0].info.unit, terms[0].info.meaning, written) if terms else ("", "", "")


def _rows(key: str, item: Any, value: Any, info: Any) -> Iterator[dict[str, Any]]:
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


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    if isinstance(value, float | np.ndarray):
        return f"{np.mean(value):.8g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
