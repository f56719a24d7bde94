"""``geobeta design``."""

import argparse
import math
from typing import Any

from geobeta import text
from geobeta.cli import output, studies
from geobeta.designing import Design


def design(args: argparse.Namespace) -> int:
    study = studies.load_study(args)
    table = study.design(args.optimizer, seed=args.seed)
    designs: Any = table.cases
    if args.json:
        output.show_json(table.to_dict())
    elif study.sweep:
        output.show(text.cell(table.title), text.grid(table._shown(None), None))
    else:
        output.show(text.cell(table.title), *_account(designs[0]))
    studies.report_trouble(table, by_method=True)
    return int(any(result.status == "failed" for result in table))


def _account(design: Design) -> list[str]:
    if design.status == "failed":
        return ["No feasible design. The constraints at the closest one:", text.grid(design.constraints, None)]
    chosen = text.grid([{"design variable": name, "value": value} for name, value in design.values.items()], None)
    steps = [value for value in design.history if not math.isnan(value)]
    effort = (
        f"{design.optimizer} took {len(design.history)} iterations, {design.evaluations:,} designs and "
        f"{design.seconds:.1f} s. The objective on the way: "
        + ", ".join(dict.fromkeys(f"{value:.5g}" for value in [*steps[:: len(steps) // 8 + 1], design.objective]))
    )
    return [
        f"Objective: {design.objective:.6g}",
        chosen,
        text.grid(design.constraints, None),
        text.paragraph(f"Active: {'; '.join(design.active) or 'nothing'}", "  "),
        text.grid([result._row() for result in design.results], None),
        text.paragraph(effort),
    ]
