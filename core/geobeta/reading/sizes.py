"""How many operations a problem's expressions may have together."""

from geobeta.base import InputError
from geobeta.reading.layout import Layout

MAX_COMPILED = 10_000
"""Beyond so many, compiling takes minutes and gigabytes."""
_CHAINED = 5
"""An operation in ``[variables]`` counts so many times, since XLA repeats it in each expression that follows."""
_MAX_PLAIN = 2_000_000
"""Operations times limit states, since NumPy evaluates them all for each."""


def can_compile(layout: Layout) -> bool:
    """Those that are evaluated at each point. It raises if NumPy too would be far too slow."""
    if (size := sum(item.compiled_size for item in layout.fixed_expressions)) > MAX_COMPILED:
        message = f"the expressions over constants have {size:,} operations, and the limit is {MAX_COMPILED:,}"
        raise InputError(f"{message}; write their values in place of some", "variables")
    chained = sum(term.expression.compiled_size for term in layout.derived.values() if term.expression)
    if sum(item.compiled_size for item in layout.expressions) + (_CHAINED - 1) * chained <= MAX_COMPILED:
        return True
    size, count = sum(item.operations for item in layout.expressions), len(layout.limit_states)
    if size * count > _MAX_PLAIN:
        limit = f"the limit for {count} limit states is {_MAX_PLAIN // count:,}"
        raise InputError(f"the expressions have {size:,} operations, and {limit}; split the study", "limit_states")
    return False
