"""The commands for work in another program: the runs to do there, and a fit to their results."""

import argparse
from pathlib import Path

from geobeta import fitting, plans
from geobeta.cli import output, studies
from geobeta.errors import InputError, naming
from geobeta.read_variables import check_name
from geobeta.reports import account, folder
from geobeta.study import load_variables
from geobeta.textfiles import write_text


def fit(args: argparse.Namespace) -> int:
    options = dict(map(studies.setting, args.set)) | ({} if args.seed is None else {"seed": args.seed})
    if taken := options.keys() & {"table", "response", "surrogate", "inputs", "decimal", "encoding", "sheet", "throw"}:
        raise InputError(f"is for the surrogate's options, and {min(taken)} is none of them", "--set")
    inputs = None if args.inputs is None else [name.strip() for name in args.inputs.split(",") if name.strip()]
    reading = {"inputs": inputs, "decimal": args.decimal, "encoding": args.encoding, "sheet": args.sheet}
    files = folder.Folder(args.out, "fit", [args.table]) if args.out else None
    found = fitting.fit(args.table, args.response, args.surrogate, throw=False, **reading, **options)
    if args.json:
        output.show_json(found.to_dict())
    else:
        output.show(*map(str, account.of_fit(found)))
    for warning in found.warnings:
        output.warn(warning)
    if args.save:
        found.save(args.save)
    if files:
        output.wrote(folder.write_fit(files, found, args.table))
    return 0


def experiments(args: argparse.Namespace) -> int:
    check_name(args.response, "--response")
    problem = load_variables(args.study, dict(map(studies.setting, args.set)))
    if args.response in problem.names:
        raise InputError("is also a variable; choose another name", "--response")
    with naming(args.study):
        columns = plans.experiments(problem, args.plan, m=args.m, runs=args.runs, seed=args.seed or 0)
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
