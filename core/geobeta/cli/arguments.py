"""The command line's grammar. It imports nothing heavy, so that help is instant."""

import argparse

import geobeta


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="geobeta",
        description="Geotechnical reliability: how likely is this slope or wall to fail, and why?",
        epilog="To start: geobeta example anchored_wall > wall.toml, then geobeta run wall.toml. "
        "Exit status: 0 answered, 1 some result failed, 2 bad input.",
    )
    top.add_argument("--version", action="version", version=f"geobeta {geobeta.__version__}")
    _shared(top, top_level=True)
    commands = top.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        _shared(sub, top_level=False)
        return sub

    run = command("run", "give the outputs at the means, then beta and Pf for each limit state")
    _study(run)
    run.add_argument("--method", help="reliability method, in place of the study's")

    compare = command("compare", "analyse one study by several methods, side by side")
    _study(compare)
    compare.add_argument("--methods", "--method", metavar="A,B", help="by default all that need no options")

    design = command("design", "find the cheapest design that meets the targets")
    _study(design)
    design.add_argument("--optimizer", help="in place of the study's")

    command("reproduce", "set a paper's published numbers beside those computed now").add_argument(
        "paper", nargs="?", metavar="PAPER", help="all papers if left out"
    )
    command("example", "list the bundled studies, or print one to start from").add_argument(
        "name", nargs="?", metavar="NAME"
    )
    command("plugins", "list the plugins, or describe a plugin, model, method or distribution").add_argument(
        "name", nargs="?", metavar="NAME"
    )
    new = command("new-plugin", "write an installable plugin that works, to start from")
    new.add_argument("name", metavar="NAME", help="the folder to make, which also names the plugin")
    new.add_argument("--kind", choices=("model", "distribution", "method", "optimizer"), default="model")
    command("check-plugin", "test a plugin against the contract").add_argument(
        "name", metavar="NAME", help="an installed plugin, or a plugin's file or folder"
    )
    return top


def _shared(target: argparse.ArgumentParser, top_level: bool) -> None:
    """Options that may stand before or after the command. There, a default would overwrite what came before."""
    default = False if top_level else argparse.SUPPRESS
    target.add_argument("--json", action="store_true", default=default, help="print JSON")
    target.add_argument(
        "--plugin",
        action="append",
        dest="plugins_before" if top_level else "plugins_after",
        default=[],
        metavar="FILE",
        help="load a Python file as a plugin; may be repeated",
    )
    target.add_argument("--debug", action="store_true", default=default, help="show the traceback of an error")


def _study(target: argparse.ArgumentParser) -> None:
    target.add_argument("study", metavar="STUDY", help="a study file in TOML")
    target.add_argument("--seed", type=int, help="seed of the random numbers, in place of the study's")
    target.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change an entry of the study (variables.c.mean=12), or fix a variable (c=12); may be repeated",
    )
