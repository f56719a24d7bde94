"""``geobeta experiments``."""

import argparse
from pathlib import Path

from geobeta.base import InputError, naming
from geobeta.cli import output
from geobeta.cli.study_answers import settings
from geobeta.files import write_text
from geobeta.reading import check_name
from geobeta.studies import load_variables
from geobeta.surrogates import experiments


def main(args: argparse.Namespace) -> int:
    check_name(args.response, "--response")
    problem = load_variables(args.study, settings(args.set))
    if args.response in problem.names:
        raise InputError("is also a variable; choose another name", "--response")
    with naming(args.study):
        columns = experiments(problem, args.plan, m=args.m, runs=args.runs, seed=args.seed or 0)
    runs = [[*(f"{value:.6g}" for value in row), ""] for row in zip(*columns.values(), strict=True)]
    lines = [[*columns, args.response], *runs]
    table = "".join(",".join(line) + "\n" for line in lines)
    if args.save:
        if Path(args.save).exists():
            message = "exists, and may hold results, so it is not overwritten; choose another name"
            raise InputError(message, file=args.save)
        write_text(Path(args.save), "\ufeff" * (not table.isascii()) + table)
    if args.json:
        output.show_json({"plan": args.plan, "runs": {name: column.tolist() for name, column in columns.items()}})
    elif not args.save:
        print(table, end="")
    return 0
