"""Speed and memory beside peers: `make bench`, or `make bench ONLY=reliability`.

Each suite runs in a process of its own, without geobeta's cache on disk.
"""

import os
import subprocess
import sys
from pathlib import Path

from timing import NOTE, line


def head(*titles):
    print(line("Work", "geobeta, first call", "geobeta, warm", *titles), flush=True)
    print("|---" * (3 + len(titles)) + "|", flush=True)


suites = sys.argv[1:] or sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
environment = os.environ | {"GEOBETA_CACHE": ""}
notes, failed = [], False
head("Peer", "Peer's time", "Ratio, first call", "Ratio, warm")
for suite in suites:
    command = [sys.executable, Path(__file__).with_name(f"bench_{suite}.py")]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        for text in process.stdout:
            if text.startswith(NOTE):
                notes.append(text.removeprefix(NOTE))
            else:
                print(text, end="", flush=True)
    failed |= process.returncode != 0
if notes:
    print()
    head("Figure")
    print(*notes, sep="", end="")
sys.exit(failed)
