"""The record of a model."""

import dataclasses
import inspect
import operator
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

from geobeta.base.frozen import freeze
from geobeta.contract.described import Described
from geobeta.contract.inputs import REQUIRED, Field, Input, fields_of
from geobeta.contract.model_abilities import Adapter, Inputs, Section, Solver

_GROUPS = {"section": Section, "solver": Solver, "adapter": Adapter}
_GROUP_OF = {item.name: group for group, kind in _GROUPS.items() for item in dataclasses.fields(kind)}


@dataclass(frozen=True)
class Model(Described):
    """A pure function from named inputs to a dict of outputs.

    ``limit_states`` maps names to margins, written over the outputs and the inputs that are single numbers. Where they
    depend on the structure (one for each row of anchors), give a function from the dict of inputs to that mapping.
    ``outputs`` describes the outputs. An output that is an array or a dict is reported as plain data.
    ``section``, ``solver`` and ``adapter`` hold its optional abilities. Each of these may also be given and read by
    itself, as ``draw=`` and ``model.draw``.
    """

    _: KW_ONLY
    limit_states: Mapping[str, str] | Callable[[Inputs], Mapping[str, str]] = field(default_factory=dict)
    outputs: Mapping[str, Input] = field(default_factory=dict, repr=False)
    section: Section = field(default=Section(), repr=False)
    solver: Solver = field(default=Solver(), repr=False)
    adapter: Adapter = field(default_factory=Adapter, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit_states", freeze(self.limit_states))
        object.__setattr__(self, "outputs", freeze(self.outputs))

    @cached_property
    def inputs(self) -> dict[str, Field]:
        if (takes := self.adapter.takes) is not None:
            return {name: Field(float, info, self.adapter.defaults.get(name, REQUIRED)) for name, info in takes.items()}
        supplied = supplied_to(self)
        return {name: item for name, item in fields_of(self.function).items() if name not in supplied}


def supplied_to(model: Model) -> tuple[str, ...]:
    """The arguments that the core supplies."""
    taken = inspect.signature(model.function).parameters
    return (("setup", "at_means") if "at_means" in taken else ("setup",)) if model.solver.setup else ()


def model(*, name: str | None = None, **fields: Any) -> Callable[[Callable[..., object]], Model]:
    """Decorator that makes a function a Model, named after it. It takes the fields of Model."""
    return lambda function: Model(name or function.__name__, function, **fields)


def _spell_abilities_singly() -> None:
    """Make each ability a keyword and an attribute of Model itself, as release 0.1.0 spelt them."""
    by_groups, signature = Model.__init__, inspect.signature(Model.__init__)
    keywords = list(signature.parameters.values())

    def __init__(self: Model, *arguments: Any, **given: Any) -> None:
        for name in given.keys() & _GROUP_OF:
            group = _GROUP_OF[name]
            given[group] = replace(given.get(group) or _GROUPS[group](), **{name: given.pop(name)})
        by_groups(self, *arguments, **given)

    for name, group in _GROUP_OF.items():
        setattr(Model, name, property(operator.attrgetter(f"{group}.{name}")))
        keywords.append(inspect.signature(_GROUPS[group]).parameters[name])
    __init__.__signature__ = signature.replace(parameters=keywords)  # type: ignore[attr-defined]
    Model.__init__ = __init__  # type: ignore[method-assign]


_spell_abilities_singly()
