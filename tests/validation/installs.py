"""geobeta installed as a stranger would: `make installs`, or `make installs PYTHONS="python3.11 python3.13"`.

Each Python gets two clean environments outside the checkout, one from a wheel and one from the last commit's git URL.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def check(python, source, folder, every_example):
    def run(*command, status=0):
        done = subprocess.run(
            command, cwd=folder, env=CLEAN | {"GEOBETA_CACHE": str(folder / "cache")}, capture_output=True, text=True
        )
        if done.returncode != status:
            sys.exit(f"{' '.join(map(str, command))} ended with {done.returncode}:\n{done.stderr[-3000:]}")
        return done.stdout + done.stderr * bool(status)

    folder.mkdir()
    run(python, "-m", "venv", "env")
    own, geobeta = folder / "env/bin/python", folder / "env/bin/geobeta"
    run(own, "-m", "pip", "install", "-q", source)
    assert list(folder.glob("env/lib/*/site-packages/geobeta/py.typed"))
    names = [row["example"] for row in json.loads(run(geobeta, "example", "--json"))["examples"]]
    for name in names if every_example else ["anchored_wall", "slope_fe"]:
        text = run(geobeta, "example", name)
        (folder / "study.toml").write_text(text, "utf-8")
        command = "design" if "[design]" in text else "run"
        run(geobeta, command, "study.toml", "--out", name)
        assert "<img" in (folder / name / f"{command}.html").read_text("utf-8"), name
    assert "matches" in run(geobeta, "reproduce", "khalkhali-2018")
    assert "pip install" in run(geobeta, "run", "study.toml", "--scheduler", "127.0.0.1:1", status=2)
    run(geobeta, "new-plugin", "mine")
    run(own, "-m", "pip", "install", "-q", "./mine")
    run(geobeta, "check-plugin", "mine")
    print(f"{python}, from {'a wheel' if every_example else 'a git URL'}: works", flush=True)
    shutil.rmtree(folder)


for python in sys.argv[1:]:
    if not shutil.which(python):
        sys.exit(f"{python} is not on the PATH; name those that are with PYTHONS=...")
with tempfile.TemporaryDirectory() as name:
    subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", name, ROOT], check=True)
    (wheel,) = Path(name).glob("*.whl")
    for index, python in enumerate(sys.argv[1:]):
        check(python, wheel, Path(name, f"wheel{index}"), True)
        check(python, f"git+{ROOT.as_uri()}", Path(name, f"git{index}"), False)
