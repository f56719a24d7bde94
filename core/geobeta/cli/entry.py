"""From arguments to an exit status: start-up, dispatch, and errors without tracebacks."""

import argparse
import contextlib
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

import geobeta as gb
from geobeta.cli import arguments, signals


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Without ``argv`` it reads the process's arguments, and tunes the process for a single run."""
    parser = arguments.parser()
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return 0
    try:
        if argv is None:
            _own_the_process()
        return _run(args)
    except KeyboardInterrupt:
        with contextlib.suppress(OSError):  # The terminal may be gone.
            print("\ngeobeta: interrupted", file=sys.stderr, flush=True)
        if argv is None:
            signals.end()
        return 130


def _run(args: argparse.Namespace) -> int:
    from geobeta.base.errors import Explained
    from geobeta.cli import output
    from geobeta.files import disk_cache

    count, scheduler = getattr(args, "workers", None), getattr(args, "scheduler", None)
    try:
        command = importlib.import_module(f"geobeta.cli.commands.{args.command.replace('-', '_')}")
        with warnings.catch_warnings():
            warnings.showwarning = disk_cache.healing(lambda message, *where, **more: output.warn(str(message)))
            pool = gb.workers(1 if count is None and scheduler is None else count, scheduler=scheduler)
            with gb.use_plugins(*args.plugins_before, *args.plugins_after), pool:
                status = command.main(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if signals.stopping.is_set():  # A library may have turned the interruption into an error of its own.
            raise KeyboardInterrupt from None
        if args.debug:
            raise
        unexpected = f"unexpected {type(error).__name__}: {error}. Run again with --debug to see where."
        output.error(str(error) if isinstance(error, Explained) else unexpected)
        return error.exit_status if isinstance(error, Explained) else 1


def _own_the_process() -> None:
    # Results are UTF-8 wherever they go, since a redirected example must be a valid study.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Importing JAX makes many objects that live for ever. Collecting among them costs a fifth of the start-up.
    gc.disable()
    from geobeta.files import disk_cache

    disk_cache.enable()
    importlib.import_module("geobeta.engine")
    # glibc hands freed arrays back to the system until it has freed a larger one, and fetching them again is slow.
    importlib.import_module("numpy").empty(3_000_000)
    gc.freeze()
    gc.enable()
    signals.install()
