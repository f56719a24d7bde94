"""A function in a Python file as a model."""

import contextlib
import json
import shutil
import subprocess
import sys
import threading
import weakref
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import geobeta as gb
from geobeta_external import processes, runs
from geobeta_external.failures import Fault, RunFailed, last_words
from geobeta_external.options import STORE, Files, Keep, Seconds, Store, Timeout


class _About(NamedTuple):
    """The function's arguments, and the files of the user's own modules that loading it imported."""

    inputs: list[str]
    optional: dict[str, float]
    modules: list[str]


class _Function:
    """It keeps one process for all its runs, and starts another after a crash or a time limit."""

    def __init__(self, file: Path, name: str, files: tuple[Path, ...], timeout: float) -> None:
        self.file, self.name, self.files, self.timeout = file, name, files, timeout
        self._process: processes.Process | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        return _Function, (self.file, self.name, self.files, self.timeout)

    def _ask(self, request: bytes, seconds: float) -> dict[str, Any]:
        process, late = self._process, threading.Event()
        assert process and process.stdin and process.stdout

        def expire() -> None:
            late.set()
            processes.stop(process)

        timer, line = threading.Timer(seconds, expire), b""
        timer.daemon = True
        timer.start()
        try:
            with contextlib.suppress(BrokenPipeError):
                process.stdin.write(request)
            line = process.stdout.readline()
        finally:
            timer.cancel()
            if late.is_set() or not line:
                self._disconnect()
        if late.is_set():
            raise RunFailed(Fault.LATE, f" of {seconds:g} s")
        if not line:
            raise RunFailed(Fault.ERROR, ", and its process died")
        return json.loads(line)

    def _disconnect(self) -> None:
        if self._process:
            processes.stop(self._process)
        self._process = None

    def _connect(self) -> _About:
        arguments = [sys.executable, str(Path(__file__).with_name("serve.py")), str(self.file), self.name]
        self._process = processes.start(arguments, self.file.parent, subprocess.PIPE, subprocess.PIPE)
        weakref.finalize(self, processes.stop, self._process)
        about = self._ask(b"", max(self.timeout, 120))
        if "error" in about:
            self._disconnect()
            raise RunFailed(Fault.ERROR, f" ({about['error'].removeprefix('SystemExit: ')})")
        return _About(**about)

    def about(self) -> _About:
        try:
            return self._connect()
        except RunFailed as failure:
            raise gb.InputError(f"{self.file.name} cannot be loaded: it {failure}", "model.file") from None

    def __call__(self, values: runs.Values, folder: Path) -> runs.Answer:
        for path in self.files:
            shutil.copy2(path, folder)
        try:
            with self._lock:
                if self._process is None or self._process.poll() is not None:
                    self._disconnect()
                    self._connect()
                outputs = self._ask(json.dumps([str(folder), runs.LOG, values]).encode() + b"\n", self.timeout)
            if not outputs:
                raise RunFailed(Fault.ERROR)
        except RunFailed as failure:
            raise RunFailed(failure.fault, failure.detail + last_words(folder / runs.LOG, lines=2)) from None
        return runs.Answer(outputs)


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
    about = run.about()
    contents += [runs.content(Path(module), "model.file") for module in about.modules]
    stored = runs.Stored(run, store / runs.digest(function.encode(), *contents), keep)
    adapter = gb.Adapter(takes=dict.fromkeys([*about.inputs, *about.optional], gb.Input()), defaults=about.optional)
    return gb.Model("python", stored, adapter=adapter, solver=gb.Solver(seconds=seconds))
