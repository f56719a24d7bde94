"""A problem's structure as compiled functions. Problems that differ only in their numbers share one Program."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.flatten_util import ravel_pytree

from geobeta import cost, evaluation, latent
from geobeta.compiler import Jitted
from geobeta.conditions import Condition, collect
from geobeta.errors import InputError, PluginError
from geobeta.evaluation import Values
from geobeta.expressions import Expression
from geobeta.joint import Joint, Moments, Prepared
from geobeta.layout import Layout
from geobeta.variables import unvalidated

NORMALS = "standard normals"


class State(NamedTuple):
    """What is computed once for a set of numbers. Compiled functions get it as one flat vector."""

    numbers: Array
    joint: Prepared
    blocks: list[Any]
    about: dict[str, Any]
    setup: Any


class Summary(NamedTuple):
    """``about`` has the moments of each variable that a block supplies, and a field's lengths."""

    moments: Moments
    about: dict[str, Any]
    holds: Any
    values: Any


def flatten(items: Sequence[Any], dtype: type) -> Array:
    return jnp.concatenate([jnp.asarray(item, dtype).ravel() for item in items]) if items else jnp.zeros(0, dtype)


def as_arrays(values: Values) -> Values:
    return values._replace(margins=flatten(values.margins, float), outputs=flatten(values.outputs, float))


def _inspect(evaluate: Callable[..., Values], joint: Joint, packed: Array, x: Array) -> Values:
    return as_arrays(evaluate(packed, joint.split(x)))


