"""Whether the tests notice a wrong formula: `make breaks`, or `make breaks ONLY="fem slope"`.

Each break in tests/breaks.toml is made alone, in a temporary copy of the tree, and some quick test of its plugin must
then fail. The tests that failed must pass again once the formulas are whole.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import breaks

COPIED = ("core", "plugins", "tests", "docs", "README.md", "pyproject.toml", "registry.toml")
NONE_SELECTED = 5


def first_failure(tree, *selection):
    """The test that fails first in that copy, or None."""
    # As workers of one run, all share a cache of compiled programs. A broken formula gives another program and key.
    shared = {"PYTEST_XDIST_WORKER": "breaks", "PYTHONPATH": f"{tree / 'core'}{os.pathsep}{tree / 'plugins'}"}
    command = [sys.executable, "-B", "-m", "pytest", "-qx", "--tb=no", f"--basetemp={tree / 'base'}", *selection]
    run = subprocess.run(command, cwd=tree, env=os.environ | shared, capture_output=True, text=True, timeout=1800)
    if run.returncode in (0, NONE_SELECTED):
        return None
    if run.returncode != 1:
        sys.exit(f"The tests could not be run:\n{run.stdout}{run.stderr}")
    return re.search(r"^(?:FAILED|ERROR) ([^\s\[]+(?:\[.*?\])?)(?: - |$)", run.stdout, re.MULTILINE)[1]


def caught_by(tree, item):
    path = tree / item.path
    whole, files = path.read_text("utf-8"), breaks.tests_of(item.plugin)
    path.write_text(whole.replace(item.text, item.replacement), "utf-8")
    try:
        return first_failure(tree, *files, "-k", item.likely) or first_failure(tree, *files)
    finally:
        path.write_text(whole, "utf-8")


def copy(tree):
    for name in COPIED:
        (shutil.copytree if (breaks.ROOT / name).is_dir() else shutil.copy)(breaks.ROOT / name, tree / name)


def main(*plugins):
    if unknown := set(plugins) - set(breaks.PLUGINS):
        sys.exit(f"There is no plugin {min(unknown)}; choose among {', '.join(breaks.PLUGINS)}.")
    chosen = [item for item in breaks.BREAKS if item.plugin in (plugins or breaks.PLUGINS)]
    if lost := [str(item) for item in chosen if not item.applies]:
        sys.exit("These texts are not there exactly once; update tests/breaks.toml:\n" + "\n".join(lost))
    with tempfile.TemporaryDirectory() as name:
        tree, failed = Path(name), []
        copy(tree)
        for item in chosen:
            failed.append(caught_by(tree, item))
            print(f"{item}\n    {failed[-1] or 'SURVIVES'}", flush=True)
        if any(failed) and (test := first_failure(tree, *sorted(set(failed) - {None}))):
            sys.exit(f"{test} fails without any break, so it shows nothing; mend it first.")
    print(f"\n{failed.count(None)} of {len(chosen)} breaks survive.")
    return int(None in failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
