"""``geobeta fit``."""

import argparse
from typing import Any

from geobeta.base import InputError
from geobeta.cli import output
from geobeta.cli.study_answers import settings
from geobeta.reports import blocks, output_folder
from geobeta.surrogates import fitting


def main(args: argparse.Namespace) -> int:
    options: dict[str, Any] = settings(args.set) | ({} if args.seed is None else {"seed": args.seed})
    if taken := options.keys() & {"table", "response", "surrogate", "inputs", "decimal", "encoding", "sheet", "throw"}:
        raise InputError(f"is for the surrogate's options, and {min(taken)} is none of them", "--set")
    inputs = None if args.inputs is None else [name.strip() for name in args.inputs.split(",") if name.strip()]
    options |= {"inputs": inputs, "decimal": args.decimal, "encoding": args.encoding, "sheet": args.sheet}
    files = output_folder.Folder(args.out, "fit", [args.table]) if args.out else None
    found = fitting.fit(args.table, args.response, args.surrogate, throw=False, **options)
    if args.json:
        output.show_json(found.to_dict())
    else:
        output.show(*map(str, blocks.of_fit(found)))
    for warning in found.warnings:
        output.warn(warning)
    if args.save:
        found.save(args.save)
    if files:
        from geobeta.reports import html_report

        output.wrote(html_report.write_fit(files, found, args.table))
    return 0
