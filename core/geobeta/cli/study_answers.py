"""What the commands that analyse a study share: reading it, and showing and saving the answer."""

import argparse
import tomllib
from collections.abc import Callable, Iterable, Iterator

from geobeta.base import InputError, display, progress, shown
from geobeta.cli import output
from geobeta.reports import blocks, output_folder
from geobeta.reports.blocks import Block
from geobeta.results import Table
from geobeta.studies import Study, load

_MOST_WARNINGS = 20


def answered(args: argparse.Namespace, answer: Callable[[Study], Table]) -> list[bool]:
    """Answer a study, show and save that, and say of each result whether it failed."""
    with progress(None, "reading"):
        study = load(args.study, settings(args.set), trust=args.trust)
    files = output_folder.Folder(args.out, args.command, [args.study]) if args.out else None
    table = answer(study)
    if args.json:
        output.show_json(table.to_dict())
    else:
        parts = _whole(table) if args.command == "run" and len(table.cases) == 1 else blocks.answers(table)
        output.show(display.cell(table.title), *map(str, parts))
    warnings, failures = blocks.troubles(table)
    for warning in warnings[:_MOST_WARNINGS]:
        output.warn(warning)
    if len(warnings) > _MOST_WARNINGS:
        output.warn(f"{len(warnings) - _MOST_WARNINGS} more warnings; --json gives all")
    for failure in failures[:_MOST_WARNINGS]:
        output.error(failure)
    if files:
        from geobeta.reports import html_report  # here, since matplotlib is slow to import

        output.wrote(html_report.write_table(files, table))
    return [result.status == "failed" for result in table]


def _whole(table: Table) -> Iterator[Block]:
    (case,) = table.cases
    yield from blocks.variables(case)
    yield from blocks.outputs(case)
    yield from blocks.answers(table)
    yield from blocks.reasons(case)


def settings(given: Iterable[str]) -> dict[str, object]:
    """Those of --set. A value is TOML if it can be, and otherwise text, so that no name or expression needs quotes."""
    found = {}
    for written in given:
        key, equals, value = (part.strip() for part in written.partition("="))
        if not (key and equals and value):
            raise InputError(f"{shown(written)} must read KEY=VALUE, such as variables.c.mean=12", "--set")
        try:
            found[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            found[key] = value
    return found
