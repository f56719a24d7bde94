"""Evaluating in NumPy: a model that takes arrays, and point by point a model or limit state that JAX cannot trace."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from geobeta import evaluation
from geobeta.conditions import Condition, Stated, collect
from geobeta.errors import AnalysisError, InputError, PluginError
from geobeta.evaluation import Values
from geobeta.expressions import Expression
from geobeta.layout import LimitState
from geobeta.program import Program

_BLOCK = 64


def evaluate(
    program: Program, packed: Any, numbers: np.ndarray, x: np.ndarray, *, at_means: bool = False, first: bool = False
) -> Values:
    """The values at the points x, of shape (n, N); every part has N as its last axis.

    The ``first`` evaluation is at the means. It fixes the outputs and conditions, and a fault there is bad input.
    """
    layout, count = program.layout, x.shape[1]
    run = _Calls(program, x, at_means, first)
    with np.errstate(all="ignore"), collect() as stated:
        names, inputs = run.inputs(packed, numbers)
        outputs: dict[str, Any] = {}
        data: dict[str, Any] = {}
        if layout.model:
            model = (
                run.array_model if program.on_host else run.opaque_model if program.opaque_model else run.traced_model
            )
            outputs, data = model(packed, inputs, stated)
        margins = []
        for state in layout.limit_states.values():
            arguments = evaluation.scope(layout, state, names, inputs, outputs)
            is_text = isinstance(state.margin, Expression)
            margins.append(evaluation.margin(state, arguments, np) if is_text else run.margin(state, arguments))
    if first:
        program.conditions, program.outputs = stated.conditions, list(outputs)

    def rows(items: Any, dtype: type) -> np.ndarray:
        return np.array([np.broadcast_to(item, count) for item in items], dtype).reshape(-1, count)

    margin_rows: Any = rows(margins, float)
    output_rows: Any = rows(outputs.values(), float)
    return Values(margin_rows, output_rows, data, rows(stated.holds, bool), rows(stated.values, float))


def in_chunks(program: Program, packed: Any, numbers: np.ndarray, x: np.ndarray, size: int) -> Values:
    """Without the data. The ``size`` bounds the memory of a model that takes arrays."""
    parts = [evaluate(program, packed, numbers, x[:, i : i + size]) for i in range(0, x.shape[1], size)]
    margins, outputs, holds = map(np.hstack, zip(*((p.margins, p.outputs, p.holds) for p in parts), strict=True))
    return Values(margins, outputs, {}, holds, ())


def inputs_at(program: Program, packed: Any, numbers: np.ndarray, x: np.ndarray) -> dict[str, Any]:
    """The model's inputs at the points x. Those that vary have the points as their last axis."""
    with np.errstate(all="ignore"), collect():
        return _Calls(program, x, False, False).inputs(packed, numbers)[1]


