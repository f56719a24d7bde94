"""A program's first evaluation, at which the Python functions in it are checked."""

import time
from collections.abc import Callable, Iterator

import jax
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr

from geobeta.base import Vector, run_few_times
from geobeta.contract import collect, enforce
from geobeta.engine import evaluation
from geobeta.engine.definition import Definition
from geobeta.engine.evaluation import Selection, Values
from geobeta.engine.fidelity import user_code, verdicts
from geobeta.engine.fidelity.verdicts import Sample, Verdict
from geobeta.engine.fidelity.watch import Watch
from geobeta.engine.plain_calls import PlainCalls
from geobeta.engine.program import Program
from geobeta.engine.traced import Traced
from geobeta.probability import Sites

_QUICK = 0.1
"""Seconds, below which a plain call is made twice."""


def values_at_means(definition: Definition, state: Array, means: Vector) -> Values[Vector]:
    """This may make the program opaque or mend its slopes, and leaves it its warnings and a Watch."""
    program, start = definition.program, time.perf_counter()
    values, was_opaque = definition.values_at(state, means, at_means=True), program.opaque
    is_quick = time.perf_counter() - start < _QUICK
    enforce(program.conditions, values.holds, values.values)
    _check(program, state, definition.numbers, means, values)
    if program.opaque != was_opaque:
        values = definition.values_at(state, means, at_means=True)
    elif was_opaque and is_quick and user_code.is_all_python(program.layout):
        _check_repeatable(program, values, definition.values_at(state, means, at_means=True))
    program.is_checked = True
    return values


def _check(program: Program, state: Array, numbers: Vector, means: Vector, at_means: Values[Vector]) -> None:
    functions: list[Callable[..., object]] = []
    traces: dict[Callable[[], ClosedJaxpr], ClosedJaxpr] = {}
    for sample in _samples(program, state, numbers, means, at_means):
        found = verdicts.verdict(sample, of_slopes=not program.opaque and not program.layout.fields)
        _follow(program, sample.part.key, found)
        if not found.differs:
            functions += sample.functions
            traces[sample.trace] = found.traced
    for block in (block for block in program.layout.blocks if isinstance(block, Sites)):
        functions.append(block.model)
        trace = _tracer_of(block, program, numbers)
        traces[trace] = trace()
    if traces:
        program.watch = Watch(functions, lambda: [trace() for trace in traces], list(traces.values()))


def _tracer_of(block: Sites, program: Program, numbers: Vector) -> Callable[[], ClosedJaxpr]:
    with np.errstate(all="ignore"), collect():
        constants = evaluation.constants_at(program.layout, numbers, np)
    return lambda: jax.make_jaxpr(lambda u: block.values(u, constants))(np.zeros(len(block.owners)))


def _follow(program: Program, part: str, found: Verdict) -> None:
    layout = program.layout
    if found.differs:
        program.opaque, program.opaque_model = "differs", part == user_code.MODEL
    if found.remedy:
        program.mend(part, found.remedy)
    read = [
        warning
        for name, warning in found.slopes.items()
        if part != user_code.MODEL or any(layout.reads(state, [name]) for state in layout.limit_states)
    ]
    program.has_exact_slopes &= not read
    program.warnings += filter(None, [found.differs, found.draws, *read[:1]])


def _check_repeatable(program: Program, first: Values[Vector], second: Values[Vector]) -> None:
    """For plain calls. Crude sampling of such a function is right, so it is no error."""
    before, after = (np.concatenate([values.margins, values.outputs]) for values in (first, second))
    least = 1e-9 * np.abs(np.nan_to_num(before)).max(initial=0)
    if not np.allclose(before, after, rtol=1e-4, atol=least, equal_nan=True):
        fault = f"two calls at the means gave different values, {verdicts.RANDOM}; only crude sampling allows for that"
        program.warnings.append(f"{'model' if program.opaque_model else 'limit_states'}: {fault}; {verdicts.DECLARE}")


def _samples(
    program: Program, state: Array, numbers: Vector, means: Vector, at_means: Values[Vector]
) -> Iterator[Sample]:
    """Of the parts that are compiled. The check of one may end that for the next."""
    layout, states = program.layout, user_code.python_states(program.layout)
    is_light = not program.search and program.stated_seconds <= verdicts.COSTLY
    has_model = user_code.has_own_model(layout) and program.outputs and is_light and not program.opaque_model
    if not has_model and (program.opaque or not states):
        return
    u = verdicts.normals(len(means))
    to_x = run_few_times(lambda state, u: Traced(program, state, Selection(None)).to_x(u), state, u[0])
    x = np.array([means, *(to_x(state, point) for point in u)])
    every = PlainCalls(program, state, numbers, x.T).given()
    givens = [jax.tree.map(lambda leaf, i=i: leaf[..., i] if np.ndim(leaf) else leaf, every) for i in range(len(x))]
    if has_model and layout.model:
        setup = program.unpack(state).setup if program.solver.setup else None
        parts = [user_code.of_model(layout, given, setup) for given in givens]
        yield Sample.of([layout.model.function], parts, program.outputs)
    if states and not program.opaque:
        # Running the model may be slow, and any outputs will do.
        outputs = verdicts.around(dict(zip(program.outputs, at_means.outputs, strict=True)))
        parts = [user_code.of_limit_states(layout, *pair, np) for pair in zip(givens, outputs, strict=False)]
        yield Sample.of([item.margin for item in states.values()], parts, list(states))
