"""The objective, the requirements and the quick betas of a design, as compiled code."""

import functools
from collections.abc import Callable, Hashable, Sequence
from types import ModuleType
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from geobeta.base import InputError, Jitted, Numeric, Vector
from geobeta.contract import collect
from geobeta.engine import Named, Program, Selection, Traced, evaluation, jaxprs
from geobeta.engine.fidelity import user_code, verdicts
from geobeta.language import Expression
from geobeta.reading import LimitState

Each = TypeVar("Each", np.ndarray, Array)
Quantities = tuple[LimitState | None, ...]
Index = Callable[[Traced], tuple[Array, Array]]


class Scores(NamedTuple, Generic[Each]):
    """``plain`` is the objective and the requirements' sides; ``betas`` and ``directions`` are the modes'."""

    plain: Each
    betas: Each
    directions: Each


class Slopes(NamedTuple):
    """The derivatives of one design's Scores, with the design variables as the last axis."""

    plain: Vector
    betas: Vector


class Compiled(NamedTuple):
    of_many: Jitted[Scores]
    with_slopes: Jitted[tuple[Scores, Slopes]]


def quantities_at(quantities: Quantities, names: Named, xp: ModuleType) -> list[Numeric]:
    return [
        evaluation.margin(item, {key: names[name] for key, name in item.arguments(names).items()}, xp) if item else 0.0
        for item in quantities
    ]


def traces_of(quantities: Quantities, names: Named) -> Hashable | None:
    """What those in Python compute now. None if JAX cannot trace them, or gets other values or wrong slopes."""
    own = {item.key.rpartition(".")[2]: item for item in quantities if item and not isinstance(item.margin, Expression)}
    if not own:
        return ()

    def part(values: Named) -> user_code.Part:
        scopes = {key: {k: values[name] for k, name in item.arguments(values).items()} for key, item in own.items()}
        return user_code.of_margins("", own, scopes, np)

    sample = verdicts.Sample.of([item.margin for item in own.values()], list(map(part, verdicts.around(names))), [*own])
    try:
        found = verdicts.verdict(sample)
    except InputError:
        raise
    except (TypeError, ValueError):
        return None
    return None if found.differs or found.remedy else jaxprs.digest(found.traced)


def compiled(
    program: Program, quantities: Quantities, modes: tuple[str, ...], index: Index, traces: Hashable
) -> Compiled:
    """The ``traces`` serve only to compile it anew when they change."""
    scores = functools.partial(_scores, program, quantities, modes, index)

    def with_slopes(numbers: Array, basis: Array) -> tuple[Scores, Slopes]:
        def along(direction: Array) -> tuple[Scores, Scores]:
            return jax.jvp(functools.partial(scores, False), (numbers,), (direction,))

        found, slopes = jax.vmap(along, out_axes=(None, -1))(basis)
        return found, Slopes(slopes.plain, slopes.betas)

    return Compiled(Jitted(jax.vmap(functools.partial(scores, len(modes) > 4))), Jitted(with_slopes))


def _scores(
    program: Program, quantities: Quantities, modes: Sequence[str], index: Index, in_turn: bool, numbers: Array
) -> Scores:
    """One design. If it breaks a requirement of the model, everything is NaN."""
    (state, summary, values), layout = program.at_means(numbers), program.layout
    names = evaluation.given_at_means(layout, numbers, summary.moments.means, summary.about, jnp).variables
    outputs = evaluation.unshadowed(layout, dict(zip(program.outputs, values.outputs, strict=True)), names)
    with collect():
        plain = jnp.array(quantities_at(quantities, names | outputs, jnp), float)
    invalid = jnp.where(program.refuses(summary, values, jnp), jnp.nan, 0.0)
    if not modes:
        return Scores(plain + invalid, jnp.zeros(0), jnp.zeros((0, program.dimension)))
    picks = np.array([[name == mode for name in layout.limit_states] for mode in modes], float)

    def mode(weights: Vector) -> tuple[Array, Array]:
        return index(Traced(program, state, Selection(weights)))

    # Side by side, every search waits for the longest. A population is wide enough to take many in turn.
    betas, directions = jax.lax.map(mode, picks) if in_turn else jax.vmap(mode)(picks)
    return Scores(plain + invalid, betas + invalid, directions)
