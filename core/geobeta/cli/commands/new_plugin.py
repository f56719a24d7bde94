"""``geobeta new-plugin``."""

import argparse
import sys
from pathlib import Path

from geobeta.authoring import scaffold
from geobeta.cli import output


def main(args: argparse.Namespace) -> int:
    folder = Path(args.name)
    name, files = scaffold.write_plugin(folder, args.kind)
    if args.json:
        output.show_json({"plugin": name, "folder": str(folder), "files": files})
    else:
        steps = [f"{Path(sys.executable).name} -m pip install -e {folder.resolve()}", f"geobeta check-plugin {name}"]
        source = folder / f"geobeta_{name}" / "__init__.py"
        output.show("\n  ".join([f"Wrote the {args.kind} {name} to {source}. Next:", *steps]))
    return 0
