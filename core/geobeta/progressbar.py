"""Progress bars for long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress(total: int | None, label: str) -> Iterator[Callable[[int], object]]:
    """Give a function that advances a bar on standard error. It shows after a second, and only in a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done: None
        return
    with tqdm(total=total, desc=label, delay=1, leave=False, unit="", unit_scale=(total or 0) > 9999) as bar:
        yield bar.update
