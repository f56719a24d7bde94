"""Speed and memory beside peers: `make bench`, or `make bench ONLY=reliability`.

Each suite runs in a process of its own, so that a first call really compiles.
"""

import os
import subprocess
import sys
from pathlib import Path

suites = sys.argv[1:] or sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
print("| Work | geobeta, first call | geobeta, warm | Peer | Ratio | Target |\n" + "|---" * 6 + "|", flush=True)
scripts = [Path(__file__).with_name(f"bench_{suite}.py") for suite in suites]
sys.exit(
    max(subprocess.run([sys.executable, path], env=os.environ | {"GEOBETA_CACHE": ""}).returncode for path in scripts)
)
