"""The Problem: variables, a model and limit states, checked and ready for any method."""

import copy
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, NoReturn, Self

import jax
import jax.numpy as jnp
import numpy as np

from geobeta import changes, evaluation, layout, nataf, opaque, registry, sources, text
from geobeta.conditions import collect, enforce
from geobeta.design_variables import DesignVariable, is_design, read_design
from geobeta.errors import InputError, listed, unknown
from geobeta.evaluation import Values
from geobeta.frozen import FrozenDict, freeze
from geobeta.inputs import is_number, number, table
from geobeta.joint import IMPOSSIBLE
from geobeta.layout import System
from geobeta.program import Program, Summary
from geobeta.progressbar import progress
from geobeta.records import Model


class AtMeans(NamedTuple):
    summary: Summary
    values: Values
    warnings: tuple[str, ...]


class Problem:
    """What is to be analysed. The arguments are the tables of a study file, and are checked at once.

    A variable is a number, a ``gb.variable``, a NumPyro distribution or a table as in a study. A
    NumPyro model, alone or under any name among the others, supplies a variable for each of its sites. A limit
    state is an
    expression, or a function whose arguments are named after variables and outputs. ``model`` is a table with ``kind``;
    or a Model or its name alone, which takes each input from the variable of the same name.
    """

    _program: Program
    _numbers: Any
    _means: AtMeans
    _plugins: registry.Registry
    _programs: dict[Any, Program]
    _spec: Mapping[str, Any]
    _changes: Mapping[str, Any]
    _selected: str | None
    _cache: dict[Any, Any]
    _inner: bool = False
    """Whether a method has it in hand. The analyses which that method runs for itself are not reviewed."""

    def __init__(
        self,
        variables: Mapping[str, Any] | Callable[[], Any] | None = None,
        limit_states: Mapping[str, str | Callable[..., Any]] | None = None,
        *,
        model: Mapping[str, Any] | Model | str | None = None,
        correlation: Mapping[Any, Any] | None = None,
        systems: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        plugins = registry.current()
        variables = sources.gathered({} if variables is None else variables, plugins)
        tables = (variables, correlation, layout.model_table(model, variables, plugins), limit_states, systems)
        spec = {name: value for name, value in zip(changes.PROBLEM_TABLES, tables, strict=True) if value is not None}
        vars(self).update(_plugins=plugins, _programs={}, _selected=None)
        self._read(_copied(spec))
        self._settle()

    def _read(self, spec: Mapping[str, Any]) -> None:
        structure, numbers = layout.read(spec, self._plugins)
        signature = structure.signature()
        if signature not in self._programs:
            self._programs[signature] = Program(structure, len(numbers))
        vars(self).update(_program=self._programs[signature], _numbers=numbers, _spec=spec, _changes={})

    def _settle(self) -> None:
        """Evaluate at the means, and enforce what must hold there."""
        program = self._program
        # A model that runs in NumPy gets its setup there, once the variables are known to be sound.
        state, summary = program.prepare(self._numbers, *[np.zeros(program.size)] * program.on_host)
        vars(self).update(_cache={"state": state}, _inner=False)
        if isinstance(state, jax.core.Tracer):
            self._settle_traced(summary)
            return
        summary = jax.tree.map(np.asarray, summary)
        try:
            warnings = enforce(program.given_conditions, summary.holds, summary.values)
        except InputError as error:
            if error.message != IMPOSSIBLE:
                raise
            if program.layout.fields and program.layout.fields.joint.pairs:
                raise
            names = nataf.conflict(program.layout.joint.full_matrix(summary.moments.normal), self.names)
            message = f"the correlations among {listed(names)} are impossible together; weaken one or check the signs"
            raise InputError(message, error.key) from None
        if program.on_host and self.model and self.model.setup:
            with progress(None, "searching"), collect():
                self._cache["state"] = program.with_setup(state, self.model.setup(**self._inputs(summary=summary)))
        values = self._inspect(self._state, summary.moments.means, True, "checked" not in program.cache)
        warnings += enforce(program.conditions, values.holds, values.values)
        if "checked" not in program.cache:
            program.cache["checked"] = [
                f"variables.{name}: is random, but nothing uses it" for name in program.layout.unused()
            ] + list(program.layout.inferred.warnings)
        for name, margin in zip(self.limit_states, values.margins, strict=True):
            if math.isnan(margin):
                warnings.append(f"limit_states.{name}: is not a number at the means, which counts as failure")
        if free := self.design_variables:
            starts = listed(f"{name} = {item.start:g}" for name, item in free.items())
            warnings.append(f"the design variables are at their starting values ({starts}); a design chooses them")
        vars(self)["_means"] = AtMeans(summary, values, (*program.cache["checked"], *dict.fromkeys(warnings)))

    def _settle_traced(self, summary: Summary) -> None:
        """Under ``jax.grad`` the numbers have values, and a plain twin is checked. Under ``jit`` they have none."""
        if self._program.opaque:
            raise InputError("a problem that JAX cannot trace cannot be differentiated; use sensitivities = true")
        numbers = jax.lax.stop_gradient(self._numbers)
        if isinstance(numbers, jax.core.Tracer):
            vars(self)["_means"] = AtMeans(summary, Values((), (), {}, (), ()), ())
            if self._program.on_host:
                self._cache["state"] = self._program.prepare(self._numbers)[0]
            return
        for key, term in self._program.layout.numbers.items():
            if key in self._changes:
                number(numbers[term.index], key, term.info)
        twin = self._cache["twin"] = self._with(_numbers=np.array(numbers))
        twin._settle()
        vars(self)["_means"] = twin._means
        if self._program.on_host:
            self._cache["state"] = self._program.prepare(self._numbers, twin._state)[0]

    @property
    def _state(self) -> Any:
        if "state" not in self._cache:
            self._cache["state"] = self._program.prepare(self._numbers)[0]
        return self._cache["state"]

    def _with_setup(self, setup: Any) -> Self:
        """The same problem, whose samples are evaluated with another setup of the model's search."""
        kept = {key: value for key, value in self._cache.items() if key[0] != "aimed"}
        return self._with(_cache=kept | {"learnt": self._program.with_setup(self._state, setup)})

    def _like(self, other: "Problem") -> Self:
        """With what the search has learnt for nearly the same numbers, so that their difference is smooth."""
        learnt = other._cache.get("learnt")
        return self if learnt is None else self._with_setup(self._program.setup_of(learnt))

    def _inputs(self, x: Any = None, summary: Summary | None = None) -> dict[str, Any]:
        """The model's inputs as plain numbers, at one point or at the means."""
        return self._names_and_inputs(x, summary or self._means.summary)[1]

    def _names_and_inputs(self, x: Any, summary: Summary) -> tuple[dict[str, Any], dict[str, Any]]:
        layout, numbers = self._program.layout, self._numbers
        with np.errstate(all="ignore"), collect():
            if x is None:
                names = evaluation.names_at_means(layout, numbers, summary.moments.means, summary.about, np)
            else:
                names = evaluation.names_at(layout, numbers, (), np, self._named(np.array(x)))
            return names, evaluation.inputs_at(layout, numbers, names, np)

    def _audited(self, x: tuple[float, ...] | None = None) -> tuple[str, ...]:
        """The warnings of the model's audit, at one point or at the means."""
        if self._program.audit is None or self._inner or not isinstance(self._numbers, np.ndarray):
            return ()
        if ("audit", x) not in self._cache:
            values = self._means.values if x is None else self._inspect(self._state, np.array(x))
            outputs = dict(zip(self._program.outputs, map(float, values.outputs), strict=True))
            with np.errstate(all="ignore"), collect():
                found = self._program.audit.warnings(self._inputs(x), outputs)
            self._cache["audit", x] = tuple(f"model.{item}" for item in found)
        return self._cache["audit", x]

    def _inspect(self, state: Any, x: np.ndarray, at_means: bool = False, first: bool = False) -> Values:
        """All values at one point x."""
        program = self._program
        if not (program.opaque or program.on_host):
            return jax.tree.map(np.asarray, (program.inspect_means if at_means else program.inspect)(state, x))
        values = opaque.evaluate(program, state, self._numbers, x[:, None], at_means=at_means, first=first)
        margins, outputs, holds, numbers = (np.asarray(values[i])[:, 0] for i in (0, 1, 3, 4))
        return Values(margins, outputs, values.data, holds, numbers)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a Problem cannot be changed; use replace() to make a changed copy")

    def _with(self, **fields: Any) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

    def replace(self, values: Mapping[str, Any]) -> Self:
        """A copy with some entries changed. New numbers never recompile, and may be traced by ``jax.grad``.

        A key is a variable's name, which replaces the whole variable, or a dotted key: ``"c.mean"``, ``"model.kh"``.
        """
        other = self._unsettled(values)
        other._settle()
        return other

    def _unsettled(self, values: Mapping[str, Any]) -> Self:
        given = {changes.full_key(key, self._spec["variables"]): value for key, value in table(values, "").items()}
        other = self._with()
        if not all(key in self._program.layout.numbers and is_number(value) for key, value in given.items()):
            spec, given = self._spec, {**self._changes, **given}
            for key, value in given.items():
                # A traced number cannot be read, so a stand-in makes its place.
                spec = changes.changed(spec, key, _STAND_IN if isinstance(value, jax.core.Tracer) else _copied(value))
            other._read(spec)
            given = {key: value for key, value in given.items() if isinstance(value, jax.core.Tracer)}
        numbers = copy.copy(other._numbers) if isinstance(other._numbers, np.ndarray) else other._numbers
        for key, value in given.items():
            term = other._program.layout.numbers.get(key)
            if term is None:
                raise InputError("is part of the problem's structure, so it cannot be traced", key)
            if isinstance(value, jax.core.Tracer) or not isinstance(numbers, np.ndarray):
                numbers = jnp.asarray(numbers).at[term.index].set(value)
            else:
                numbers[term.index] = number(value, key, term.info)
        vars(other).update(_numbers=numbers, _changes={**other._changes, **given})
        return other

    def select(self, limit_state: str | None) -> Self:
        """The same problem, aimed at one limit state or system."""
        if limit_state is None or limit_state == self._selected:
            return self
        if limit_state not in self.limit_states and limit_state not in self.systems:
            raise InputError(unknown("limit state", limit_state, [*self.limit_states, *self.systems]), "limit_state")
        return self._with(_selected=limit_state)

    @property
    def limit_state(self) -> str:
        """What a method will analyse: the one selected, or else the only one, or else the system."""
        states = self._program.layout.limit_states
        if not states:
            raise InputError('the model has none of its own: add a margin such as g = "fs - 1"', "limit_states")
        return self._selected or ("system" if "system" in self._program.layout.systems else next(iter(states)))

    @property
    def limit_states(self) -> tuple[str, ...]:
        return tuple(self._program.layout.limit_states)

    @property
    def systems(self) -> Mapping[str, System]:
        """For each system, the limit states it is made ``of`` and the number ``k`` of them that must fail."""
        return FrozenDict(self._program.layout.systems)

    @property
    def names(self) -> tuple[str, ...]:
        """The coordinates of every vector: the random variables, then the normals behind fields and sites, as "c#0"."""
        return self._program.layout.joint.names

    @property
    def means(self) -> Mapping[str, float]:
        """Means of the random variables, after truncation."""
        return self._moment("mean", self._means.summary.moments.means)

    @property
    def stds(self) -> Mapping[str, float]:
        """Standard deviations of the random variables, after truncation."""
        return self._moment("std", self._means.summary.moments.stds)

    def _moment(self, kind: str, vector: Any) -> Mapping[str, Any]:
        layout, about = self._program.layout, self._means.summary.about
        found = dict(zip(layout.joint.plain, vector.tolist(), strict=False))
        return freeze(found | {name: about[name][kind] for name in layout.random if name in about})

    def _named(self, x: np.ndarray) -> dict[str, Any]:
        """The random variables at one point, as numbers or arrays."""
        program, joint = self._program, self._program.layout.joint
        found = dict(zip(joint.plain, x.tolist(), strict=False))
        if program.layout.blocks:
            if "named" not in program.cache:
                program.cache["named"] = jax.jit(lambda state, x: program.supplied(state, joint.split(x)))
            found |= jax.tree.map(np.asarray, program.cache["named"](self._state, x))
        return {name: found[name] for name in program.layout.random}

    @property
    def numbers(self) -> Mapping[str, float]:
        """Every number that can change without recompiling, by its key."""
        return FrozenDict(zip(self._program.layout.numbers, self._numbers.tolist(), strict=True))

    @property
    def design_variables(self) -> Mapping[str, DesignVariable]:
        """Those that are left to choose; ``replace`` with a number fixes one. Until chosen, each is at its start."""
        written = self._spec["variables"].items()
        free = {name: value for name, value in written if is_design(value) and f"variables.{name}" not in self._changes}
        return FrozenDict({name: read_design(value, f"variables.{name}") for name, value in free.items()})

    @property
    def outputs(self) -> Mapping[str, float]:
        """The model's outputs at the means."""
        return FrozenDict(zip(self._program.outputs, map(float, self._means.values.outputs), strict=True))

    @property
    def margins(self) -> Mapping[str, float]:
        """Each limit state's g at the means."""
        return FrozenDict(zip(self.limit_states, map(float, self._means.values.margins), strict=True))

    @property
    def data(self) -> Mapping[str, Any]:
        """The model's outputs at the means that are not single numbers."""
        return freeze(self._means.values.data)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._means.warnings + self._audited()

    @property
    def model(self) -> Model | None:
        return self._program.layout.model

    def numpyro_model(self) -> Callable[[], None]:
        """The joint distribution as a NumPyro model without arguments.

        Its one sample site is "standard normals". The variables are deterministic sites, and so are the outputs and
        margins if JAX can trace them.
        """
        return functools.partial(_sites_only, self._program, self._state)

    def _rows(self) -> list[dict[str, Any]]:
        layout, means, stds = self._program.layout, self.means, self.stds
        groups = layout.joint.groups + (layout.fields.joint.groups if layout.fields else ())
        kinds = {name: group.family.name for group in groups for name in group.names if group.family}
        rows = {name: {"dist": kinds.get(name, "numpyro"), "mean": means[name], "std": stds[name]} for name in means}
        if fields := layout.fields:
            for name, settings in zip(fields.names, fields.settings, strict=True):
                facts = {key: float(self._means.summary.about[name][key]) for key in _FIELD_FACTS}
                rows[name]["field"] = {"kernel": settings.kernel, "terms": fields.terms, **facts}
        for name, about in layout.inferred.about.items():
            rows[name] |= about
        return [{"variable": name, **row} for name, row in rows.items()]

    def __repr__(self) -> str:
        head = f"Problem{f' on {self.model.name}' if self.model else ''} with limit states {listed(self.limit_states)}"
        return "\n".join([head, text.grid(self._rows()), *(f"warning: {item}" for item in self.warnings)])

    def _repr_html_(self) -> str:
        return text.html_grid(self._rows(), repr(self).partition("\n")[0], self.warnings)


_STAND_IN = 0.5
_FIELD_FACTS = ("lx", "ly", "theta_x", "theta_y", "variance_kept")


def _sites_only(program: Program, state: Any) -> None:
    program.model(state)


def _copied(value: Any) -> Any:
    """Tables and lists are copied, so that the caller's later edits do not reach the problem."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [_copied(item) for item in value] if type(value) in (list, tuple) else value
