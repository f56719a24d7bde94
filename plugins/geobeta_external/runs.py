"""The life of one run: looked up in the store, or else done in a folder of its own and then stored."""

import contextlib
import hashlib
import json
import math
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import geobeta as gb

LOG = "geobeta.log"
FAULTS = ("ran past its time limit", "ended with an error", "gave no number where one was expected")


class RunFailed(Exception):
    """``fault`` is a place in FAULTS."""

    def __init__(self, fault: int, detail: str = "") -> None:
        super().__init__(fault, detail)
        self.fault, self.detail = fault, detail


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:24]


class Stored:
    """A model's function. ``store`` is this program's own: another version of the program has another.

    A result is one small file, renamed into place, so that any number of workers can share a store and a kill at any
    moment loses only the runs in progress.
    """

    def __init__(self, run: Callable[[Mapping[str, float], Path], dict[str, float]], store: Path, keep: bool) -> None:
        self.run, self.store, self.keep = run, store, keep
        self.outputs: list[str] = []
        self.failed: dict[str, RunFailed] = {}

    def __call__(self, /, **inputs: Any) -> dict[str, float]:
        values = {name: float(value) for name, value in sorted(inputs.items())}
        key = digest(json.dumps(values).encode())
        outputs = self._stored(key) or ({} if key in self.failed else self._fresh(key, values))
        failure = None if outputs else self.failed[key]
        if failure and not self.outputs:
            raise gb.InputError(
                f"the first run {FAULTS[failure.fault]}{failure.detail}; see {self.store / 'failed' / key}", "model"
            )
        self.outputs = self.outputs or list(outputs)
        for fault, words in enumerate(FAULTS):
            gb.require(
                not failure or failure.fault != fault,
                "",
                f"the run {words}, and has no result; see {self.store / 'failed'}",
            )
        return {name: outputs.get(name, math.nan) for name in self.outputs}

    def _stored(self, key: str) -> dict[str, float]:
        try:
            return dict(json.loads((self.store / "results" / f"{key}.json").read_text("utf-8"))["outputs"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _fresh(self, key: str, values: Mapping[str, float]) -> dict[str, float]:
        try:
            for part in ("results", "running"):
                (self.store / part).mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=f"{key}-", dir=self.store / "running"))
        except OSError as error:
            raise gb.InputError(
                f"{self.store} cannot be written ({error.strerror}); choose another", "model.store"
            ) from None
        try:
            outputs = self.run(values, folder)
            if bad := [name for name, value in outputs.items() if not math.isfinite(value)]:
                raise RunFailed(2, f" ({bad[0]} is {outputs[bad[0]]})")
        except RunFailed as failure:
            self.failed[key] = failure
            (folder / "geobeta-inputs.json").write_text(json.dumps(values), "utf-8")
            self._move(folder, "failed", key)
            return {}
        (folder / "geobeta-result.json").write_text(json.dumps({"inputs": values, "outputs": outputs}), "utf-8")
        os.replace(folder / "geobeta-result.json", self.store / "results" / f"{key}.json")
        if self.keep:
            self._move(folder, "kept", key)
        shutil.rmtree(folder, ignore_errors=True)
        return outputs

    def _move(self, folder: Path, part: str, key: str) -> None:
        (self.store / part).mkdir(exist_ok=True)
        shutil.rmtree(self.store / part / key, ignore_errors=True)
        with contextlib.suppress(OSError):
            folder.rename(self.store / part / key)


def start(arguments: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Never through a shell. It leads its own process group, so that its children can be stopped with it."""
    try:
        return subprocess.Popen(arguments, start_new_session=True, **options)
    except OSError as error:
        raise gb.InputError(
            f"{arguments[0]} cannot be started ({error.strerror}); check its path", "model.command"
        ) from None


def stop(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError):
        os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
    process.wait()


@contextlib.contextmanager
def running(arguments: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    process = start(arguments, **options)
    try:
        yield process
    finally:
        stop(process)


def last_line(folder: Path) -> str:
    lines = (folder / LOG).read_text("utf-8", "replace").strip().splitlines() if (folder / LOG).exists() else []
    return f" ({lines[-1][:200]})" if lines else ""


def content(path: Path, key: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise gb.InputError(f"{path} cannot be read ({error.strerror}); check the path", key) from None
