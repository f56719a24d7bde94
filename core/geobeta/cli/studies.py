"""The commands that analyse a study."""

import argparse
import math
import tomllib
from typing import Any

from geobeta import text
from geobeta.cli import output
from geobeta.errors import InputError, shown
from geobeta.problem import Problem
from geobeta.result import Result
from geobeta.study import Study, load
from geobeta.tables import Case, Table

_MOST_WARNINGS = 20


def run(args: argparse.Namespace) -> int:
    study = _load(args)
    table = study.run(args.method, seed=args.seed)
    if args.json:
        output.show_json(table.to_dict())
    elif study.sweep:
        output.show(text.cell(table.title), text.grid(table._shown(None), None), _notes(table))
    else:
        case = table.cases[0]
        output.show(
            text.cell(table.title), *_at_means(case, study.problem), *_data(case), *_answers(case), _notes(table)
        )
    _report_trouble(table)
    return int(any(result.status == "failed" for result in table))


def compare(args: argparse.Namespace) -> int:
    methods = None if args.methods is None else args.methods.replace(",", " ").split()
    table = _load(args).compare(methods, seed=args.seed)
    if args.json:
        output.show_json(table.to_dict())
    else:
        output.show(text.cell(table.title), text.grid(table._shown(None), None), "Times include compilation.")
    _report_trouble(table, by_method=True)
    return int(all(result.status == "failed" for result in table))


def _load(args: argparse.Namespace) -> Study:
    return load(args.study, dict(map(_setting, args.set)))


def _setting(setting: str) -> tuple[str, Any]:
    """The value is TOML if it can be, and otherwise text, so that neither a name nor an expression needs quotes."""
    key, equals, value = (part.strip() for part in setting.partition("="))
    if not (key and equals and value):
        raise InputError(f"{shown(setting)} must read KEY=VALUE, such as variables.c.mean=12", "--set")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def _at_means(case: Case, problem: Problem) -> list[str]:
    about = problem.model.outputs if problem.model else {}

    def row(name: str, value: float) -> dict[str, Any]:
        info = about.get(name) or about.get(name.rstrip("0123456789").removesuffix("_"))
        return {
            "output": name,
            "at the means": value,
            "unit": info.unit if info else "",
            "meaning": info.meaning if info else "",
        }

    margins = [] if case.results else [{"limit state": name, "margin": g} for name, g in case.margins.items()]
    return [
        text.grid([{"variable": name, **row} for name, row in case.variables.items()], 20),
        text.grid(
            [
                {k: v or " " if isinstance(v, str) else v for k, v in row(*item).items()}
                for item in case.outputs.items()
            ],
            None,
        ),
        text.grid(margins, None),
    ]


def _data(case: Case) -> list[str]:
    """A line for each table of plain data, such as a slip surface. Its long arrays are left to --json."""
    lines = []
    for name, item in case.data.items():
        parts = (
            [f"{key} = {value:.2f}" for key, value in item.items() if isinstance(value, float)]
            if isinstance(item, dict)
            else []
        )
        if isinstance(item, dict) and (points := item.get("points")):
            parts.insert(0, "from ({:.2f}, {:.2f}) to ({:.2f}, {:.2f})".format(*points[0], *points[-1]))
        lines += [f"{name} at the means: {', '.join(parts)}"] if parts else []
    return ["\n".join(lines)]


def _answers(case: Case) -> list[str]:
    blocks = [text.grid([result._row() for result in case.results], None)]
    blocks.append(
        "\n".join(
            text.paragraph(f"{r.limit_state}: {r.message}", "  ")
            for r in case.results
            if r.message and r.status != "failed"
        )
    )
    explained = sorted(
        (result for result in case.results if result.importance),
        key=lambda result: math.inf if result.beta is None else result.beta,
    )
    for result in explained[:3]:
        blocks.append(f"What drives {result.limit_state}\n{text.grid(result._drivers(), 10)}")
    for result in case.results:
        if slopes := getattr(result, "sensitivities", None):
            rows = [{"input": key, "d beta": item["beta"], "d Pf": item["pf"]} for key, item in slopes.items()]
            blocks.append(f"Derivatives of {result.limit_state}\n{text.grid(rows)}")
        if shifts := getattr(result, "shifts", None):
            rows = [
                {"variable": name, "shift in std": step["shift"], "Pf": step["pf"], "change": f"{step['change']:+.1%}"}
                for name, steps in shifts.items()
                for step in steps
            ]
            blocks.append(f"Pf of {result.limit_state} with one variable moved\n{text.grid(rows)}")
        if (index := getattr(result, "beta_moment", result.beta)) != result.beta:
            blocks.append(f"Moment index of {result.limit_state} (mean of g over its std): {index:.4f}")
        if indices := getattr(result, "sobol_indices", None):
            rows = [{"variable": key, **{k: round(v, 4) for k, v in item.items()}} for key, item in indices.items()]
            blocks.append(f"Sobol indices, with {result.limit_state}\n{text.grid(rows)}")
    spreads: Any = next((result.outputs for result in case.results if getattr(result, "outputs", None)), {})
    blocks.append(text.grid([{"spread of": name, **row} for name, row in spreads.items()], None))
    return blocks


def _notes(table: Table) -> str:
    if any(result.approximation and result.status == "ok" for result in table):
        return "(approx.): an approximation that no sampling has checked."
    return ""


def _report_trouble(table: Table, by_method: bool = False) -> None:
    """Each warning once, with where it applies; and every failure."""
    places: dict[str, list[str]] = {}
    for case in table.cases:
        for warning in case.warnings:
            places.setdefault(warning, [])
        for result in case.results:
            for warning in result.warnings:
                if warning not in case.warnings:
                    places.setdefault(warning, []).append(f"{result.method} on " * by_method + _place(case, result))
    for warning, found in list(places.items())[:_MOST_WARNINGS]:
        where = ", ".join(found[:3]) + (f" and {len(found) - 3} more" if len(found) > 3 else "")
        output.warn(f"{where}: {warning}" if where else warning)
    if len(places) > _MOST_WARNINGS:
        output.warn(f"{len(places) - _MOST_WARNINGS} more warnings; --json gives all")
    failures = [(case, result) for case in table.cases for result in case.results if result.status == "failed"]
    for case, result in failures[:_MOST_WARNINGS]:
        output.error(f"{result.method} failed on {_place(case, result)}: {result.message}")


def _place(case: Case, result: Result) -> str:
    values = ", ".join(f"{name} = {text.cell(value)}" for name, value in case.values.items())
    return result.limit_state + (f" ({values})" if values else "")
