"""What the commands that analyse a study share: reading it, and showing and saving the answer."""

import argparse
from collections.abc import Callable, Iterator

from geobeta.base import display
from geobeta.base.progress_bar import progress
from geobeta.cli import output
from geobeta.cli.arguments import settings
from geobeta.reports import blocks, output_folder
from geobeta.reports.blocks import Block
from geobeta.results.table import Table
from geobeta.studies.study import Study
from geobeta.studies.study_file import load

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
        parts = _whole(table, study) if args.command == "run" and len(table.cases) == 1 else blocks.answers(table)
        output.show(display.cell(table.title), *map(str, parts))
    warnings, failures = blocks.troubles(table)
    for warning in warnings[:_MOST_WARNINGS]:
        output.warn(warning)
    if len(warnings) > _MOST_WARNINGS:
        output.warn(f"{len(warnings) - _MOST_WARNINGS} more warnings; --json gives all")
    for failure in failures[:_MOST_WARNINGS]:
        output.error(failure)
    if files:
        output.wrote(output_folder.write_table(files, table))
    return [result.status == "failed" for result in table]


def _whole(table: Table, study: Study) -> Iterator[Block]:
    (case,) = table.cases
    yield from blocks.variables(case)
    yield from blocks.outputs(case, study.problem.model)
    yield from blocks.answers(table)
    yield from blocks.reasons(case)
