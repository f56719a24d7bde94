"""``geobeta reproduce``."""

import argparse
import dataclasses
import itertools

from geobeta import provenance, registry
from geobeta.cli import output
from geobeta.frozen import freeze, plain
from geobeta.progressbar import progress
from geobeta.records import Paper, Row
from geobeta.reports import account, folder


def reproduce(args: argparse.Namespace) -> int:
    plugins = registry.current()
    papers = [plugins.get("paper", args.paper)] if args.paper else list(plugins.all("paper").values())
    files = folder.Folder(args.out, "reproduce") if args.out else None
    found: dict[Paper, list[Row]] = {paper: [] for paper in papers}
    for paper, own in found.items():
        with progress(None, paper.name) as advance:
            for row in itertools.chain(paper.function(), paper.full() if args.full and paper.full else ()):
                own.append(row)
                advance(1)
        if not args.json:
            output.show(*map(str, account.of_paper(paper, own)), " ")
    rows = plain(freeze([{"paper": paper.name, **dataclasses.asdict(row)} for paper in papers for row in found[paper]]))
    data = {"format": provenance.FORMAT, "rows": rows, "versions": provenance.versions()}
    if args.json:
        output.show_json(data)
    if files:
        from geobeta.reports import contents

        output.wrote(files.write(data, rows, "Published results, recomputed", contents.of_papers(found)))
    return 0
