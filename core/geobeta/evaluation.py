"""One evaluation of a problem, from its variables through the model to the margins, traced or with plain numbers."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from geobeta import latent
from geobeta.conditions import Stated, collect
from geobeta.errors import InputError, PluginError, shown
from geobeta.expressions import Expression
from geobeta.layout import NOT_A_MARGIN, Layout, LimitState
from geobeta.terms import Term


class Values(NamedTuple):
    """``outputs`` are the model's single numbers and ``data`` its arrays and tables."""

    margins: Any
    outputs: Any
    data: dict[str, Any]
    holds: Any
    values: Any


def constants_at(layout: Layout, numbers: Any, xp: Any) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for name, term in layout.constants.items():
        names[name] = term.value(numbers, names, xp)
    return names


def names_at(layout: Layout, numbers: Any, x: Sequence[Any], xp: Any, supplied: Mapping[str, Any]) -> dict[str, Any]:
    """Every variable by name. ``x`` is as ``Joint.split`` gives it, and the blocks' variables are ``supplied``."""
    names = constants_at(layout, numbers, xp) | dict(zip(layout.joint.plain, x, strict=False)) | dict(supplied)
    for name, term in layout.derived.items():
        names[name] = term.value(numbers, names, xp)
    return names


def names_at_means(layout: Layout, numbers: Any, means: Any, about: Mapping[str, Any], xp: Any) -> dict[str, Any]:
    return names_at(layout, numbers, layout.joint.split(means), xp, latent.at_means(layout.blocks, about, xp))


def inputs_at(layout: Layout, numbers: Any, names: Mapping[str, Any], xp: Any) -> dict[str, Any]:
    def fill(leaf: Any) -> Any:
        return xp.asarray(leaf.value(numbers, names, xp), float)[()] if isinstance(leaf, Term) else leaf

    return {name: jax.tree.map(fill, item) for name, item in layout.inputs.items()}


def call_model(layout: Layout, inputs: Mapping[str, Any], setup: Any, stated: Stated, at_means: bool) -> Mapping:
    if layout.model is None:
        return {}
    with collect("model", stated):
        result = layout.model.function(**inputs, **dict(zip(layout.model._supplied, (setup, at_means), strict=False)))
    if not isinstance(result, Mapping):
        raise PluginError(f"the model {layout.model.name} must return a dict of outputs, not {shown(result)}")
    return result


def run_model(
    layout: Layout, inputs: Mapping[str, Any], setup: Any, stated: Stated, at_means: bool = False
) -> tuple[dict, dict]:
    """The model's single numbers, and the rest of its outputs."""
    result = call_model(layout, inputs, setup, stated, at_means)
    single = {
        name: value for name, value in result.items() if not isinstance(value, dict | list) and not np.ndim(value)
    }
    return single, {name: value for name, value in result.items() if name not in single}


def unshadowed(layout: Layout, outputs: Mapping[str, Any], names: Mapping[str, Any]) -> dict[str, Any]:
    """The outputs that expressions see. One that a model gained later gives way to a variable of its name."""
    later = {name for name, info in layout.model.outputs.items() if info.since} if layout.model else set()
    return {name: value for name, value in outputs.items() if name not in later or name not in names}


def scope(layout: Layout, state: LimitState, names: Mapping[str, Any], inputs: Mapping[str, Any], outputs: Any) -> dict:
    """The arguments of one limit state."""
    if state.own:
        visible = {name: inputs[name] for name, item in layout.inputs.items() if isinstance(item, Term)} | outputs
    else:
        outputs = unshadowed(layout, outputs, names)
        visible = {**names, **outputs}
    arguments = state.arguments(visible)
    for name in arguments.values():
        if not state.own and name in names and name in outputs:
            raise InputError(f"{name} is both a variable and an output of the model; rename the variable", state.key)
    return {argument: visible[name] for argument, name in arguments.items()}


def margin(state: LimitState, arguments: Mapping[str, Any], xp: Any) -> Any:
    if isinstance(state.margin, Expression):
        return state.margin(arguments, xp, advise=True)
    value = state.margin(**arguments)
    if type(value) in (float, np.float64):
        return value
    if value is None or isinstance(value, str | dict | list | tuple) or np.ndim(value):
        raise InputError(f"must return one number, not {shown(value)}", state.key)
    if np.result_type(getattr(value, "dtype", type(value))).kind == "b":
        raise InputError(NOT_A_MARGIN, state.key)
    return np.nan if isinstance(value, complex) else value


def combine(margins: Any, weights: Any, k: int, xp: Any) -> Any:
    """The margin of a system: the k-th least of those margins (first axis) that have a weight.

    A NaN is a failed member. It is passed on only where it decides the outcome.
    """
    if len(margins) == 1:
        return margins[0]
    members = [xp.where(weights[i] > 0, weights[i] * g, xp.inf) for i, g in enumerate(margins)]
    if k == 1:
        return xp.min(xp.stack(members), axis=0)
    value = xp.sort(xp.stack([xp.where(xp.isnan(g), -xp.inf, g) for g in members]), axis=0)[k - 1]
    return xp.where(value == -xp.inf, xp.nan, value)
