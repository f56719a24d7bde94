"""Running pieces of work on all cores, with the results in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

from geobeta.base.types import Item, T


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
    with ThreadPoolExecutor(workers) as pool:
        yield from looking_ahead((pool.submit(function, item) for item in items), 2 * workers)


def looking_ahead(
    futures: Iterable[Future[T]], most: int, result: Callable[[Future[T]], T] = Future.result
) -> Generator[T, None, None]:
    """Their results in order, with at ``most`` so many more submitted. Those that are never read are cancelled."""
    pending: deque[Future[T]] = deque()
    try:
        for future in futures:
            pending.append(future)
            if len(pending) > most:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def setting(variable: ContextVar[T | None], value: T) -> Iterator[T]:
    """Within the block, and for this thread alone."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)
