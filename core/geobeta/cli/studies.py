"""The commands that analyse a study."""

import argparse
import tomllib
from collections.abc import Callable, Iterator
from typing import Any

from geobeta import text
from geobeta.cli import output
from geobeta.errors import InputError, shown
from geobeta.progressbar import progress
from geobeta.reports import account, folder
from geobeta.reports.account import Block
from geobeta.study import Study, load
from geobeta.tables import Table

_MOST_WARNINGS = 20


def run(args: argparse.Namespace) -> int:
    return int(any(_failures(args, lambda study: study.run(args.method, seed=args.seed))))


def compare(args: argparse.Namespace) -> int:
    methods = None if args.methods is None else args.methods.replace(",", " ").split()
    return int(all(_failures(args, lambda study: study.compare(methods, seed=args.seed))))


def design(args: argparse.Namespace) -> int:
    return int(any(_failures(args, lambda study: study.design(args.optimizer, seed=args.seed))))


def _failures(args: argparse.Namespace, answer: Callable[[Study], Table]) -> list[bool]:
    """Answer a study, show and save that, and say of each result whether it failed."""
    with progress(None, "reading"):
        study = load(args.study, dict(map(setting, args.set)), trust=args.trust)
    files = folder.Folder(args.out, args.command, [args.study]) if args.out else None
    table = answer(study)
    if args.json:
        output.show_json(table.to_dict())
    else:
        blocks = _whole(table, study) if args.command == "run" and len(table.cases) == 1 else account.answers(table)
        output.show(text.cell(table.title), *map(str, blocks))
    warnings, failures = account.troubles(table)
    for warning in warnings[:_MOST_WARNINGS]:
        output.warn(warning)
    if len(warnings) > _MOST_WARNINGS:
        output.warn(f"{len(warnings) - _MOST_WARNINGS} more warnings; --json gives all")
    for failure in failures[:_MOST_WARNINGS]:
        output.error(failure)
    if files:
        output.wrote(folder.write_table(files, table))
    return [result.status == "failed" for result in table]


def _whole(table: Table, study: Study) -> Iterator[Block]:
    (case,) = table.cases
    yield from account.variables(case)
    yield from account.outputs(case, study.problem.model)
    yield from account.answers(table)
    yield from account.reasons(case)


def setting(written: str) -> tuple[str, Any]:
    """The value is TOML if it can be, and otherwise text, so that neither a name nor an expression needs quotes."""
    key, equals, value = (part.strip() for part in written.partition("="))
    if not (key and equals and value):
        raise InputError(f"{shown(written)} must read KEY=VALUE, such as variables.c.mean=12", "--set")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value
