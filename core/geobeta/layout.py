"""The structure of a problem: what is read from its tables, checked as far as it can be without evaluating it."""

import inspect
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import jax
import numpy as np

from geobeta import origins
from geobeta.errors import InputError, check_keys, listed, shown, unknown
from geobeta.expressions import Expression, parse
from geobeta.fields import Fields
from geobeta.inputs import REQUIRED, Input, bind, fields_of, table
from geobeta.joint import Joint
from geobeta.latent import Block
from geobeta.read_variables import check_name, read_variables
from geobeta.records import Inferred, Model
from geobeta.registry import Registry
from geobeta.terms import Numbers, Term

MAX_LIMIT_STATES = 200
NOT_A_MARGIN = "is true or false, but a limit state is a margin that fails at or below zero: write fs - 1, not fs < 1"


class LimitState(NamedTuple):
    """A margin. ``own`` marks the model's own, which see its inputs in place of the variables."""

    key: str
    margin: Expression | Callable[..., Any]
    own: bool = False

    def arguments(self, available: Mapping[str, Any]) -> dict[str, str]:
        """For each argument of the margin, the name that supplies it."""
        if isinstance(self.margin, Expression):
            try:
                self.margin.check_names(available)
            except InputError as error:
                raise InputError(error.message, self.key) from None
            return {name: name for name in self.margin.names if name in available}
        # Python normalizes the names of arguments, so that ϕ in a lambda is φ.
        spelt = {unicodedata.normalize("NFKC", name): name for name in available}
        found = {}
        for name, parameter in inspect.signature(self.margin).parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                return {name: name for name in available}
            if name in spelt:
                found[name] = spelt[name]
            elif parameter.default is parameter.empty:
                raise InputError("its argument is an " + unknown("name", name, available), self.key)
        return found


class System(NamedTuple):
    """It fails when at least ``k`` of the limit states ``of`` fail."""

    of: tuple[str, ...]
    k: int


class _SystemTable(NamedTuple):
    kind: Literal["series", "parallel", "k_of_n"]
    of: Annotated[tuple[str, ...], Input(lower=1)] | None = None
    k: Annotated[int, Input(lower=1)] | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    numbers: Mapping[str, Term]
    joint: Joint
    blocks: tuple[Block, ...]
    constants: Mapping[str, Term]
    derived: Mapping[str, Term]
    inferred: Inferred
    model: Model | None
    inputs: Mapping[str, Any]
    limit_states: Mapping[str, LimitState]
    systems: Mapping[str, System]

    @property
    def variables(self) -> list[str]:
        return [*self.random, *self.constants, *self.derived]

    @property
    def random(self) -> list[str]:
        return [*self.joint.plain, *(name for block in self.blocks for name in block.names)]

    @property
    def fields(self) -> Fields | None:
        return next((block for block in self.blocks if isinstance(block, Fields)), None)

    def signature(self) -> Any:
        """Equal for two layouts that compile to the same program."""
        written = (self.constants, self.derived, self.inputs, self.systems, self.inferred.about, self.inferred.warnings)
        margins = tuple((name, state.own, _identity(state.margin)) for name, state in self.limit_states.items())
        structures = tuple(part.signature() for part in (self.joint, *self.blocks))
        return repr(written), tuple(self.numbers), id(self.model), margins, structures

    def reads(self, name: str, outputs: Iterable[str]) -> bool:
        """Whether a limit state, or any member of a system, reads any of the outputs."""
        members = self.systems[name].of if name in self.systems else (name,)
        used: set[str] = set()
        for margin in (self.limit_states[member].margin for member in members):
            if isinstance(margin, Expression):
                used |= margin.names
                continue
            parameters = inspect.signature(margin).parameters
            used |= {*outputs} if any(item.kind is item.VAR_KEYWORD for item in parameters.values()) else {*parameters}
        return not used.isdisjoint(outputs)

    def unused(self) -> list[str]:
        """The random variables that nothing refers to."""
        terms = [leaf for leaf in jax.tree.leaves(dict(self.inputs)) if isinstance(leaf, Term)]
        used = {name for term in terms for name in term.names}
        for state in self.limit_states.values():
            if isinstance(state.margin, Expression):
                used |= set() if state.own else state.margin.names
                continue
            parameters = inspect.signature(state.margin).parameters
            if any(item.kind is item.VAR_KEYWORD for item in parameters.values()):
                return []
            used |= {name for name in self.variables if unicodedata.normalize("NFKC", name) in parameters}
        for name, term in reversed(list(self.derived.items())):
            used |= term.names if name in used else set()
        return [name for name in (*self.joint.plain, *(self.fields.names if self.fields else ())) if name not in used]


def _identity(margin: Any) -> Any:
    return margin.text if isinstance(margin, Expression) else id(margin)


def read(spec: Mapping[str, Any], plugins: Registry) -> tuple[Layout, np.ndarray]:
    """A problem's structure and its numbers."""
    numbers = Numbers()
    variables = spec.get("variables", {})
    read = read_variables(variables, spec.get("correlation"), numbers, plugins)
    model, inputs = _read_model(spec["model"], variables, numbers, plugins) if "model" in spec else (None, {})
    limit_states = _read_limit_states(spec.get("limit_states"), model, inputs)
    systems = _read_systems(spec.get("systems", {}), list(limit_states))
    layout = Layout(numbers.terms, *read, model, inputs, limit_states, systems)
    _check_arrays(layout)
    return layout, np.array(numbers.values, float)


