"""Noticing that users' Python functions would no longer compile to what they did."""

import time
from collections.abc import Callable, Sequence

import jax
from jax.extend.core import ClosedJaxpr

from geobeta.base import listed
from geobeta.engine import jaxprs
from geobeta.engine.fidelity.captured import Snapshot

_IDLE = 0.25
"""Seconds without an analysis, after which they are traced again, since a snapshot sees no file and no library."""


class Watch:
    """``trace`` traces the ``functions`` afresh, and ``first`` is what it gave when they were compiled."""

    def __init__(
        self,
        functions: Sequence[Callable[..., object]],
        trace: Callable[[], Sequence[ClosedJaxpr]],
        first: Sequence[ClosedJaxpr],
    ) -> None:
        self._functions, self._trace, self._first = functions, trace, list(map(jaxprs.digest, first))
        self._snapshot, self._changed = Snapshot(functions), ""
        self._patience = _IDLE * (1 + sum(map(len, self._first)) / 50)
        self.touch()

    def touch(self) -> None:
        self._due = time.monotonic() + self._patience

    def changed(self) -> str:
        """What has, in words; empty if nothing that matters has."""
        if not self._changed and ((names := self._snapshot.changed()) or time.monotonic() > self._due):
            try:
                with jax.core.eval_context():
                    is_same = list(map(jaxprs.digest, self._trace())) == self._first
            except Exception:  # compiling again will show it
                is_same = False
            self._changed = "" if is_same else listed(dict.fromkeys(filter(None, names)), 5) or "a value"
            self._snapshot = Snapshot(self._functions)
        self.touch()
        return self._changed
