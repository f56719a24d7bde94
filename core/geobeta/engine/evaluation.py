"""One evaluation of a problem, from its variables through the model to the margins, traced or with plain numbers."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Generic, NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array

from geobeta.base import InputError, Numeric, PluginError, Vector, shown
from geobeta.contract import Inputs, Stated, collect
from geobeta.language import Expression, Term
from geobeta.probability import About, latent
from geobeta.reading import NOT_A_MARGIN, Layout, LimitState

PerName = TypeVar("PerName")
Margin = TypeVar("Margin", np.ndarray, Array)
Named = Mapping[str, Numeric]


class Values(NamedTuple, Generic[PerName]):
    """``outputs`` are the model's single numbers and ``data`` its arrays and tables. The rest is of the conditions."""

    margins: PerName
    outputs: PerName
    data: Mapping[str, object]
    holds: Vector
    values: Vector


class Outputs(NamedTuple):
    """What a model returned: its single numbers, and the rest."""

    single: dict[str, Numeric]
    data: dict[str, object]


class Given(NamedTuple):
    """Every variable by name, and the model's inputs that follow from them."""

    variables: dict[str, Numeric]
    inputs: Inputs


def constants_at(layout: Layout, numbers: Vector, xp: ModuleType) -> dict[str, Numeric]:
    names: dict[str, Numeric] = {}
    for name, term in layout.constants.items():
        names[name] = term.value(numbers, names, xp)
    return names


def given_at(layout: Layout, numbers: Vector, x: Sequence[Vector], xp: ModuleType, supplied: Named) -> Given:
    """``x`` is as ``Joint.split`` gives it, and the latent variables are ``supplied``."""
    names = {**constants_at(layout, numbers, xp), **dict(zip(layout.joint.plain, x, strict=False)), **supplied}
    for name, term in layout.derived.items():
        names[name] = term.value(numbers, names, xp)

    def fill(leaf: object) -> object:
        return xp.asarray(leaf.value(numbers, names, xp), float)[()] if isinstance(leaf, Term) else leaf

    return Given(names, {name: jax.tree.map(fill, item) for name, item in layout.inputs.items()})


def given_at_means(layout: Layout, numbers: Vector, means: Vector, about: About, xp: ModuleType) -> Given:
    """The conditions that this meets are dropped, since the evaluation at the means states them."""
    with np.errstate(all="ignore"), collect():
        return given_at(layout, numbers, layout.joint.split(means), xp, latent.at_means(layout.blocks, about, xp))


def run_model(
    layout: Layout, inputs: Inputs, setup: object, stated: Stated, at_means: bool = False, on_arrays: bool = False
) -> Outputs:
    """``on_arrays`` of points, a single number has become an array, and only tables are data."""
    if layout.model is None:
        return Outputs({}, {})
    with collect("model", stated):
        result = layout.model.function(**inputs, **dict(zip(layout.supplied, (setup, at_means), strict=False)))
    if not isinstance(result, Mapping):
        raise PluginError(f"the model {layout.model.name} must return a dict of outputs, not {shown(result)}")
    tables = dict if on_arrays else dict | list
    data = {k: v for k, v in result.items() if isinstance(v, tables) or (not on_arrays and np.ndim(v))}
    return Outputs({name: value for name, value in result.items() if name not in data}, data)


def unshadowed(layout: Layout, outputs: Named, names: Named) -> dict[str, Numeric]:
    """The outputs that expressions see. One that a model gained later gives way to a variable of its name."""
    later = {name for name, info in layout.model.outputs.items() if info.since} if layout.model else set()
    return {name: value for name, value in outputs.items() if name not in later or name not in names}


def scope(layout: Layout, state: LimitState, given: Given, outputs: Named) -> Named:
    """The arguments of one limit state."""
    if state.own:
        visible = {name: given.inputs[name] for name, item in layout.inputs.items() if isinstance(item, Term)}
    else:
        visible, outputs = given.variables, unshadowed(layout, outputs, given.variables)
    visible = {**visible, **outputs}
    arguments = state.arguments(visible)
    for name in arguments.values():
        if not state.own and name in given.variables and name in outputs:
            raise InputError(f"{name} is both a variable and an output of the model; rename the variable", state.key)
    return {argument: visible[name] for argument, name in arguments.items()}


def margin(state: LimitState, arguments: Named, xp: ModuleType) -> Numeric:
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


class Selection(NamedTuple):
    """Which margin is g: the k-th least of those that have a weight. A single limit state needs no weights."""

    weights: Vector | None
    k: int = 1

    def on_host(self) -> "Selection":
        return Selection(None if self.weights is None else np.asarray(self.weights), self.k)

    def of(self, margins: Sequence[Margin], xp: ModuleType) -> Margin:
        """A NaN is a failed member. It is passed on only where it decides the outcome."""
        if self.weights is None or len(margins) == 1:
            return margins[0]
        members = [xp.where(self.weights[i] > 0, self.weights[i] * g, xp.inf) for i, g in enumerate(margins)]
        if self.k == 1:
            return xp.min(xp.stack(members), axis=0)
        value = xp.sort(xp.stack([xp.where(xp.isnan(g), -xp.inf, g) for g in members]), axis=0)[self.k - 1]
        return xp.where(value == -xp.inf, xp.nan, value)