class Program:
    """``opaque`` says why JAX cannot trace the problem, and is empty if it can.

    ``on_host`` is true if the model takes arrays of points in NumPy, so that only gradients need compiling.
    """

    unpack: Callable[[Any], State]

    def __init__(self, layout: Layout, count: int) -> None:
        self.layout, self.dimension = layout, len(layout.joint.names)
        self.cache: dict[Any, Any] = {}
        self.given_conditions: list[Condition] = []
        self.conditions: list[Condition] = []
        self.outputs: list[str] = []
        self.opaque, self.opaque_model = "", False
        self.prepare = Jitted(self._prepare)
        self.evaluate = jax.jit(self._evaluate)
        self.inspect = Jitted(functools.partial(_inspect, self.evaluate, layout.joint))
        model = layout.model
        self.search = model.search(layout.inputs) if model and model.search else None
        self.audit = model.audit(layout.inputs) if model and model.audit else None
        self.stated_seconds = model and (model.seconds(layout.inputs) if callable(model.seconds) else model.seconds)
        if layout.fields and self.stated_seconds:
            self.stated_seconds *= (1 + 0.5 * len(layout.fields.names)) * (
                self.search.with_fields if self.search else 1
            )
        # A second version is worth compiling only if it skips a search; and then nothing else uses ``inspect``.
        slow = bool(self.search or (self.stated_seconds or 0) > 5e-5)
        self.searches = bool(model and "at_means" in model._supplied and slow)
        first, self.inspect_means = self.evaluate, self.inspect
        if self.searches or layout.blocks:
            first = jax.jit(functools.partial(self._evaluate, at_means=True))
            self.inspect_means = Jitted(functools.partial(_inspect, first, layout.joint))
        written = all(isinstance(item.margin, Expression) for item in layout.limit_states.values())
        self.on_host = bool(self.search and self.search.locate and written)
        state, _ = self.prepare.plain.eval_shape(jax.ShapeDtypeStruct((count,), float))
        self.size = state.size
        if self.on_host:
            return
        try:
            x = jax.eval_shape(layout.joint.split, jax.ShapeDtypeStruct((self.dimension,), float))
            self.jaxpr = (first if self.searches else self.evaluate).trace(state, x).jaxpr
        except (InputError, PluginError):
            raise
        except Exception as error:
            # Whatever the cause, plain calls decide: a real fault comes back there, with plain values in its message.
            self.opaque = type(error).__name__
        else:
            self.opaque = "callback" if cost.calls_out(self.jaxpr) else ""

    def _prepare(self, numbers: Array, known: Array | None = None) -> tuple[Array, Summary]:
        """A ``known`` state supplies the model's setup, which is then not made again."""
        layout, setup = self.layout, None if known is None else self.unpack(known).setup
        blocks: list[Any] = []
        about: dict[str, Any] = {}
        with collect() as stated:
            constants = evaluation.constants_at(layout, numbers, jnp)
            joint, moments = layout.joint.prepare(numbers, constants, stated)
            for block in layout.blocks:
                prepared, facts = block.prepare(numbers, constants, stated)
                blocks.append(prepared)
                about |= facts
            if (model := layout.model) and (model.setup or layout.fields):
                with collect():
                    names = evaluation.names_at_means(layout, numbers, moments.means, about, jnp)
                    inputs = evaluation.inputs_at(layout, numbers, names, jnp)
                    size = model.extent(**inputs) if layout.fields and model.extent else (0, 0)
                    setup = model.setup(**inputs) if model.setup and known is None else setup
                if layout.fields:
                    blocks[-1] = layout.fields.spread_over(blocks[-1], about, size)
        self.given_conditions = stated.conditions
        self._setup_shapes = jax.tree.structure(setup), [np.shape(leaf) for leaf in jax.tree.leaves(setup)]
        state, self.unpack = ravel_pytree(State(numbers, joint, blocks, about, setup))
        return state, Summary(moments, about, flatten(stated.holds, bool), flatten(stated.values, float))

    def setup_of(self, packed: Any) -> Any:
        """The model's setup, which ends the state, in NumPy."""
        structure, shapes = self._setup_shapes
        sizes = [math.prod(shape) for shape in shapes]
        parts = np.split(np.asarray(packed)[self.size - sum(sizes) :], np.cumsum(sizes)[:-1])
        return jax.tree.unflatten(structure, [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)])

    def with_setup(self, packed: Any, setup: Any) -> Array:
        flat = np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(setup)])
        return jax.device_put(np.append(np.asarray(packed)[: self.size - len(flat)], flat))

    def supplied(self, packed: Array, x: Sequence[Array], at_means: bool = False) -> dict[str, Array]:
        """The variables that the blocks supply."""
        layout = self.layout
        if not layout.blocks:
            return {}
        state = self.unpack(packed)
        if at_means:
            return latent.at_means(layout.blocks, state.about, jnp)
        with collect():
            known = evaluation.constants_at(layout, state.numbers, jnp)
        return latent.values(layout.blocks, state.blocks, x[-1] if layout.joint.latent else jnp.zeros(0), known)

    def _evaluate(self, packed: Array, x: Sequence[Array], at_means: bool = False, located: Any = None) -> Values:
        """What a search has ``located`` at this point stands in for the setup, and gives only the margins."""
        layout, state = self.layout, self.unpack(packed)
        setup = state.setup if located is None else located
        with collect() as stated:
            names = evaluation.names_at(layout, state.numbers, x, jnp, self.supplied(packed, x, at_means))
            inputs = evaluation.inputs_at(layout, state.numbers, names, jnp)
            self.opaque_model = True
            outputs, data = evaluation.run_model(layout, inputs, setup, stated, at_means)
            self.opaque_model = False
            margins = [
                evaluation.margin(item, evaluation.scope(layout, item, names, inputs, outputs), jnp)
                for item in layout.limit_states.values()
            ]
        if located is None:
            self.conditions, self.outputs = stated.conditions, list(outputs)
        holds = flatten([ok if jnp.ndim(ok) == 0 else jnp.all(ok) for ok in stated.holds], bool)
        margins, single = ([jnp.asarray(value, float) for value in values] for values in (margins, outputs.values()))
        return Values(margins, single, data, holds, flatten(stated.values, float))

    def to_x(self, packed: Array, u: Array) -> list[Array]:
        joint, prepared = self.layout.joint, self.unpack(packed).joint
        return joint.from_correlated(prepared, joint.correlate(prepared, u))

    def model(self, packed: Array) -> Values | None:
        """The NumPyro model: one sample site of standard normals, and all else determined by it."""
        with unvalidated():
            u = numpyro.sample(NORMALS, dist.Normal().expand([self.dimension]).to_event(1))
        x = self.to_x(packed, u)
        values = None if self.opaque else self.evaluate(packed, x)
        sites = dict(zip(self.layout.joint.plain, x, strict=False)) | self.supplied(packed, x)
        if values:
            for kind, names, numbers in (
                ("output", self.outputs, values.outputs),
                ("limit state", self.layout.limit_states, values.margins),
            ):
                sites |= {
                    f"{kind} {name}" if name in sites else name: v for name, v in zip(names, numbers, strict=True)
                }
        for name, value in sites.items():
            numpyro.deterministic(name, value)
        return values

    def compiled(self, function: Callable[..., Any], k: int, static: dict[str, Any], cases: bool = False) -> Any:
        """``function(traced, *arrays, **static)`` as a jitted function of the state, the weights and the arrays."""
        key = (function, k, cases, *static.items())
        if key not in self.cache:

            def run(packed: Array, weights: Any, *arrays: Any) -> Any:
                return function(Traced(self, packed, weights, k), *arrays, **static)

            run.__name__ = function.__name__
            self.cache[key] = Jitted(jax.vmap(run, in_axes=(0, None)) if cases else run)
        return self.cache[key]


