"""Whether what was compiled is the user's Python function: its values, its slopes, and what it reads from outside."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from geobeta.base import InputError, Vector, listed
from geobeta.engine import chunks, cost, user_code
from geobeta.engine.captured import Snapshot
from geobeta.engine.evaluation import Values
from geobeta.engine.plain_calls import PlainCalls
from geobeta.engine.program import Program
from geobeta.engine.slope_check import Checked, Fault
from geobeta.engine.user_code import Part
from geobeta.probability import Sites

DIFFERS = "differs"
"""Why a program is opaque, if JAX traced another function than Python runs."""
_POINTS, _FEW = 13, 3
_COSTLY = 0.01
"""Seconds an evaluation, above which a model is left to ``check-plugin``."""
_IDLE = 0.25
"""Seconds without an analysis, after which the functions are called again, whatever the snapshot says."""
_RANDOM = "as if it drew random numbers of its own"
_DECLARE = "declare what is random as a variable, and take it as an argument"


class Sampled(NamedTuple):
    """A part, the numbers of its arguments at some points, and its ``names``' values there by plain calls."""

    part: Part
    names: list[str]
    points: np.ndarray
    values: np.ndarray

    def differs(self, found: np.ndarray) -> np.ndarray:
        """Where values at the first points are not these."""
        known, finite = self.values[: len(found)], np.where(np.isfinite(self.values), self.values, 0.0)
        with np.errstate(invalid="ignore"):
            close = np.abs(found - known) <= 1e-5 * np.ptp(finite, axis=0) + 1e-7 * np.abs(finite[: len(found)])
        return ~(close | (found == known) | (np.isnan(found) & np.isnan(known)))

    def again(self, count: int) -> np.ndarray:
        return _plainly(self.part, self.names, self.points[:count])


class Watch:
    """Notices when a value that the compiled functions read from outside has changed."""

    def __init__(
        self, functions: list[Callable[..., object]], sampled: list[Sampled], models: list[Callable[[], object]]
    ) -> None:
        self._functions, self._sampled = functions, sampled
        self._snapshot, self._of_models = Snapshot(functions), Snapshot(models) if models else None
        self._patience, self._changed = _IDLE, ""
        self.touch()

    def touch(self) -> None:
        self._due = time.monotonic() + self._patience

    def changed(self) -> str:
        """What has, in words; empty if the functions still give what they gave."""
        if self._changed:
            return self._changed
        if self._of_models and (names := self._of_models.changed()):
            self._changed = listed(dict.fromkeys(names), 5)
        elif (names := self._snapshot.changed()) or time.monotonic() > self._due:
            start = time.monotonic()
            if any(item.differs(item.again(2)).any() for item in self._sampled):
                self._changed = listed(dict.fromkeys(filter(None, names)), 5) or "a value"
            self._snapshot, self._patience = Snapshot(self._functions), max(_IDLE, 50 * (time.monotonic() - start))
        self.touch()
        return self._changed


def check(program: Program, state: Array, numbers: Vector, means: Vector, at_means: Values[Vector]) -> None:
    """Once for a program. It may make it opaque or mend its slopes, and leaves it its warnings and a Watch."""
    layout, functions, kept = program.layout, [], []
    with np.errstate(all="ignore"):
        for function, part, points in _parts(program, state, numbers, means, at_means):
            if sampled := _check_part(program, part, points):
                functions += function
                kept.append(sampled)
            if program.opaque_model:
                break
    models = [block.model for block in layout.blocks if isinstance(block, Sites)]
    program.watch = Watch(functions, kept, models) if kept or models else None


def check_repeatable(program: Program, first: Values[Vector], again: Callable[[], Values[Vector]]) -> None:
    """For plain calls. Crude sampling of such a function is right, so it is no error."""
    second = again()
    before, after = (np.concatenate([values.margins, values.outputs]) for values in (first, second))
    if not np.allclose(
        before, after, rtol=1e-4, atol=1e-9 * np.abs(np.nan_to_num(before)).max(initial=0), equal_nan=True
    ):
        fault = f"two calls at the means gave different values, {_RANDOM}, and only crude sampling allows for that"
        program.warnings.append(f"{'model' if program.opaque_model else 'limit_states'}: {fault}; {_DECLARE}")


