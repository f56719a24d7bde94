"""``geobeta example``."""

import argparse

from geobeta.base import display
from geobeta.cli import output
from geobeta.contract import registry


def main(args: argparse.Namespace) -> int:
    plugins = registry.current()
    if args.name is None:
        rows = [{"example": name, "title": item.summary} for name, item in plugins.all("example").items()]
        if args.json:
            output.show_json({"examples": rows})
        else:
            output.show(display.grid(rows, None), "To start from one: geobeta example NAME > study.toml")
    elif args.json:
        output.show_json({"example": args.name, "text": plugins.get("example", args.name).text})
    else:
        print(plugins.get("example", args.name).text, end="")
    return 0
