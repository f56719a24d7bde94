"""Starting and stopping outside programs, so that none outlives the process that started it."""

import contextlib
import functools
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import IO

import geobeta as gb
from geobeta_external import guardian

Process = subprocess.Popen[bytes]
Stream = int | IO[bytes] | None


def start(arguments: Sequence[str], folder: Path, stdin: Stream, stdout: Stream, stderr: Stream = None) -> Process:
    """Never through a shell. It leads its own session, so that its children can be stopped with it."""
    watcher = _guardian()
    # Otherwise a program in Python dies of printing a letter that the system's code page lacks.
    environment = os.environ | {"PYTHONIOENCODING": "utf-8:backslashreplace"}
    try:
        process = subprocess.Popen(
            arguments, 0, stdin=stdin, stdout=stdout, stderr=stderr, cwd=folder, env=environment, start_new_session=True
        )
    except OSError as error:
        message = f"{arguments[0]} cannot be started ({error.strerror}); check its path"
        raise gb.InputError(message, "model.command") from None
    _tell(watcher, process.pid)
    return process


def stop(process: Process) -> None:
    if process.returncode is None:
        guardian.kill(process.pid)
        process.wait()
    _tell(_guardian(), -process.pid)


@contextlib.contextmanager
def running(arguments: Sequence[str], folder: Path, stdout: Stream, stderr: Stream) -> Iterator[Process]:
    process = start(arguments, folder, DEVNULL, stdout, stderr)
    try:
        yield process
    finally:
        if process.returncode is not None and sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)  # whatever it left running in the background
        stop(process)


@functools.cache
def _guardian() -> Process:
    """In a session of its own, where a signal to our whole group does not reach it."""
    arguments = [sys.executable, "-I", "-S", guardian.__file__]
    process = subprocess.Popen(arguments, 0, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, start_new_session=True)
    if sys.platform != "win32":
        process.wait()  # until it has forked
    return process


def _tell(watcher: Process, number: int) -> None:
    assert watcher.stdin
    with contextlib.suppress(OSError):
        watcher.stdin.write(b"%d\n" % number)