@dataclass(frozen=True)
class Traced:
    """A problem as JAX functions of one point, which ``Space.compile`` hands to the function it compiles."""

    _program: Program
    _state: Array
    _weights: Any
    _k: int
    _located: Any = None

    @property
    def dimension(self) -> int:
        return self._program.dimension

    def fixed(self) -> "Traced":
        """The same functions, constant under differentiation by the problem's numbers: for an inner search."""
        return Traced(self._program, jax.lax.stop_gradient(self._state), self._weights, self._k)

    def to_x(self, u: Array) -> Array:
        joint, prepared = self._program.layout.joint, self._program.unpack(self._state).joint
        return joint.vector(prepared, joint.correlate(prepared, u))

    def evaluate(self, point: Array, *, physical: bool = False) -> tuple[Array, Values]:
        """g and all other values at u, through the problem's NumPyro model; or at x, if ``physical``."""
        if physical:
            values = self._program.evaluate(self._state, self._program.layout.joint.split(point))
        else:
            values = numpyro.handlers.block(numpyro.handlers.substitute(self._program.model, {NORMALS: point}))(
                self._state
            )
        return evaluation.combine(values.margins, self._weights, self._k, jnp), values

    def _at(self, located: Any) -> "Traced":
        """For g and its gradient at the one point where the model's search has ``located`` this."""
        return replace(self, _located=located)

    def g(self, point: Array, *, physical: bool = False) -> Array:
        if self._located is not None:
            x = self._program.layout.joint.split(point) if physical else self._program.to_x(self._state, point)
            margins = self._program._evaluate(self._state, x, located=self._located).margins
            return evaluation.combine(margins, self._weights, self._k, jnp)
        return self.evaluate(point, physical=physical)[0]

    def value_and_grad(self, point: Array, *, physical: bool = False) -> tuple[Array, Array]:
        """g and its gradient.

        Forward mode goes first where a NaN in one limit state could otherwise reach the gradient of another. Each mode
        stands in for the other, since a while loop has only the one and a custom VJP only the other.
        """
        g = functools.partial(self.g, physical=physical)

        def forward(point: Array) -> tuple[Array, Array]:
            return jax.vmap(lambda along: jax.jvp(g, (point,), (along,)), out_axes=(None, 0))(np.eye(self.dimension))

        modes = [forward, jax.value_and_grad(g)]
        if len(self._program.layout.limit_states) == 1 or self.dimension > 100:
            modes.reverse()
        try:
            return modes[0](point)
        except (TypeError, ValueError, NotImplementedError):
            return modes[1](point)

    def own_gradient(self, gradient: Array) -> Array:
        """A gradient in u as the gradient in each variable's own normal, which differs under correlation."""
        cholesky = self._program.unpack(self._state).joint.cholesky
        if cholesky is None:
            return gradient
        linked = np.array(self._program.layout.joint.linked)
        return gradient.at[linked].set(jax.scipy.linalg.solve_triangular(cholesky.T, gradient[linked], lower=False))

    def from_own(self, z: Array) -> Array:
        """The point u at which the variables' own normals are z."""
        cholesky = self._program.unpack(self._state).joint.cholesky
        if cholesky is None:
            return z
        linked = np.array(self._program.layout.joint.linked)
        return z.at[linked].set(jax.scipy.linalg.solve_triangular(cholesky, z[linked], lower=True))
