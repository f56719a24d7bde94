"""From a Definition to an Instance: the evaluation at the means, and what must hold there."""

import math
from dataclasses import replace

import jax
import numpy as np
from jax import Array
from jax.core import Tracer

from geobeta.base import InputError, listed, progress
from geobeta.contract import collect, enforce, number
from geobeta.engine import evaluation
from geobeta.engine.definition import Definition
from geobeta.engine.evaluation import Values
from geobeta.engine.instance import AtMeans, Findings, Instance
from geobeta.engine.program import Program, Summary
from geobeta.probability import IMPOSSIBLE, nataf


def checked(definition: Definition, selected: str | None = None) -> Instance:
    program, layout = definition.program, definition.program.layout
    # A model that runs in NumPy gets its setup there, once the variables are known to be sound.
    state, summary = program.prepare(definition.numbers, *[np.zeros(program.size)] * program.on_host)
    if isinstance(state, Tracer):
        return replace(_traced(definition, state, summary), selected=selected)
    summary = jax.tree.map(np.asarray, summary)
    warnings = _of_variables(program, summary)
    if program.on_host and program.solver.setup:
        with progress(None, "searching"), collect():
            given = evaluation.given_at_means(layout, definition.numbers, summary.moments.means, summary.about, np)
            state = program.with_setup(state, program.solver.setup(**given.inputs))
    values = definition.values_at(state, summary.moments.means, at_means=True)
    warnings += enforce(program.conditions, values.holds, values.values)
    program.is_checked = True
    for name, margin in zip(layout.limit_states, values.margins, strict=True):
        if math.isnan(margin):
            warnings.append(f"limit_states.{name}: is not a number at the means, which counts as failure")
    if free := definition.design_variables:
        starts = listed(f"{name} = {item.start:g}" for name, item in free.items())
        warnings.append(f"the design variables are at their starting values ({starts}); a design chooses them")
    at_means = AtMeans(summary, values, (*layout.warnings, *dict.fromkeys(warnings)))
    return Instance(definition, at_means, Findings(state), selected=selected)


def _of_variables(program: Program, summary: Summary) -> list[str]:
    """The warnings about their keys and correlations."""
    joint, fields = program.layout.joint, program.layout.fields
    try:
        return enforce(program.given_conditions, summary.holds, summary.values)
    except InputError as error:
        if error.message != IMPOSSIBLE or (fields and fields.joint.pairs):
            raise
        names = nataf.conflict(joint.full_matrix(summary.moments.normal), joint.names)
        message = f"the correlations among {listed(names)} are impossible together; weaken one or check the signs"
        raise InputError(message, error.key) from None


def _traced(definition: Definition, state: Array, summary: Summary) -> Instance:
    """Under ``jax.grad`` the numbers have values, and a plain twin is checked. Under ``jit`` they have none."""
    program, numbers = definition.program, jax.lax.stop_gradient(definition.numbers)
    if program.opaque:
        raise InputError("a problem that JAX cannot trace cannot be differentiated; use sensitivities = true")
    if isinstance(numbers, Tracer):
        state, none = program.prepare(definition.numbers)[0] if program.on_host else state, np.zeros(0)
        return Instance(definition, AtMeans(summary, Values(none, none, {}, none, none), ()), Findings(state))
    for key, term in program.layout.numbers.items():
        if key in definition.changes:
            number(numbers[term.index], key, term.info)
    twin = checked(replace(definition, numbers=np.array(numbers)))
    state = program.prepare(definition.numbers, twin.state)[0] if program.on_host else state
    return Instance(definition, twin.at_means, Findings(state), twin)
