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
from geobeta_external import runs
from geobeta_external.options import STORE, Files, Keep, Seconds, Store, Timeout

_PLACE = re.compile(r"\{\{\s*([^\W\d]\w*)\s*(?::([-+ ]?[0-9]{0,2}(?:\.[0-9]{1,2})?[eEfFgG]))?\s*\}\}")
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_STDOUT = "geobeta.out"


class Reading(NamedTuple):
    after: Annotated[str | None, gb.Input(meaning='the text that the number follows, such as "FS ="')] = None
    pattern: Annotated[str | None, gb.Input(meaning="or a regular expression with the number as its one group")] = None
    file: Annotated[str, gb.Input(meaning="in the run's folder; by default the standard output")] = ""


def _filled(text: str, values: Mapping[str, float]) -> str:
    return _PLACE.sub(lambda match: format(values[match[1]], match[2] or ""), text)


def _encoding(data: bytes) -> str:
    """Bytes that are not UTF-8 pass through unchanged, so any code page will do."""
    return "utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8"


@dataclass(frozen=True)
class _Program:
    arguments: tuple[str, ...]
    template: tuple[str, str, str] | None
    files: tuple[Path, ...]
    readings: Mapping[str, tuple[str, re.Pattern[str]]]
    timeout: float

    def __call__(self, values: Mapping[str, float], folder: Path) -> dict[str, float]:
        for path in self.files:
            shutil.copy2(path, folder)
        if self.template:
            name, text, encoding = self.template
            (folder / name).write_bytes(_filled(text, values).encode(encoding, "surrogateescape"))
        arguments = [_filled(argument, values) for argument in self.arguments]
        with (
            (folder / _STDOUT).open("wb") as out,
            (folder / runs.LOG).open("wb") as log,
            runs.running(arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=out, stderr=log) as process,
        ):
            try:
                status = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                raise runs.RunFailed(0, f" of {self.timeout:g} s") from None
        if status:
            raise runs.RunFailed(1, f", status {status}{runs.last_line(folder)}")
        return {name: _read(folder / file, pattern, name) for name, (file, pattern) in self.readings.items()}


def _read(path: Path, pattern: re.Pattern[str], name: str) -> float:
    """The last match, since programs print their iterations first. If that is no plain number, the run has failed."""
    data = path.read_bytes() if path.is_file() else b""
    matches = pattern.findall(data.decode(_encoding(data), "replace"))
    if not matches or not re.fullmatch(_NUMBER, matches[-1].strip()):
        raise runs.RunFailed(2, f" (for {name}, {path.name} has {repr(matches[-1][:40]) if matches else 'no match'})")
    return float(matches[-1].lower().replace("d", "e"))


def _pattern(reading: Reading, key: str) -> re.Pattern[str]:
    if (reading.after is None) == (reading.pattern is None):
        raise gb.InputError('needs either after = "FS =" or a pattern', key)
    if Path(reading.file).is_absolute() or ".." in Path(reading.file).parts:
        raise gb.InputError("must be within the run's folder, or runs would read each other's results", f"{key}.file")
    # A decimal comma or a second point is taken in too, so that it is refused and not cut off.
    after = r"\s*".join(map(re.escape, (reading.after or "").split())) + rf"[\s:=]*({_NUMBER}(?:[.,][0-9]+)*|\S*)"
    try:
        pattern = re.compile(reading.pattern or after, re.MULTILINE)
    except re.error as error:
        raise gb.InputError(f"is no valid regular expression ({error}); correct it", f"{key}.pattern") from None
    if pattern.groups != 1:
        raise gb.InputError("needs exactly one group in brackets, around the number", f"{key}.pattern")
    return pattern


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
    readings = {name: (item.file or _STDOUT, _pattern(item, f"model.outputs.{name}")) for name, item in outputs.items()}
    # A run starts in its own folder, so a script beside the study is given by its full path. An output never is.
    local |= {file for file, _ in readings.values()}
    beside = {
        part: folder / part for part in command if part not in local and len(part) < 256 and (folder / part).is_file()
    }
    # A file elsewhere that is no program may be a log, which every run changes.
    read = [path for part, path in beside.items() if not Path(part).is_absolute() or _is_program(path)]
    contents = [runs.content(path, "model.files") for path in (*files, *read)]
    arguments = tuple(str(beside.get(part, part)) for part in command)
    program = _Program(
        arguments, (template.name, text, _encoding(source)) if template else None, files, readings, timeout
    )
    version = runs.digest(repr((command, sorted(outputs.items()))).encode(), source, *contents)
    stored, adapter = runs.Stored(program, store / version, keep), gb.Adapter(takes=dict.fromkeys(names, gb.Input()))
    return gb.Model("command", stored, adapter=adapter, solver=gb.Solver(seconds=seconds))
