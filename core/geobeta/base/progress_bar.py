"""Progress bars for long work."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from geobeta.base.types import T


@contextmanager
def progress(total: int | None, label: str) -> Iterator[Callable[[int], object]]:
    """Give a function that advances a bar on standard error. It shows after a second, and only in a terminal.

    Its clock runs by itself, so without a ``total`` it need never be advanced.
    """
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done: None
        return
    style = {"unit": "", "unit_scale": total > 9999} if total else {"bar_format": "{desc} [{elapsed}]"}
    with tqdm(total=total, desc=label, delay=1, leave=False, miniters=0, **style) as bar:
        ended = threading.Event()

        def tick() -> None:
            while not ended.wait(0.5):
                bar.update(0)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield bar.update
        finally:
            ended.set()
            clock.join()


def with_progress(items: Iterable[T], total: int | None, label: str) -> list[T]:
    """All the items of an iterator that is slow to give them."""
    found = []
    with progress(total, label) as advance:
        for item in items:
            found.append(item)
            advance(1)
    return found
