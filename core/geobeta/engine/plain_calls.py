"""Evaluating in NumPy: a model that takes arrays, and point by point a model or limit state that JAX cannot trace."""

from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from geobeta.base import InputError, PluginError, T, Vector
from geobeta.contract import AnalysisError, Condition, Inputs, Stated, collect
from geobeta.engine import evaluation
from geobeta.engine.evaluation import Given, Named, Outputs, Values
from geobeta.engine.program import Program
from geobeta.language import Expression
from geobeta.reading import LimitState

_BLOCK = 64


@dataclass(frozen=True)
class PlainCalls:
    """At the points x, of shape (n, N). Whatever varies between them has them as its last axis.

    ``raised`` gains what was raised where a value is missing, by the index of the point.
    """

    program: Program
    packed: Array
    numbers: Vector
    x: np.ndarray
    at_means: bool = False
    raised: dict[int, str] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return self.x.shape[1]

    @property
    def is_first(self) -> bool:
        """The first evaluation fixes the outputs and conditions, and a fault there is bad input."""
        return self.at_means and not self.program.is_checked

    def given(self) -> Given:
        with np.errstate(all="ignore"), collect():
            return self._given()

    def where(self, index: int) -> str:
        point = zip(self.program.layout.joint.names[:12], self.x[:, index], strict=False)
        return ", ".join(f"{name} = {value:.6g}" for name, value in point)

    def values(self) -> Values[np.ndarray]:
        program, layout, margins = self.program, self.program.layout, []
        with np.errstate(all="ignore"), collect() as stated:
            given = self._given()
            outputs, data = self._model(given.inputs, stated)
            for state in layout.limit_states.values():
                arguments = evaluation.scope(layout, state, given, outputs)
                is_text = isinstance(state.margin, Expression)
                margins.append(evaluation.margin(state, arguments, np) if is_text else self._margin(state, arguments))
        if self.is_first:
            program.conditions, program.outputs = stated.conditions, list(outputs)

        def rows(items: Iterable[ArrayLike], dtype: type = float) -> np.ndarray:
            return np.array([np.broadcast_to(item, self.count) for item in items], dtype).reshape(-1, self.count)

        return Values(rows(margins), rows(outputs.values()), data, rows(stated.holds, bool), rows(stated.values))

    def _given(self) -> Given:
        layout, supplied = self.program.layout, {}
        if layout.blocks:
            found = self._in_blocks(self.program.once(_latent_variables, self.at_means))
            supplied = jax.tree.map(lambda *parts: np.concatenate(parts, axis=-1)[..., : self.count], *found)
        return evaluation.given_at(layout, self.numbers, layout.joint.split(self.x), np, supplied)

    def _in_blocks(self, function: Callable[[Array, np.ndarray], T]) -> list[T]:
        x = np.pad(self.x, ((0, 0), (0, -self.count % _BLOCK)), mode="edge") if len(self.x) else np.zeros((0, _BLOCK))
        return [function(self.packed, x[:, i : i + _BLOCK]) for i in range(0, self.count, _BLOCK)]

    def _call(self, key: str, index: int, function: Callable[..., T], *arguments: object) -> T | None:
        """None where the arithmetic is undefined, which NumPy would answer with NaN and ``math`` by raising."""
        try:
            return function(*arguments)
        except (InputError, PluginError):
            raise
        except Exception as error:
            fault = f"raised {type(error).__name__}: {error}"
            if self.is_first:
                raise InputError(f"at the means it {fault}", key) from error
            if isinstance(error, ArithmeticError | ValueError):
                self.raised.setdefault(index, f"{key} {fault}")
                return None
            raise AnalysisError(f"{key} {fault}, at {self.where(index)}") from error

    def _margin(self, state: LimitState, arguments: Named) -> np.ndarray:
        arrays = [np.asarray(value) for value in arguments.values()]
        columns = [np.moveaxis(v, -1, 0) if v.ndim > 1 else np.broadcast_to(v, self.count) for v in arrays]
        points = zip(*columns, strict=True) if columns else [()] * self.count
        with collect():
            named = (dict(zip(arguments, point, strict=True)) for point in points)
            found = [self._call(state.key, i, evaluation.margin, state, point, np) for i, point in enumerate(named)]
        return np.array(found, float)

    def _model(self, inputs: Inputs, stated: Stated) -> Outputs:
        program = self.program
        if program.layout.model is None:
            return Outputs({}, {})
        if program.on_host:
            setup = program.setup_of(self.packed)
            return evaluation.run_model(program.layout, inputs, setup, stated, self.at_means, on_arrays=True)
        return self._point_by_point(inputs, stated) if program.opaque_model else self._compiled(stated)

    def _point_by_point(self, inputs: Inputs, stated: Stated) -> Outputs:
        program, results, records = self.program, [], []
        setup = program.unpack(self.packed).setup if program.solver.setup else None
        for i in range(self.count):
            own = Stated([], [], [])
            point = jax.tree.map(lambda leaf, i=i: leaf[..., i][()] if getattr(leaf, "ndim", 0) else leaf, inputs)
            found = self._call("model", i, evaluation.run_model, program.layout, point, setup, own)
            results.append(found or Outputs({}, {}))
            records.append(_by_condition(own))
        if self.is_first:
            program.model_conditions = list(records[0])
        # Python code may skip a condition on some paths, so each is looked up among those stated at the means.
        for condition in program.model_conditions:
            rows = np.array([record.get(condition, [1.0] + [np.nan] * condition.size) for record in records], float)
            stated.conditions.append(condition)
            stated.holds.append(rows[:, 0] > 0)
            stated.values.extend(rows[:, 1:].T)
        names = results[0].single if self.is_first else program.outputs
        columns = {name: [result.single.get(name) for result in results] for name in names}
        return Outputs({name: np.array(column, float) for name, column in columns.items()}, results[0].data)

    def _compiled(self, stated: Stated) -> Outputs:
        """Where only a limit state cannot be traced."""
        program = self.program
        blocks = self._in_blocks(program.once(_model_alone, self.at_means and bool(program.layout.blocks)))
        numbers = (numbers for numbers, _ in blocks)
        outputs, holds, values = jax.tree.map(lambda *parts: np.concatenate(parts)[: self.count], *numbers)
        stated.conditions.extend(program.model_conditions)
        stated.holds.extend(holds)
        stated.values.extend(values)
        return Outputs(dict(outputs), jax.tree.map(lambda array: np.asarray(array)[0], blocks[0][1]))


