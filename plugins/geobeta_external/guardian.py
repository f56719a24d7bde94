"""Ends a process's programs when that process has ended, however it did: ``python guardian.py``.

It reads the id of each program that starts, and its negative when it has been stopped. The system closes that pipe even
for a process that was killed. It imports nothing of geobeta, so that it starts quickly.
"""

import contextlib
import os
import signal
import sys


def kill(leader: int) -> None:
    """End a program that leads a session, with all that it has started."""
    if sys.platform == "win32":
        os.system(f"taskkill /f /t /pid {leader} >nul 2>&1")
        return
    for group in {leader, *_groups_under(leader)}:
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)


def _groups_under(leader: int) -> set[int]:
    """Launchers such as mpirun and timeout put their children in other groups or sessions. Only Linux lists them."""
    table = {}
    for name in filter(str.isdigit, os.listdir("/proc") if os.path.isdir("/proc") else ()):
        with contextlib.suppress(OSError, ValueError), open(f"/proc/{name}/stat", "rb") as file:
            parent, group, session = map(int, file.read().rpartition(b")")[2].split()[1:4])
            table[int(name)] = parent, group, session
    family: set[int] = set()
    while (
        more := {pid for pid, (parent, _, session) in table.items() if parent in family or session == leader} - family
    ):
        family |= more
    return {table[pid][1] for pid in family}


def main() -> None:
    if sys.platform != "win32" and os.fork():
        return  # It is now nobody's child, and survives the killing of a worker's whole tree.
    running = set()
    for number in map(int, sys.stdin):
        if number > 0:
            running.add(number)
        else:
            running.discard(-number)
    for leader in running:
        kill(leader)


if __name__ == "__main__":
    main()
