"""Sequences too long to hold in memory."""

import contextlib
import itertools
import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import IO

from geobeta.base import T, View

_PAGE, _PAGES_HELD = 128, 16


class Spool(View[T]):
    """All the items of an iterable. Past the first two thousand they wait in a nameless file, page by page."""

    def __init__(self, items: Iterable[T]) -> None:
        self._pages: list[list[T] | int] = []
        self._open: tuple[int, list[T]] = (-1, [])
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        count = 0
        for page in pages(items, _PAGE):
            self._pages.append(page if len(self._pages) < _PAGES_HELD else self._put_away(page))
            count += len(page)
        super().__init__(count, self._item)

    def _put_away(self, page: list[T]) -> list[T] | int:
        """Its place in the file; or itself, if the disk is full or it holds what cannot be pickled."""
        with contextlib.suppress(OSError, pickle.PicklingError, TypeError, AttributeError):
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - it lasts as long as the sequence
                weakref.finalize(self, self._file.close)
            place, data = self._file.tell(), pickle.dumps(page, pickle.HIGHEST_PROTOCOL)
            if self._file.write(data) == len(data):
                return place
        return page

    def _item(self, index: int) -> T:
        if isinstance(page := self._pages[index // _PAGE], list):
            return page[index % _PAGE]
        assert self._file
        with self._lock:
            if self._open[0] != page:
                self._file.seek(page)
                self._open = page, pickle.load(self._file)
            return self._open[1][index % _PAGE]


def pages(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while page := list(itertools.islice(remaining, size)):
        yield page
