"""Results go to standard output; warnings and errors to standard error."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

from geobeta.base import display


def show(*blocks: str) -> None:
    print("\n\n".join(block for block in blocks if block), flush=True)


def show_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), flush=True)


def wrote(paths: Sequence[Path]) -> None:
    print(f"wrote {display.cell(', '.join(map(str, paths)))}", file=sys.stderr)


def warn(message: str) -> None:
    print(f"warning: {display.cell(message)}", file=sys.stderr)


def error(message: str) -> None:
    print(f"geobeta: error: {display.cell(message)}", file=sys.stderr)