class _Calls:
    def __init__(self, program: Program, x: np.ndarray, at_means: bool, first: bool) -> None:
        self.program, self.x, self.at_means, self.first, self.count = program, x, at_means, first, x.shape[1]

    def inputs(self, packed: Any, numbers: np.ndarray) -> tuple[dict[str, Any], dict[str, Any]]:
        """With the variables, before them."""
        layout = self.program.layout
        names = evaluation.names_at(layout, numbers, layout.joint.split(self.x), np, self.supplied(packed))
        return names, evaluation.inputs_at(layout, numbers, names, np)

    def in_blocks(self, function: Callable[..., Any], packed: Any) -> list[Any]:
        x = np.pad(self.x, ((0, 0), (0, -self.count % _BLOCK)), mode="edge") if len(self.x) else np.zeros((0, _BLOCK))
        return [function(packed, x[:, i : i + _BLOCK]) for i in range(0, self.count, _BLOCK)]

    def supplied(self, packed: Any) -> dict[str, np.ndarray]:
        """The blocks' variables, with the points as the last axis."""
        program, key, at_means = self.program, ("supplied", self.at_means), self.at_means
        if not program.layout.blocks:
            return {}
        if key not in program.cache:

            def one(packed: Any, x: Any) -> Any:
                return program.supplied(packed, program.layout.joint.split(x), at_means)

            program.cache[key] = jax.jit(jax.vmap(one, in_axes=(None, 1), out_axes=-1))
        found = self.in_blocks(program.cache[key], packed)
        return jax.tree.map(lambda *parts: np.concatenate(parts, axis=-1)[..., : self.count], *found)

    def call(self, key: str, index: int, function: Callable[..., Any], *arguments: Any) -> Any:
        """None where the arithmetic is undefined, which NumPy would answer with NaN and ``math`` by raising."""
        try:
            return function(*arguments)
        except (InputError, PluginError):
            raise
        except Exception as error:
            fault = f"raised {type(error).__name__}: {error}"
            if self.first:
                raise InputError(f"at the means it {fault}", key) from error
            if isinstance(error, ArithmeticError | ValueError):
                return None
            point = zip(self.program.layout.joint.names[:12], self.x[:, index], strict=False)
            raise AnalysisError(f"{key} {fault}, at {', '.join(f'{k} = {v:.6g}' for k, v in point)}") from error

    def margin(self, state: LimitState, arguments: Mapping[str, Any]) -> np.ndarray:
        columns = [
            np.moveaxis(v, -1, 0) if np.ndim(v) > 1 else np.broadcast_to(v, self.count) for v in arguments.values()
        ]
        points = zip(*columns, strict=True) if columns else [()] * self.count
        with collect():
            found = [
                self.call(state.key, i, evaluation.margin, state, dict(zip(arguments, point, strict=True)), np)
                for i, point in enumerate(points)
            ]
        return np.array(found, float)

    def array_model(self, packed: Any, inputs: dict[str, Any], stated: Stated) -> tuple[dict, dict]:
        """Its tables are data, and all else is a number for each point."""
        found = evaluation.call_model(self.program.layout, inputs, self.program.setup_of(packed), stated, self.at_means)
        data = {name: value for name, value in found.items() if isinstance(value, dict)}
        return {name: value for name, value in found.items() if name not in data}, data

    def opaque_model(self, packed: Any, inputs: dict[str, Any], stated: Stated) -> tuple[dict, dict]:
        program, layout = self.program, self.program.layout
        setup = program.unpack(packed).setup if layout.model and layout.model.setup else None
        leaves, shape = jax.tree.flatten(inputs)
        varying = [isinstance(leaf, np.ndarray) and leaf.ndim > 0 for leaf in leaves]
        results: list[tuple[dict, dict]] = []
        records = []
        for i in range(self.count):
            point = jax.tree.unflatten(
                shape, [leaf[..., i][()] if varies else leaf for leaf, varies in zip(leaves, varying, strict=True)]
            )
            own = Stated([], [], [])
            results.append(self.call("model", i, evaluation.run_model, layout, point, setup, own) or ({}, {}))
            records.append(_by_condition(own))
        if self.first:
            program.cache["model conditions"] = list(records[0])
        # Python code may skip a condition on some paths, so each is looked up among those stated at the means.
        for condition in program.cache["model conditions"]:
            found = np.array([record.get(condition, [1.0] + [np.nan] * condition.size) for record in records], float)
            stated.conditions.append(condition)
            stated.holds.append(found[:, 0] > 0)
            stated.values.extend(found[:, 1:].T)
        names = results[0][0] if self.first else program.outputs
        return {name: np.array([single.get(name) for single, _ in results], float) for name in names}, results[0][1]

    def traced_model(self, packed: Any, inputs: dict[str, Any], stated: Stated) -> tuple[dict, dict]:
        program, layout, at_means = (
            self.program,
            self.program.layout,
            self.at_means and bool(self.program.layout.blocks),
        )
        if ("model alone", at_means) not in program.cache:
            seen: dict[str, Any] = {}

            def model(packed: Any, x: Any) -> Any:
                state, own = program.unpack(packed), Stated([], [], [])
                with collect():
                    x = layout.joint.split(x)
                    names = evaluation.names_at(layout, state.numbers, x, jnp, program.supplied(packed, x, at_means))
                    given = evaluation.inputs_at(layout, state.numbers, names, jnp)
                outputs, data = evaluation.run_model(layout, given, state.setup, own)
                seen.update(conditions=own.conditions, outputs=list(outputs))
                return (list(outputs.values()), [jnp.all(ok) for ok in own.holds], own.values), data

            program.cache["model alone", at_means] = jax.jit(jax.vmap(model, in_axes=(None, 1))), seen
        function, seen = program.cache["model alone", at_means]
        blocks = self.in_blocks(function, packed)
        outputs, holds, values = jax.tree.map(
            lambda *parts: np.concatenate(parts)[: self.count], *(b[0] for b in blocks)
        )
        stated.conditions.extend(seen["conditions"])
        stated.holds.extend(holds)
        stated.values.extend(values)
        return dict(zip(seen["outputs"], outputs, strict=True)), jax.tree.map(lambda a: np.asarray(a)[0], blocks[0][1])


def _by_condition(stated: Stated) -> dict[Condition, list[Any]]:
    values = iter(stated.values)
    return {
        condition: [np.all(ok), *(next(values) for _ in range(condition.size))]
        for condition, ok in zip(stated.conditions, stated.holds, strict=True)
    }
