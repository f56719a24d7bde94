"""``geobeta experiments``."""

import argparse
from pathlib import Path

from geobeta.base.errors import InputError, naming
from geobeta.cli import output
from geobeta.cli.arguments import settings
from geobeta.files.text import write_text
from geobeta.reading.variables import check_name
from geobeta.studies.study_file import load_variables
from geobeta.surrogates.experiments import experiments


def main(args: argparse.Namespace) -> int:
    check_name(args.response, "--response")
    problem = load_variables(args.study, settings(args.set))
    if args.response in problem.names:
        raise InputError("is also a variable; choose another name", "--response")
    with naming(args.study):
        columns = experiments(problem, args.plan, m=args.m, runs=args.runs, seed=args.seed or 0)
    lines = [
        [*columns, args.response],
        *([*(f"{value:.6g}" for value in row), ""] for row in zip(*columns.values(), strict=True)),
    ]
    table = "".join(",".join(line) + "\n" for line in lines)
    if args.save:
        if Path(args.save).exists():
            raise InputError(
                "exists, and may hold results, so it is not overwritten; choose another name", file=args.save
            )
        write_text(Path(args.save), "\ufeff" * (not table.isascii()) + table)
    if args.json:
        output.show_json({"plan": args.plan, "runs": {name: column.tolist() for name, column in columns.items()}})
    elif not args.save:
        print(table, end="")
    return 0
