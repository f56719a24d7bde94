"""Runs that fail: how, in the program's own words, and when that may be no fault of the point."""

import enum
import re
from collections import Counter
from pathlib import Path

import geobeta as gb
from geobeta_external import readings

_BELIEVED_AFTER = 3
"""Failures of one kind that are looked into, before that kind is taken to be the points' own."""
_FIRST_STREAK = 3


class Fault(enum.Enum):
    LATE = "ran past its time limit"
    ERROR = "ended with an error"
    NO_NUMBER = "gave no number where one was expected"


class RunFailed(Exception):
    def __init__(self, fault: Fault, detail: str = "") -> None:
        super().__init__(fault, detail)
        self.fault, self.detail = fault, detail

    def __str__(self) -> str:
        return self.fault.value + self.detail

    @property
    def kind(self) -> str:
        """Its words without their numbers, which differ from point to point."""
        return re.sub(r"[-+.0-9]+(?:[eEdD][-+]?[0-9]+)?|\s", "", str(self))


class ProgramDown(gb.PluginError):
    """The program fails at every point, so no method and no case of a sweep can go on. The input was sound."""

    exit_status = 1


class Suspicion:
    """Says which failures to look into, at the cost of a run or two: those of a new kind, those of a kind that has gone
    away on a second try, and ever more rarely those in an unbroken streak."""

    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()
        self._passing: set[str] = set()
        self._streak, self._next_look = 0, _FIRST_STREAK

    def is_raised_by(self, failure: RunFailed) -> bool:
        self._seen[failure.kind] += 1
        self._streak += 1
        if self._streak == self._next_look:
            self._next_look *= 2
            return True
        return self._seen[failure.kind] <= _BELIEVED_AFTER or failure.kind in self._passing

    def note_success(self) -> None:
        self._streak, self._next_look = 0, _FIRST_STREAK

    def note_recovery(self, failure: RunFailed) -> None:
        self._passing.add(failure.kind)
        self.note_success()


def last_words(*paths: Path, lines: int = 3) -> str:
    """The ends of a run's output streams, to finish a message with."""
    said: list[str] = []
    for path in filter(Path.is_file, paths):
        text = next(readings.texts(path.read_bytes()))[-4000:]
        said += [line.strip()[:200] for line in text.split("\n") if line.strip()][-lines:]
    return f', saying "{" / ".join(said)}"' if said else ""
