"""``geobeta reproduce``."""

import argparse
import dataclasses
import itertools

from geobeta.base import freeze, plain, setting, with_progress
from geobeta.cli import output
from geobeta.contract import Paper, Registry, Row, registry
from geobeta.reports import blocks, output_folder
from geobeta.results import provenance


def main(args: argparse.Namespace) -> int:
    plugins, bundled_only = registry.current(), Registry(outside=False)
    papers = [plugins.get("paper", args.paper)] if args.paper else list(plugins.all("paper").values())
    files = output_folder.Folder(args.out, "reproduce") if args.out else None
    found: dict[Paper, list[Row]] = {paper: [] for paper in papers}
    for paper, own in found.items():
        # A bundled paper is recomputed by bundled models and methods, whatever has taken their names.
        is_bundled = paper in bundled_only.all("paper").values()
        with setting(registry.active, bundled_only if is_bundled else plugins):
            computed = itertools.chain(paper.function(), paper.full() if args.full and paper.full else ())
            own += with_progress(computed, None, paper.name)
        if not args.json:
            output.show(*map(str, blocks.of_paper(paper, own)), " ")
    rows = plain(freeze([{"paper": paper.name, **dataclasses.asdict(row)} for paper in papers for row in found[paper]]))
    data = {"format": provenance.FORMAT, "rows": rows, "versions": provenance.versions()}
    if args.json:
        output.show_json(data)
    if files:
        from geobeta.reports import html_report

        output.wrote(files.write(data, rows, "Published results, recomputed", html_report.of_papers(found)))
    return 0
