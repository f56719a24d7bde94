"""A function in a Python file as a model."""

import json
import shutil
import subprocess
import sys
import threading
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import geobeta as gb
from geobeta_external import runs
from geobeta_external.options import STORE, Files, Keep, Seconds, Store, Timeout


class _Function:
    """It keeps one process for all its runs, and starts another after a crash or a time limit."""

    def __init__(self, file: Path, name: str, files: tuple[Path, ...], timeout: float) -> None:
        self.file, self.name, self.files, self.timeout = file, name, files, timeout
        self._process: Any = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Function, (self.file, self.name, self.files, self.timeout)

    def _answer(self, seconds: float) -> Any:
        process, late = self._process, threading.Event()

        def expire() -> None:
            late.set()
            runs.stop(process)

        timer, line = threading.Timer(seconds, expire), b""
        timer.daemon = True
        timer.start()
        try:
            line = process.stdout.readline()
        finally:
            timer.cancel()
            if late.is_set() or not line:
                runs.stop(process)
                self._process = None
        if self._process is None:
            raise (
                runs.RunFailed(0, f" of {seconds:g} s")
                if late.is_set()
                else runs.RunFailed(1, ", and its process died")
            )
        return json.loads(line)

    def connect(self) -> dict[str, Any]:
        """Start the process, which tells the function's arguments."""
        arguments = [sys.executable, str(Path(__file__).with_name("serve.py")), str(self.file), self.name]
        self._process = runs.start(
            arguments, cwd=self.file.parent, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        )
        weakref.finalize(self, runs.stop, self._process)
        try:
            about = self._answer(max(self.timeout, 120))
        except runs.RunFailed as failure:
            about = {"error": f"it {runs.FAULTS[failure.fault]}{failure.detail}"}
        if "error" in about:
            raise gb.InputError(
                f"{self.file.name} cannot be loaded: {about['error'].removeprefix('SystemExit: ')}", "model.file"
            )
        return about

    def __call__(self, values: Mapping[str, float], folder: Path) -> dict[str, float]:
        for path in self.files:
            shutil.copy2(path, folder)
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self.connect()
            self._process.stdin.write(json.dumps([str(folder), runs.LOG, values]).encode() + b"\n")
            outputs = self._answer(self.timeout)
        if not outputs:
            raise runs.RunFailed(1, runs.last_line(folder))
        return outputs


@gb.model(adapter=gb.Adapter(makes=True, runs_code=True))
def python(
    file: Annotated[Path, gb.Input(meaning="a Python file")],
    function: Annotated[str, gb.Input(meaning="in it; it returns a dict of outputs, or one number, named result")],
    files: Files = (),
    timeout: Timeout = 3600.0,
    seconds: Seconds = 0.002,
    store: Store = STORE,
    keep: Keep = False,
) -> gb.Model:
    """A Python function as a black box. Each argument is a further key, by default the variable of that name."""
    contents = [runs.content(file, "model.file"), *(runs.content(path, "model.files") for path in files)]
    run = _Function(file, function, files, timeout)
    about, stored = run.connect(), runs.Stored(run, store / runs.digest(function.encode(), *contents), keep)
    takes = dict.fromkeys([*about["inputs"], *about["optional"]], gb.Input())
    adapter = gb.Adapter(takes=takes, defaults=about["optional"])
    return gb.Model("python", stored, adapter=adapter, solver=gb.Solver(seconds=seconds))
