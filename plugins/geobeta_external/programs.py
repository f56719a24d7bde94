"""A command as a model: fill in its input, run it, and read its output."""

import codecs
import os
import re
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

import geobeta as gb
from geobeta_external import processes, readings, runs
from geobeta_external.failures import Fault, RunFailed, last_words
from geobeta_external.options import STORE, Files, Keep, Seconds, Store, Timeout
from geobeta_external.readings import Reading

_PLACE = re.compile(r"\{\{\s*([^\W\d]\w*)\s*(?::([-+ ]?[0-9]{0,2}(?:\.[0-9]{1,2})?[eEfFgG]))?\s*\}\}")
_STDOUT = "geobeta.out"
_RULES = b"2"
"""Raise it when outputs come to be read otherwise, so that no stored result is of the old rules."""


def _filled(text: str, values: Mapping[str, float]) -> str:
    return _PLACE.sub(lambda match: format(values[match[1]], match[2] or ""), text)


def _encoding(data: bytes) -> str:
    """Bytes that are not UTF-8 pass through unchanged, so any code page will do."""
    return "utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8"


class _Contents(NamedTuple):
    data: bytes = b""
    written: int | None = None


def _contents(path: Path) -> _Contents:
    return _Contents(path.read_bytes(), path.stat().st_mtime_ns) if path.is_file() else _Contents()


@dataclass(frozen=True)
class _Program:
    arguments: tuple[str, ...]
    template: tuple[str, str, str] | None
    files: tuple[Path, ...]
    outputs: Mapping[str, Reading]
    timeout: float

    def __call__(self, values: runs.Values, folder: Path) -> runs.Answer:
        for path in self.files:
            shutil.copy2(path, folder)
        if self.template:
            name, text, encoding = self.template
            (folder / name).write_bytes(_filled(text, values).encode(encoding, "surrogateescape"))
        paths = {name: folder / (reading.file or _STDOUT) for name, reading in self.outputs.items()}
        before = {path: _contents(path) for path in paths.values()}
        try:
            self._run([_filled(argument, values) for argument in self.arguments], folder)
            found = {name: _read(name, self.outputs[name], path, before[path]) for name, path in paths.items()}
        except RunFailed as failure:
            raise RunFailed(failure.fault, failure.detail + last_words(folder / _STDOUT, folder / runs.LOG)) from None
        return runs.Answer(
            {name: item.value for name, item in found.items()},
            {name: item.doubt for name, item in found.items() if item.doubt},
            tuple(name for name, item in found.items() if item.is_makeshift),
        )

    def _run(self, arguments: list[str], folder: Path) -> None:
        with (
            (folder / _STDOUT).open("wb") as out,
            (folder / runs.LOG).open("wb") as log,
            processes.running(arguments, folder, out, log) as process,
        ):
            try:
                status = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                raise RunFailed(Fault.LATE, f" of {self.timeout:g} s") from None
        if status:
            raise RunFailed(Fault.ERROR, f", status {status}")


def _read(name: str, reading: Reading, path: Path, before: _Contents) -> readings.Found:
    """A file that was copied in may hold the number of some earlier run, so only what this one wrote is read."""
    now = _contents(path)
    if now == before:
        raise RunFailed(Fault.NO_NUMBER, f" (for {name}, it did not write {path.name})")
    try:
        return readings.read(now.data.removeprefix(before.data) or now.data, reading)
    except readings.Unreadable as error:
        raise RunFailed(Fault.NO_NUMBER, f" (for {name}, {path.name} has {error})") from None


def _is_program(path: Path) -> bool:
    return os.access(path, os.X_OK) or path.suffix.lower() in (".py", ".sh", ".m", ".jl", ".r", ".js", ".tcl", ".ps1")


@gb.model(adapter=gb.Adapter(makes=True, runs_code=True))
def command(
    command: Annotated[
        tuple[str, ...], gb.Input(lower=1, meaning="the program and its arguments; no shell reads them")
    ],
    outputs: Annotated[Mapping[str, Reading], gb.Input(meaning="for each, a table with after or pattern, and file")],
    template: Annotated[
        Path | None, gb.Input(meaning="its input file, with {{c}} or {{c:.3f}} where values go")
    ] = None,
    files: Files = (),
    folder: Annotated[Path, gb.Input(meaning="where the files that the command names are looked for")] = Path(),
    timeout: Timeout = 3600.0,
    seconds: Seconds = 1.0,
    store: Store = STORE,
    keep: Keep = False,
) -> gb.Model:
    """An outside program. Each name in its template or arguments is a further key, by default the variable of that
    name."""
    if not outputs:
        raise gb.InputError('is empty; add one, such as fs = { after = "FS =" }', "model.outputs")
    source = runs.content(template, "model.template") if template else b""
    text, local = (
        source.decode(_encoding(source), "surrogateescape"),
        {path.name for path in (*files, *filter(None, [template]))},
    )
    names = dict.fromkeys(match[1] for part in (text, *command) for match in _PLACE.finditer(part))
    if not names:
        raise gb.InputError("has no place for a value; put {{name}} in the template or the arguments", "model.command")
    for name, reading in outputs.items():
        readings.check(reading, f"model.outputs.{name}")
    # A run starts in its own folder, so a script beside the study is given by its full path. An output never is.
    local |= {reading.file for reading in outputs.values()}
    beside = {
        part: folder / part for part in command if part not in local and len(part) < 256 and (folder / part).is_file()
    }
    # A file elsewhere that is no program may be a log, which every run changes.
    read = [path for part, path in beside.items() if not Path(part).is_absolute() or _is_program(path)]
    contents = [runs.content(path, "model.files") for path in (*files, *read)]
    arguments = tuple(str(beside.get(part, part)) for part in command)
    program = _Program(
        arguments, (template.name, text, _encoding(source)) if template else None, files, dict(outputs), timeout
    )
    version = runs.digest(_RULES, repr((command, sorted(outputs.items()))).encode(), source, *contents)
    stored, adapter = runs.Stored(program, store / version, keep), gb.Adapter(takes=dict.fromkeys(names, gb.Input()))
    return gb.Model("command", stored, adapter=adapter, solver=gb.Solver(seconds=seconds))
