"""Ending on Ctrl-C, SIGTERM or a closed terminal: in good order if possible, and soon in any case."""

import os
import signal
import socket
import sys
import threading
import time
from typing import NoReturn

_ENDING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_GRACE = 3.0
"""Seconds. Python cannot interrupt compiled code, and a model may swallow the interruption."""

stopping = threading.Event()
_first = signal.SIGINT


def install() -> None:
    """Each of those signals interrupts as Ctrl-C does, unless it is being ignored, as under nohup."""
    for number in _ENDING:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    # Ending at once leaves the workers' semaphores to loky's tracker, which inherits this option and removes them.
    sys.warnoptions.append("ignore:resource_tracker:UserWarning")
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_insist, args=[listener], daemon=True).start()


def _interrupt(number: int, frame: object) -> None:
    """A second signal would only break off the tidying up."""
    global _first
    if not stopping.is_set():
        stopping.set()
        _first = signal.Signals(number)
        raise KeyboardInterrupt


def _insist(listener: socket.socket) -> None:
    while heard := listener.recv(1):
        if heard[0] in _ENDING:
            time.sleep(_GRACE)
            os._exit(128 + heard[0])


def end() -> NoReturn:
    """At once: threads may be inside compiled code, and nothing is waiting to be written."""
    if _first != signal.SIGINT:
        signal.signal(_first, signal.SIG_DFL)
        signal.raise_signal(_first)
    os._exit(128 + _first)