def _check_arrays(layout: Layout) -> None:
    """A field can go only to an input that takes one, and a site of many numbers only to a Python limit state."""
    fields = set(layout.fields.names if layout.fields else ())
    arrays = {name for block in layout.blocks for name, shape in block.shapes.items() if shape} - fields
    for name, term in layout.derived.items():
        for kind in (fields, arrays):
            kind |= {name} if term.names & kind else set()
    uses = [
        (leaf.key, leaf.names, leaf.info.field)
        for leaf in jax.tree.leaves(dict(layout.inputs))
        if isinstance(leaf, Term)
    ]
    for state in layout.limit_states.values():
        if not state.own:
            is_text = isinstance(state.margin, Expression)
            names = state.margin.names if is_text else set(inspect.signature(state.margin).parameters) - arrays  # type: ignore[union-attr]
            uses.append((state.key, frozenset(names), False))
    for key, names, takes_field in uses:
        if (found := names & fields) and not takes_field:
            cure = "a field can stand only for such inputs as c, phi and gamma of a slope's layers"
            raise InputError(f"takes one number, but {min(found)} is a random field; {cure}", key)
        if found := names & arrays:
            raise InputError(f"takes one number, but {min(found)} holds several; pick one in a deterministic site", key)
    if fields and not (layout.model and layout.model.extent):
        raise InputError("needs a model with a section to lie over, such as slope", f"variables.{min(fields)}.field")


def model_table(given: Any, variables: Mapping[str, Any], plugins: Registry) -> Any:
    """A model given alone takes each input from the variable of the same name."""
    if (
        isinstance(given, Mapping)
        and "kind" in given
        and (maker := plugins.get("model", given["kind"], "model.kind")).makes
    ):
        return _made(maker, given, variables)
    if not isinstance(given, str | Model):
        return given
    model = plugins.get("model", given, "model")
    if model.takes is not None or model.makes:
        return _made(model, {}, variables)
    for name, field in model.inputs.items():
        if field.default is REQUIRED and name not in variables:
            raise InputError(f"{model.name} needs the input {name}: add a variable of that name", "variables")
    return {"kind": model, **{name: name for name in model.inputs if name in variables}}


def _made(model: Model, given: Mapping[str, Any], variables: Mapping[str, Any]) -> dict[str, Any]:
    """The table of the model that another makes. An input left out is the variable of its name, in any letter case."""
    if model.runs_code and not origins.current().trusted:
        message = f"{model.name} runs code that this study names. If you trust it, add --trust (in Python, trust=True)"
        raise InputError(message, "model.kind")
    settings = {name: value for name, value in given.items() if name in model.inputs}
    made = model.function(**bind(model.inputs, settings, "model")) if model.makes else model
    inputs = {name: value for name, value in given.items() if name not in settings and name != "kind"}
    check_keys(inputs, {**model.inputs, **made.inputs}, "model")
    for name in made.inputs:
        alike = (
            [name] if name in variables else [other for other in variables if str(other).casefold() == name.casefold()]
        )
        if name not in inputs and len(alike) == 1 and (name in variables or alike[0] not in made.inputs):
            inputs[name] = alike[0]
    return {"kind": made, **inputs}


def _read_model(given: Any, variables: Mapping[str, Any], numbers: Numbers, plugins: Registry) -> Any:
    if "kind" not in table(given, "model"):
        raise InputError(f"is missing: add one of {listed(plugins.all('model'))}", "model.kind")
    model = plugins.get("model", given["kind"], "model.kind")
    if model.makes:
        raise InputError(
            f"cannot be changed to {model.name}; write that in a study or Problem of its own", "model.kind"
        )
    inputs = bind(model.inputs, {k: v for k, v in given.items() if k != "kind"}, "model", numbers.term, "input")
    for leaf in jax.tree.leaves(inputs):
        if isinstance(leaf, Term) and leaf.expression:
            leaf.expression.check_names(variables)
    return model, inputs


def _read_limit_states(given: Any, model: Model | None, inputs: Mapping[str, Any]) -> dict[str, LimitState]:
    own = given is None or (isinstance(given, Mapping) and not given)
    if own:
        if model is None:
            raise InputError('is missing: add a margin such as g = "R - S", or a model', "limit_states")
        given = model.limit_states(inputs) if callable(model.limit_states) else model.limit_states
    if len(table(given, "limit_states")) > MAX_LIMIT_STATES:
        raise InputError(f"has {len(given):,} entries; reduce them to the limit of {MAX_LIMIT_STATES}", "limit_states")
    states = {}
    for name, margin in given.items():
        key = f"limit_states.{name}"
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"{shown(name)} is no valid name: use printable text", "limit_states")
        if name == "system" and len(given) > 1:
            raise InputError("is the name of the series system of all limit states; choose another", key)
        if isinstance(margin, str):
            margin = parse(margin, key)
            if margin.is_condition:
                raise InputError(f"{shown(margin.text)} {NOT_A_MARGIN}", key)
        elif not callable(margin):
            raise InputError(f'must be an expression in quotes, such as "fs - 1", not {shown(margin)}', key)
        states[name] = LimitState(key, margin, own)
    return states


def _read_systems(given: Any, names: list[str]) -> dict[str, System]:
    systems = {}
    for name, entry in table(given, "systems").items():
        key = f"systems.{name}"
        check_name(name, key)
        if name in names:
            raise InputError("is also the name of a limit state; choose another", key)
        kind, of, k = _SystemTable(**bind(fields_of(_SystemTable), entry, key))
        of = of or tuple(names)
        check_keys(of, names, f"{key}.of", "limit state")
        if len(set(of)) < len(of):
            raise InputError("names a limit state twice; remove one", f"{key}.of")
        if (kind == "k_of_n") != (k is not None) or (k or 0) > len(of):
            raise InputError(f'goes with kind = "k_of_n": how many of the {len(of)} must fail', f"{key}.k")
        systems[name] = System(of, k or (1 if kind == "series" else len(of)))
    if len(names) > 1:
        systems.setdefault("system", System(tuple(names), 1))
    return systems
