"""The commands that analyse a study."""

import argparse
import tomllib
from typing import Any

from geobeta import text
from geobeta.cli import account, output
from geobeta.errors import InputError, shown
from geobeta.result import Result
from geobeta.study import Study, load
from geobeta.tables import Case, Table

_MOST_WARNINGS = 20


def run(args: argparse.Namespace) -> int:
    study = load_study(args)
    table = study.run(args.method, seed=args.seed)
    if args.json:
        output.show_json(table.to_dict())
    elif study.sweep:
        output.show(text.cell(table.title), text.grid(table._shown(None), None), _notes(table))
    else:
        output.show(text.cell(table.title), *account.of_case(table.cases[0], study.problem), _notes(table))
    report_trouble(table)
    return int(any(result.status == "failed" for result in table))


def compare(args: argparse.Namespace) -> int:
    methods = None if args.methods is None else args.methods.replace(",", " ").split()
    table = load_study(args).compare(methods, seed=args.seed)
    if args.json:
        output.show_json(table.to_dict())
    else:
        output.show(text.cell(table.title), text.grid(table._shown(None), None), "Times include compilation.")
    report_trouble(table, by_method=True)
    return int(all(result.status == "failed" for result in table))


def load_study(args: argparse.Namespace) -> Study:
    return load(args.study, dict(map(setting, args.set)), trust=args.trust)


def setting(written: str) -> tuple[str, Any]:
    """The value is TOML if it can be, and otherwise text, so that neither a name nor an expression needs quotes."""
    key, equals, value = (part.strip() for part in written.partition("="))
    if not (key and equals and value):
        raise InputError(f"{shown(written)} must read KEY=VALUE, such as variables.c.mean=12", "--set")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def _notes(table: Table) -> str:
    if any(result.approximation and result.status == "ok" for result in table):
        return "(approx.): an approximation that no sampling has checked."
    return ""


def report_trouble(table: Table, by_method: bool = False) -> None:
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