def _latent_variables(program: Program, at_means: bool) -> Callable[[Array, np.ndarray], dict[str, Array]]:
    def one(packed: Array, x: Vector) -> dict[str, Array]:
        return program.supplied(packed, program.layout.joint.split(x), at_means)

    return jax.jit(jax.vmap(one, in_axes=(None, 1), out_axes=-1))


def _model_alone(program: Program, at_means: bool) -> Callable[[Array, np.ndarray], tuple[object, object]]:
    def model(packed: Array, point: Vector) -> tuple[object, object]:
        layout, state, own = program.layout, program.unpack(packed), Stated([], [], [])
        x = layout.joint.split(point)
        with collect():
            given = evaluation.given_at(layout, state.numbers, x, jnp, program.supplied(packed, x, at_means))
        outputs, data = evaluation.run_model(layout, given.inputs, state.setup, own)
        program.model_conditions = own.conditions
        # JAX would sort the keys of a plain dict.
        return (OrderedDict(outputs), [jnp.all(ok) for ok in own.holds], own.values), data

    return jax.jit(jax.vmap(model, in_axes=(None, 1)))


def _by_condition(stated: Stated) -> dict[Condition, list[ArrayLike]]:
    values = iter(stated.values)
    return {
        condition: [np.all(ok), *(next(values) for _ in range(condition.size))]
        for condition, ok in zip(stated.conditions, stated.holds, strict=True)
    }
