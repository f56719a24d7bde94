"""The life of one run: looked up in the store, or else done in a folder of its own and then stored."""

import contextlib
import hashlib
import json
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import geobeta as gb
from geobeta_external.failures import Fault, ProgramDown, RunFailed, Suspicion

LOG = "geobeta.log"

Values = Mapping[str, float]


class Answer(NamedTuple):
    """``doubts`` are warnings by output. ``makeshifts`` are the outputs that were read from a second-best line."""

    outputs: Values
    doubts: Mapping[str, str] = {}
    makeshifts: tuple[str, ...] = ()


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:24]


class Stored:
    """A model's function. ``store`` is this program's own: another version of the program has another.

    A result is one small file, renamed into place, so that any number of workers can share a store and a kill at any
    moment loses only the runs in progress. The first run, at the means, sets the outputs that all others must give.
    """

    def __init__(self, run: Callable[[Values, Path], Answer], store: Path, keep: bool) -> None:
        self.run, self.store, self.keep = run, store, keep
        self._first: Answer | None = None
        self._last_good: Values = {}
        self._failed: dict[str, RunFailed] = {}
        self._suspicion = Suspicion()

    def __call__(self, /, **inputs: float) -> dict[str, float]:
        values = {name: float(value) for name, value in sorted(inputs.items())}
        found = self._stored(_key(values)) or self._failed.get(_key(values)) or self._fresh(values)
        if isinstance(found, Answer):
            self._first, self._last_good = self._first or found, values
        elif self._first is None:
            raise gb.InputError(f"the first run {found}; see {self._folder('failed', values)}", "model")
        for fault in Fault:
            holds = isinstance(found, Answer) or found.fault is not fault
            gb.require(holds, "", f"the run {fault.value}, and has no result; see {self.store / 'failed'}")
        for name, doubt in self._first.doubts.items():
            gb.caution(False, f"outputs.{name}", doubt)
        outputs = found.outputs if isinstance(found, Answer) else {}
        return {name: outputs.get(name, math.nan) for name in self._first.outputs}

    def _folder(self, part: str, values: Values) -> Path:
        return self.store / part / _key(values)

    def _stored(self, key: str) -> Answer | None:
        try:
            data = json.loads((self.store / "results" / f"{key}.json").read_text("utf-8"))
            outputs = {name: float(value) for name, value in data["outputs"].items()}
            return Answer(outputs, dict(data.get("doubts", {})), tuple(data.get("makeshifts", ()))) if outputs else None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def _fresh(self, values: Values) -> Answer | RunFailed:
        """A failure counts against the point only if it is the point's own, and not the program's or the machine's."""
        found = self._attempt(values)
        if isinstance(found, Answer):
            self._suspicion.note_success()
        elif self._first and self._suspicion.is_raised_by(failure := found):
            if failure.fault is not Fault.LATE and isinstance(found := self._attempt(values), Answer):
                self._suspicion.note_recovery(failure)
                return found
            self._check_program()
        if isinstance(found, RunFailed):
            self._failed[_key(values)] = found
        return found

    def _check_program(self) -> None:
        """Repeat a run that has succeeded before."""
        for _ in range(2):
            if isinstance(found := self._attempt(self._last_good), Answer):
                return
        self._failed, self._suspicion = {}, Suspicion()
        raise ProgramDown(
            f"model: the program has stopped working: even a run that succeeded before now {found}. Mend that and run "
            f"again; the finished runs are kept. See {self._folder('failed', self._last_good)}"
        )

    def _attempt(self, values: Values) -> Answer | RunFailed:
        try:
            for part in ("results", "running"):
                (self.store / part).mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=f"{_key(values)}-", dir=self.store / "running"))
        except OSError as error:
            message = f"{self.store} cannot be written ({error.strerror}); choose another"
            raise gb.InputError(message, "model.store") from None
        try:
            answer = self._complete(self.run(values, folder))
            (folder / "geobeta-result.json").write_text(json.dumps({"inputs": values, **answer._asdict()}), "utf-8")
            os.replace(folder / "geobeta-result.json", self.store / "results" / f"{_key(values)}.json")
            if self.keep:
                _move(folder, self._folder("kept", values))
            return answer
        except RunFailed as failure:
            (folder / "geobeta-inputs.json").write_text(json.dumps(values), "utf-8")
            _move(folder, self._folder("failed", values))
            return failure.with_traceback(None)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _complete(self, answer: Answer) -> Answer:
        first = self._first or answer
        for name in first.outputs:
            if name not in answer.outputs or (name in answer.makeshifts and name not in first.makeshifts):
                raise RunFailed(Fault.NO_NUMBER, f" ({name} is missing)")
            if not math.isfinite(answer.outputs[name]):
                raise RunFailed(Fault.NO_NUMBER, f" ({name} is {answer.outputs[name]})")
        return answer


def _key(values: Values) -> str:
    return digest(json.dumps(values).encode())


def _move(folder: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    shutil.rmtree(target, ignore_errors=True)
    with contextlib.suppress(OSError):
        folder.rename(target)


def content(path: Path, key: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise gb.InputError(f"{path} cannot be read ({error.strerror}); check the path", key) from None
