"""Whether Python code, while JAX traced it, could tell that it was being traced.

If it caught no exception and tested no type, it took the path that it takes with plain numbers. Plain calls can then be
spared, and they are slow at first, since JAX compiles each operation in them by itself.
"""

import dis
import sys
from collections.abc import Callable, Iterable
from types import CodeType, FrameType

from geobeta.base import T
from geobeta.engine.fidelity.captured import is_users, packages_of
from geobeta.engine.fidelity.user_code import bundled_packages

_TYPE_TESTS = {"isinstance", "issubclass", "type", "hasattr", "getattr", "callable", "__class__", "str", "repr"}
_TYPE_TESTS |= {"Tracer", "is_concrete", "aval"}


def observed(trace: Callable[[], T], functions: Iterable[Callable[..., object]]) -> tuple[T, bool]:
    """The result of ``trace``, and whether the ``functions`` or what they call could tell, JAX and geobeta aside."""
    if sys.gettrace() is not None:  # a debugger's
        return trace(), True
    packages, events = packages_of(functions), set()
    codes: set[CodeType] = set()
    trusted = {"jax", "jaxlib", *bundled_packages()}

    def within(frame: FrameType, event: str, argument: object) -> Callable[..., object]:
        events.add(event)
        return within

    def on_call(frame: FrameType, event: str, argument: object) -> Callable[..., object] | None:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        is_called = frame.f_back is not None and frame.f_back.f_trace is within
        if package in trusted or not (is_called or is_users(package, packages)):
            return None
        codes.add(frame.f_code)
        frame.f_trace_lines = False
        return within

    sys.settrace(on_call)  # type: ignore[arg-type]
    try:
        found = trace()
    finally:
        sys.settrace(None)
    return found, not codes or "exception" in events or any(map(_tests_a_type, codes))


def _tests_a_type(code: CodeType) -> bool:
    return not _TYPE_TESTS.isdisjoint(code.co_names) or dis.opmap["MATCH_CLASS"] in code.co_code[::2]
