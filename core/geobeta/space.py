"""What a method sees of a problem: g and the outputs as functions of standard normals u, with their derivatives."""

import functools
import threading
import time
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from geobeta import blocks, cost, differences, evaluation, opaque, pools, probes, tallies, threads
from geobeta.compiler import Jitted
from geobeta.conditions import broken
from geobeta.errors import InputError
from geobeta.frozen import FrozenDict, freeze
from geobeta.layout import System
from geobeta.problem import Problem
from geobeta.program import Traced
from geobeta.tallies import Tally

LIGHT = 3e-6
"""Seconds an evaluation, below which compiling a second version of a model costs less than it saves."""
_SMALL_CHUNK = 2**14


class Points(NamedTuple):
    """Values at N points. ``holds`` has a row for each condition on the inputs and the model."""

    g: np.ndarray
    outputs: dict[str, np.ndarray]
    holds: np.ndarray


class Point(NamedTuple):
    """Everything at one point, by name."""

    x: Mapping[str, float]
    outputs: Mapping[str, float]
    data: Mapping[str, Any]
    warnings: list[str]


class Space:
    """One analysis's access to a problem. It counts ``evaluations``, and is safe to share between threads.

    Points are NumPy arrays of shape (N, n). With ``physical=True`` they are values of the variables themselves.
    Every call works whether or not JAX can trace the problem, except that compiled code can use g only if it can.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self._program = problem, problem._program
        self.dimension, self.traceable = self._program.dimension, not self._program.opaque
        self.limit_state = problem.limit_state
        self.system: System | None = self._program.layout.systems.get(self.limit_state)
        self.evaluations = 0
        self._k = self.system.k if self.system else 1
        self._steps: np.ndarray | None = None
        self._lock = threading.Lock()

    def count(self, evaluations: int) -> None:
        """Add evaluations that were made in compiled code."""
        with self._lock:
            self.evaluations += int(evaluations)

    @property
    def transformed(self) -> bool:
        """Whether the problem's numbers are under a JAX transformation. Only a differentiable Method meets this."""
        return not isinstance(self.problem._numbers, np.ndarray)

    @property
    def untransformed(self) -> Problem | None:
        """Under ``jax.grad``, the same problem with plain numbers; under ``jit`` or ``vmap`` there is none."""
        twin = self.problem._cache.get("twin")
        return twin and twin.select(self.limit_state)

    @property
    def conditions(self) -> int:
        """How many conditions there are on the inputs and the model."""
        return len(self._program.conditions)

    @property
    def means(self) -> np.ndarray:
        """Of the coordinates of x. Those behind a field or a NumPyro model are standard normals."""
        return np.array(self.problem._means.summary.moments.means)

    @property
    def stds(self) -> np.ndarray:
        return np.array(self.problem._means.summary.moments.stds)

    @property
    def correlation(self) -> np.ndarray:
        """The Pearson correlation matrix of the variables."""
        return self._program.layout.joint.full_matrix(self.problem._means.summary.moments.pearson)

    @functools.cached_property
    def cholesky(self) -> np.ndarray:
        """The matrix that takes u to the variables' own standard normals, which are correlated."""
        joint = self._program.layout.joint
        matrix = joint.full_matrix(self.problem._means.summary.moments.normal)
        return np.linalg.cholesky(matrix) if joint.pairs else matrix

    @property
    def seconds(self) -> float:
        """The rough time of one evaluation."""
        program = self._program
        if "seconds" not in program.cache:
            stated = program.stated_seconds
            if self.traceable:
                program.cache["seconds"] = (stated or cost.of_traced(program.jaxpr)) + 1e-8 * self.dimension
            else:
                program.cache["seconds"] = max(stated or 0.0, cost.of_timed(stated or self._time()))
        return program.cache["seconds"]

    def _time(self) -> float:
        """The least time for one plain call, in a few tries that take under a second."""
        best, means = np.inf, self.problem._means.summary.moments.means
        for points in (1, 4, 32, 32):
            start = time.perf_counter()
            self.g(np.tile(means, (points, 1)), physical=True)
            best = min(best, (time.perf_counter() - start) / points)
            self.count(-points)
            if best * points > 0.1:
                break
        return best

    @property
    def chunk(self) -> int:
        """How many points one call takes without waste. It never depends on the machine."""
        if not self.traceable:
            return 1024
        most = min(2**17, 2**21 // (self.dimension + len(self._program.outputs)), 0.25 / self.seconds)
        return 2 ** int(np.log2(max(most, 4)))

    @property
    def _weights(self) -> Any:
        """Picks the limit state, or the members of a system. These are scaled alike, so that none hides another."""
        names, cache, key = self._program.layout.limit_states, self.problem._cache, ("weights", self.limit_state)
        if len(names) > 1 and key not in cache:
            weights = np.array([name == self.limit_state for name in names], float)
            for name in self.system.of if self.system else ():
                member = Space(self.problem.select(name))
                value, gradient = member.gradient(np.zeros(self.dimension))
                scale = np.linalg.norm(gradient) + 0.02 * abs(value)
                weights[list(names).index(name)] = 1 / scale if 1e-300 < scale < np.inf else 1.0
            cache[key] = jax.device_put(weights) if self.traceable else weights
        return cache.get(key)

    @property
    def _state(self) -> Any:
        """A model's search learns, when first needed, from points spread as far as any analysis reaches."""
        problem, search = self.problem, self._program.search
        if search is None or not search.outputs:
            return problem._state
        if problem._cache.get("learnt") is None:
            if (twin := self.untransformed) is not None:
                state = self._program.prepare(problem._numbers, Space(twin)._state)[0]
            elif self.transformed or not self.dimension:
                state = problem._state
            else:
                setup = self._program.setup_of(problem._state)
                for points in probes.lessons(self.dimension):
                    setup = search.learn(setup, self._inputs(points))
                setup = search.check(setup, self._inputs(probes.checks(self.dimension)))[0]
                state = self._program.with_setup(problem._state, setup)
            problem._cache["learnt"] = state
        return problem._cache["learnt"]

    @property
    def _setup(self) -> Any:
        return self._program.setup_of(self._state)

    def _inputs(self, points: np.ndarray, physical: bool = False) -> dict[str, Any]:
        """The model's inputs in NumPy. Those that vary have the points as their last axis."""
        x = points if physical else self.to_x(points)
        return opaque.inputs_at(self._program, self.problem._state, self.problem._numbers, x.T)

    def compile(self, function: Callable[..., Any], **static: Any) -> Callable[..., Any]:
        """Compile ``function(traced, *arrays, **static)``, once for all problems of this structure.

        Define the function at the top of its module, since it is remembered by identity. The result takes the arrays.
        """
        compiled = self._program.compiled(function, self._k, static)
        return functools.partial(compiled, self._state, self._weights)

    def _in_chunks(self, kind: str, points: np.ndarray, physical: bool) -> Any:
        chunk = self.chunk if len(points) > _SMALL_CHUNK else min(self.chunk, _SMALL_CHUNK)
        block = min(chunk, 1024, 2 ** int(np.log2(max(1.0, 2e-3 / self.seconds)))) if self.traceable else chunk
        # A search is called back once for each block.
        block = min(chunk, 256) if self._program.search else block
        run: Callable[..., Any]
        if kind == "x":
            compiled = self._program.compiled(blocks.evaluate, 1, {"kind": kind, "block": block})
            run = functools.partial(compiled, self.problem._state, None)
        else:
            run = self.compile(blocks.evaluate, kind=kind, block=block, physical=physical)
        return blocks.in_chunks(run, points, chunk, block)

    def _points(self, points: Any) -> np.ndarray:
        points = np.asarray(points, float)
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise ValueError(f"points must have shape (N, {self.dimension}), not {points.shape}")
        return points

    def to_x(self, u: Any) -> np.ndarray:
        """The variables at the points u. This evaluates no model."""
        return self._in_chunks("x", self._points(u), False)[0].T

    def g(self, points: Any, *, physical: bool = False) -> np.ndarray:
        """The margin at each point. NaN counts as failure, so test with ``~(g > 0)``."""
        return self.evaluate(points, physical=physical).g

    def evaluate(self, points: Any, *, physical: bool = False) -> Points:
        """The margin, the outputs and the conditions at each point."""
        points, program = self._points(points), self._program
        self.count(len(points))
        pool = pools.active() if len(points) > 1 and "seconds" in program.cache else None
        if pool and (not self.traceable or len(points) * self.seconds > 0.2):
            return self._on_workers(pool, points, physical)
        if self.traceable and not program.on_host:
            g, outputs, holds, *_ = self._in_chunks("all", points, physical)
        elif not len(points):
            g, outputs, holds = (
                np.zeros(0),
                np.zeros((len(program.outputs), 0)),
                np.ones((len(program.conditions), 0), bool),
            )
        else:
            x = points if physical else self.to_x(points)
            size = self.chunk if self.traceable else len(x)
            values = opaque.in_chunks(program, self._state, self.problem._numbers, x.T, size)
            outputs, holds = values.outputs, values.holds
            with np.errstate(invalid="ignore"):
                g = evaluation.combine(values.margins, np.asarray(self._weights), self._k, np)
        return Points(g, dict(zip(program.outputs, outputs, strict=True)), holds)

    def _on_workers(self, pool: pools.Pool, points: np.ndarray, physical: bool) -> Points:
        self._weights  # noqa: B018 - found once here, and sent along
        pieces = np.array_split(points, min(len(points), 8 * pool.size))
        found = list(pools.spread(pool, _evaluated, ((self.problem, (piece, physical)) for piece in pieces)))
        outputs = {name: np.concatenate([item.outputs[name] for item in found]) for name in self._program.outputs}
        return Points(np.concatenate([item.g for item in found]), outputs, np.hstack([item.holds for item in found]))

    def map(
        self, function: Callable[["Space", Any], Any], items: Iterable[Any], workers: int | None = None
    ) -> Generator[Any, None, None]:
        """``function(space, item)`` in order, on threads or on any ``gb.workers``, where evaluations are not counted.

        A black box gains nothing from threads, and may not be safe in them; its points go to the workers instead.
        """
        if self.traceable and (pool := pools.active()):
            self._weights  # noqa: B018
            return pools.spread(
                pool, lambda problem, item: function(Space(problem), item), ((self.problem, item) for item in items)
            )
        return threads.in_order(functools.partial(function, self), items, workers if self.traceable else 1)

    def gradient(self, point: Any, *, physical: bool = False, value: float | None = None) -> tuple[float, np.ndarray]:
        """g and its gradient at one point: exact, or else by differences, which can reuse a known ``value``."""
        point = np.asarray(point, float)
        if self.exact:
            self.count(1)
            search, located = self._program.search, None
            if self._program.on_host and search and search.locate:
                located = search.locate(self._setup, self._inputs(point[None], physical))
            found, gradient = self.compile(_gradient, physical=physical)(point, located)
            return float(found), np.asarray(gradient)
        if self._steps is None:
            self.use_differences()
        assert self._steps is not None
        moments, g = self.problem._means.summary.moments, functools.partial(self.g, physical=physical)
        value = float(g(point[None])[0]) if value is None else value
        if physical:
            axes = np.diag(np.where(moments.stds > 0, moments.stds, 1.0))
            return value, differences.gradient(g, point, value, axes, self._steps) / np.diag(axes)
        # Each step moves one variable alone, or a flat one would hide behind those it is correlated with.
        cholesky = self.cholesky
        return value, cholesky.T @ differences.gradient(g, point, value, np.linalg.inv(cholesky).T, self._steps)

    def hessian(self, u: Any) -> np.ndarray:
        """The second derivatives of g at one point."""
        model = self._program.layout.model
        if self.exact and model and not model.second_derivatives:
            rows = [self.gradient(u + step)[1] - self.gradient(u - step)[1] for step in 0.2 * np.eye(self.dimension)]
            return (np.array(rows) + np.transpose(rows)) / 0.8
        if self.exact:
            self.count(1)
            return np.asarray(self.compile(_hessian)(np.asarray(u, float)))
        return differences.hessian(self.g, np.asarray(u, float), 0.5 if self.stepped else 0.01)

    @property
    def exact(self) -> bool:
        """Whether derivatives come from autodiff."""
        return self.traceable and self._steps is None

    def use_differences(self) -> None:
        """Take derivatives by finite differences from now on, as for a limit state that rounds its result."""
        self._steps = np.full(self.dimension, differences.FINE)

    @property
    def stepped(self) -> list[str]:
        """The variables in which finite differences found g to be a staircase."""
        steps: Any = [] if self._steps is None else self._steps
        return [name for name, step in zip(self.problem.names, steps, strict=False) if step > differences.FINE]

    def _inspect(self, point: np.ndarray, physical: bool) -> tuple[np.ndarray, evaluation.Values]:
        """x and all the values at one point. A model that searches is not compiled once more for this."""
        x = point if physical else self.to_x(point[None])[0]
        if self._program.on_host or not (self.traceable and self._program.searches):
            return x, self.problem._inspect(self._state, x)
        leaves = [array[..., 0] for array in self._in_chunks("all", point[None], physical)[3:]]
        return x, jax.tree.unflatten(jax.tree.structure(self.problem._means.values), leaves)

    def describe(self, point: Any, where: str, *, physical: bool = False) -> Point:
        """Everything at one point, and a warning for each condition that holds at the means but not ``where``."""
        program = self._program
        self.count(0 if self.traceable else 1)
        x, values = self._inspect(np.asarray(point, float), physical)
        named = freeze(self.problem._named(x))
        holds = values.holds | ~self.problem._means.values.holds
        warnings = [
            f"{where}, {item.warning(numbers)}" for item, numbers in broken(program.conditions, holds, values.values)
        ]
        outputs = FrozenDict(zip(program.outputs, map(float, values.outputs), strict=True))
        return Point(named, outputs, freeze(values.data), warnings)

    def tally(self, u: np.ndarray, points: Points, weights: np.ndarray | None = None) -> Tally:
        """Sum up where conditions break and g has no value, for ``caveats``."""
        return tallies.of_points(u, points.g, points.holds, weights)

    def caveats(self, tally: Tally, of: str = "of the samples", least: float = 0.0) -> list[str]:
        """Warnings that give each share above ``least``, with one such point."""
        conditions, warnings = self._program.conditions, []
        for i, u in sorted(tally.examples.items()):
            share = tally.weights[i] / tally.total if tally.total else 0.0
            if share <= least or (i < len(conditions) and not self.problem._means.values.holds[i]):
                continue
            x, where = self.to_x(u[None])[0], tally.where(i, of)
            if i == len(conditions):
                single = [f"{k} = {v:.4g}" for k, v in self.problem._named(x).items() if not np.ndim(v)]
                point = ", ".join(single[:12]) or "a draw of the fields"
                warnings.append(f"{where}, g is not a number (NaN), which counts as failure; one such point is {point}")
            else:
                only = np.arange(len(conditions)) != i
                condition, numbers = next(broken(conditions, only, self._inspect(u, False)[1].values))
                warnings.append(f"{where}, {condition.warning(numbers)}" + (" (one example)" if numbers else ""))
        return list(dict.fromkeys(warnings))

    def derivatives(self, u: Any) -> dict[str, float]:
        """The derivative of g at a fixed u by each of the problem's ``numbers``."""
        problem, program, u = self.problem, self._program, np.asarray(u, float)
        if self.exact:
            if ("derivatives", self._k) not in program.cache:

                def g(numbers: Array, known: Array | None, weights: Any, u: Array, k: int = self._k) -> Array:
                    return Traced(program, program.prepare(numbers, known)[0], weights, k).g(u)

                program.cache["derivatives", self._k] = Jitted(jax.jacfwd(g)), Jitted(jax.jacrev(g))
            # Forward mode passes no NaN from one limit state to another, but costs a pass for each number.
            first, second = program.cache["derivatives", self._k][:: 1 if len(problem._numbers) <= 300 else -1]
            known = self._state if program.searches else None
            if program.search and program.search.outputs:
                # Only at the very minimum does the surface's own movement drop out of the derivative.
                known = program.with_setup(known, program.search.check(self._setup, self._inputs(u[None]))[0])
            arguments = (problem._numbers, known, self._weights, u)
            try:
                found = np.asarray(first(*arguments))
            except (TypeError, ValueError, NotImplementedError):
                found = np.asarray(second(*arguments))
            return dict(zip(problem.numbers, found.tolist(), strict=True))
        return {key: self._difference(key, value, u) for key, value in problem.numbers.items()}

    def _difference(self, key: str, value: float, u: np.ndarray) -> float:
        step = (0.01 if self.stepped else 1e-5) * (abs(value) or 1.0)
        found: dict[float, float] = {}
        for shift in (step, -step, 0.0):
            try:
                if len(found) < 2:
                    found[shift] = Space(self.problem.replace({key: value + shift})._like(self.problem)).g(u[None])[0]
            except InputError:
                continue
        self.count(2 * len(found))
        (first, ahead), (second, behind) = [*found.items(), (np.nan, np.nan)][:2]
        return float((ahead - behind) / (first - second))


def _evaluated(problem: Problem, task: tuple[np.ndarray, bool]) -> Points:
    return Space(problem).evaluate(task[0], physical=task[1])


def _gradient(traced: Traced, point: Array, located: Any, *, physical: bool) -> tuple[Array, Array]:
    return traced._at(located).value_and_grad(point, physical=physical)


def _hessian(traced: Traced, u: Array) -> Array:
    return jax.jacfwd(lambda u: traced.value_and_grad(u)[1])(u)
