"""Running pieces of work on all cores, with the results in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
T = TypeVar("T")


def in_order(
    function: Callable[[Item], T], items: Iterable[Item], workers: int | None = None
) -> Generator[T, None, None]:
    """``map`` on threads. It runs only a little ahead of its reader, so stopping early or by Ctrl-C is prompt.

    The first item runs alone, so that whatever it compiles is compiled once.
    """
    workers = workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1
    items = iter(items)
    for item in items:
        yield function(item)
        if workers > 1:
            break
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()