def _normals(dimension: int) -> np.ndarray:
    """Pairs of opposite points: the first at 2 standard deviations in every variable, the last out to 5."""
    generator = np.random.default_rng(0)
    half = generator.uniform(-1, 1, (_POINTS // 2, dimension)) * np.linspace(2, 5, _POINTS // 2)[:, None]
    half[0], half[-1] = np.copysign(2.1, half[0]), np.copysign(4.5, half[-1])
    return np.stack([half, -half], axis=1).reshape(_POINTS - 1, dimension)


def _parts(
    program: Program, state: Array, numbers: Vector, means: Vector, at_means: Values[Vector]
) -> Iterator[tuple[list[Callable[..., object]], Part, np.ndarray]]:
    """Those that are compiled: the user's functions, their Part, and its numbers at the means and at points around."""
    layout, states = program.layout, user_code.python_states(program.layout)
    is_light = not program.search and program.stated_seconds <= _COSTLY
    has_model = user_code.has_own_model(layout) and is_light and not program.opaque_model
    if not has_model and (program.opaque or not states):
        return
    x = np.vstack([means, chunks.to_x(program, state, _normals(len(means))) if len(means) else means[None]])
    every = PlainCalls(program, state, numbers, x.T).given()
    givens = [jax.tree.map(lambda leaf, i=i: leaf[..., i] if np.ndim(leaf) else leaf, every) for i in range(len(x))]
    if has_model and layout.model:
        setup = program.unpack(state).setup if program.solver.setup else None
        parts = [user_code.of_model(layout, given, setup) for given in givens]
        yield [layout.model.function], parts[0], np.array([part.vector(np) for part in parts])
    if states and not program.opaque:
        # Running the model may be slow, and any outputs will do.
        factors = 1 + 0.05 * np.vstack([np.zeros(len(program.outputs)), _normals(len(program.outputs))])
        outputs = (dict(zip(program.outputs, row * at_means.outputs, strict=True)) for row in factors)
        parts = [user_code.of_limit_states(layout, *pair, np) for pair in zip(givens, outputs, strict=False)]
        yield [item.margin for item in states.values()], parts[0], np.array([part.vector(np) for part in parts])


def _plainly(part: Part, names: Sequence[str], points: np.ndarray) -> np.ndarray:
    """As Python runs it, with NumPy's numbers or else JAX's. Where it raises, the values are NaN."""

    def values(point: np.ndarray) -> list[float]:
        for xp in (np, jnp):
            try:
                found = part.at(xp.array(point), np)
                return [float(found[name]) for name in names]
            except Exception:
                continue
        return [np.nan] * len(names)

    with np.errstate(all="ignore"), jax.core.eval_context():
        return np.array([values(point) for point in points])


def _check_part(program: Program, part: Part, points: np.ndarray) -> Sampled | None:
    """None if it must be called plainly from now on."""
    names = list(program.outputs if part.key == user_code.MODEL else user_code.python_states(program.layout))
    if not names:
        return None

    @jax.jit
    def function(vector: Array) -> Array:
        found = part.at(vector, jnp)
        return jnp.array([found[name] for name in names], float)

    jaxpr = function.trace(points[0]).jaxpr.jaxpr
    primitives, seconds = cost.primitives(jaxpr), cost.PER_OPERATION * cost.operations(jaxpr)
    # A plain call compiles its loops anew each time.
    plain_points = points[: _FEW if primitives & {"while", "scan", "cond"} or seconds > 1e-4 else None]
    sampled = Sampled(part, names, plain_points, _plainly(part, names, plain_points))
    has_slopes = not program.opaque and not program.layout.fields and seconds <= _COSTLY / 10
    compiled = Checked(function, points.shape[1], len(names), primitives if has_slopes else ())
    values = np.array([compiled.values(point) for point in plain_points])
    if (differs := sampled.differs(values)).any():
        _fall_back(program, sampled, values, *np.argwhere(differs)[0])
        return None
    if cost.draws_one_number(jaxpr):
        program.warnings.append(f"{part.key}: draws a random number with a fixed key, so it never varies; {_DECLARE}")
    _check_slopes(program, sampled, compiled, points[: _FEW if seconds > 1e-5 else None], np.std(points, axis=0))
    return sampled


def _fall_back(program: Program, sampled: Sampled, compiled: np.ndarray, point: int, result: int) -> None:
    place = sampled.part.place(sampled.names[result])
    if any(sampled.differs(sampled.again(_POINTS)).any() for _ in range(2)):
        raise InputError(f"gives other values when it is called again, {_RANDOM}; {_DECLARE}", place)
    program.opaque, program.opaque_model = DIFFERS, sampled.part.key == user_code.MODEL
    program.warnings.append(
        f"{place}: gives {sampled.values[point, result]:.6g} when Python runs it, but {compiled[point, result]:.6g} "
        "when JAX traces it, as if try ... except hid a tracing error or it tested a number's type. Python's is used"
    )


def _check_slopes(
    program: Program, sampled: Sampled, compiled: Checked, points: np.ndarray, spreads: np.ndarray
) -> None:
    part, is_fixed = sampled.part, np.ptp(points, axis=0) == 0
    # A constant of zero may hide a part of the function that a sweep will wake.
    points = np.where(is_fixed & (points == 0), 0.03, points)
    remedy, faults = compiled.remedy(points, np.where(is_fixed, 0.1 * np.abs(points[0]), spreads / 2), sampled.names)
    if remedy:
        program.mend(part.key, remedy)
    for fault in faults:
        name = sampled.names[fault.result]
        if part.key != user_code.MODEL or any(
            program.layout.reads(state, [name]) for state in program.layout.limit_states
        ):
            program.has_exact_slopes = False
            program.warnings.append(f"{part.place(name)}: {_of_slope(fault, part.labels()[fault.argument])}")
            break


def _of_slope(fault: Fault, argument: str) -> str:
    found = (
        f"its slope by {argument} is {fault.by_autodiff:.4g} by autodiff, but {fault.by_differences:.4g} by differences"
    )
    if np.isfinite(fault.by_autodiff):
        cure = (
            "Autodiff sees no slope through a bisection, rounding, a lookup or stop_gradient; for exact gradients, "
            "solve with jax.lax.custom_root, or interpolate"
        )
    else:
        cure = "For exact gradients, keep a root or a power off zero, as in jnp.sqrt(jnp.maximum(x, 1e-12))"
    return f"{found}, so finite differences are used. {cure}"
