"""``geobeta reproduce``."""

import argparse
import dataclasses
import itertools
from collections import Counter

from geobeta import registry, text
from geobeta.cli import output
from geobeta.frozen import freeze, plain
from geobeta.progressbar import progress
from geobeta.records import Paper, Row


def reproduce(args: argparse.Namespace) -> int:
    plugins = registry.current()
    papers = [plugins.get("paper", args.paper)] if args.paper else list(plugins.all("paper").values())
    found = []
    for paper in papers:
        rows = []
        with progress(None, paper.name) as advance:
            for row in itertools.chain(paper.function(), paper.full() if args.full and paper.full else ()):
                rows.append(row)
                advance(1)
        found += [{"paper": paper.name, **dataclasses.asdict(row)} for row in rows]
        if not args.json:
            _show(paper, rows)
    if args.json:
        output.show_json({"rows": plain(freeze(found))})
    return 0


def _show(paper: Paper, rows: list[Row]) -> None:
    """Notes are long and often shared, so they go under the table."""
    notes = {note: f"[{i}]" for i, note in enumerate(dict.fromkeys(row.note for row in rows if row.note), start=1)}
    table = [dataclasses.asdict(row) | {"note": notes.get(row.note, " ")} for row in rows]
    counts = ", ".join(f"{status}: {count}" for status, count in Counter(row.status for row in rows).items())
    footnotes = "\n".join(text.paragraph(f"{mark} {note}", "    ") for note, mark in notes.items())
    output.show(text.paragraph(f"{paper.name}: {paper.summary}"), text.grid(table, None), footnotes, counts + "\n")
