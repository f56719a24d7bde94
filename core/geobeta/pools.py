"""Work on other processes: local ones, or those of a Dask cluster.

A task carries its problem as plain tables and numbers. A worker builds each structure once, and keeps it.
"""

import os
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import Context, ContextVar
from typing import Any, NamedTuple

import numpy as np

from geobeta import registry
from geobeta.errors import AnalysisError, InputError, PluginError
from geobeta.inputs import Field, Input, convert
from geobeta.problem import Problem


class Pool(NamedTuple):
    submit: Callable[..., Any]
    size: int


class Parcel(NamedTuple):
    """A problem on its way to a worker. ``known`` is what the sender has measured, so that both decide alike."""

    token: str
    plugins: tuple[str, ...]
    tables: bytes
    state: dict[str, Any]
    known: dict[Any, Any]


_active: ContextVar[Pool | None] = ContextVar("geobeta_pool", default=None)
_built: dict[str, Problem] = {}
active = _active.get


@contextmanager
def workers(count: int | None = None, *, scheduler: str | None = None) -> Iterator[None]:
    """Within the block, run sweeps, sampling and black boxes on ``count`` local processes, or on a Dask cluster.

    Results are the same as without. Each worker compiles for itself, so this pays only for slow work.
    """
    with ExitStack() as stack:
        if scheduler is not None:
            if count is not None:
                raise InputError("is for local processes; a cluster has its own, so give one of the two", "workers")
            pool = _cluster(scheduler, stack)
        else:
            size = (
                os.cpu_count() if count is None else convert(Field(int, Input(lower=1, upper=1024)), count, "workers")
            )
            pool = _local(size, stack) if size and size > 1 else None
        token = _active.set(pool)
        stack.callback(_active.reset, token)
        yield


def _local(size: int, stack: ExitStack) -> Pool:
    import loky

    executor = loky.ProcessPoolExecutor(size)
    stack.callback(executor.shutdown, kill_workers=True)
    return Pool(executor.submit, size)


def _cluster(address: str, stack: ExitStack) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("needs Dask; in geobeta's folder, run: pip install '.[dask]'", "scheduler") from None
    try:
        client = stack.enter_context(distributed.Client(address, timeout=10, set_as_default=False))
        client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError) as error:
        raise InputError(
            f"gave no worker at {address} ({error}); start dask scheduler and dask worker", "scheduler"
        ) from None
    return Pool(lambda *task: client.submit(*task, pure=False), max(2, sum(client.nthreads().values())))


def _parcel(problem: Problem) -> Parcel:
    import cloudpickle

    cache = problem._program.cache
    if "parcel" not in cache:
        try:
            cache["parcel"] = uuid.uuid4().hex, cloudpickle.dumps(dict(problem._spec))
        except Exception as error:
            raise InputError(
                f"cannot be sent this problem ({error}); keep open files and locks out of its functions", "workers"
            ) from None
    files = tuple(
        os.path.abspath(path) for module in problem._plugins.given if (path := getattr(module, "__file__", None))
    )
    state = {"_numbers": problem._numbers, "_changes": dict(problem._changes), "_selected": problem._selected}
    known: dict[Any, Any] = {key: np.asarray(value) for key, value in problem._cache.items() if key[0] == "weights"}
    learnt = problem._cache.get("learnt")
    known["learnt"] = None if learnt is None else np.asarray(learnt)
    return Parcel(cache["parcel"][0], files, cache["parcel"][1], state, known | {"seconds": cache.get("seconds")})


def _unpacked(parcel: Parcel) -> Problem:
    import cloudpickle

    last = _built.get(parcel.token)
    if last is None:
        with registry.use_plugins(*parcel.plugins):
            last = Problem(**cloudpickle.loads(parcel.tables))
        while len(_built) >= 8:
            _built.pop(next(iter(_built)), None)
    problem = last._with(**parcel.state)
    if not np.array_equal(last._numbers, problem._numbers) or last._changes != problem._changes:
        problem._settle()
    problem._cache.update(parcel.known)
    if parcel.known["seconds"]:
        problem._program.cache["seconds"] = parcel.known["seconds"]
    _built[parcel.token] = problem
    return problem


def _work(parcel: Parcel, task: bytes) -> Any:
    import cloudpickle

    def run() -> Any:
        problem = _unpacked(parcel)
        function, item = cloudpickle.loads(task)
        return function(problem, item)

    return Context().run(run)


def spread(
    pool: Pool, function: Callable[[Problem, Any], Any], tasks: Iterable[tuple[Problem, Any]]
) -> Generator[Any, None, None]:
    """``function(problem, item)`` for each task, with the results in order."""
    import cloudpickle

    def result(future: Any) -> Any:
        try:
            return future.result()
        except (InputError, PluginError, AnalysisError):
            raise
        except Exception as error:
            raise AnalysisError(f"a worker failed ({type(error).__name__}: {str(error).strip()[:200]})") from error

    pending: deque[Any] = deque()
    try:
        for problem, item in tasks:
            pending.append(pool.submit(_work, _parcel(problem), cloudpickle.dumps((function, item))))
            if len(pending) > 4 * pool.size:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())
    finally:
        for future in pending:
            future.cancel()
