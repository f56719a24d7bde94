"""Whether what was compiled is the user's Python function, in its values and in its slopes."""

import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr

from geobeta.base import InputError, Vector, run_few_times
from geobeta.contract import collect
from geobeta.engine import cost, evaluation, hazards, jaxprs, user_code
from geobeta.engine.evaluation import Selection, Values
from geobeta.engine.plain_calls import PlainCalls
from geobeta.engine.program import Program
from geobeta.engine.slope_check import Checked, Fault
from geobeta.engine.traced import Traced
from geobeta.engine.user_code import Part
from geobeta.engine.watch import Watch
from geobeta.probability import Sites

_POINTS, _FEW = 13, 3
_COSTLY = 0.05
"""Seconds an evaluation, above which a model is left to ``check-plugin``."""
_ARITHMETIC = {"add", "sub", "mul", "div", "neg", "pow", "integer_pow", "abs"}
_ARITHMETIC |= {"slice", "squeeze", "broadcast_in_dim", "concatenate", "stack", "convert_element_type", "jit"}
"""Primitives that Python's own operators make, so that a plain call compiles little or nothing."""
_RANDOM = "as if it drew random numbers of its own"
_DECLARE = "declare what is random as a variable, and take it as an argument"


class Sample(NamedTuple):
    """The user's ``functions`` as a part with results of these ``names``, and its numbers at the means and around."""

    functions: list[Callable[..., object]]
    part: Part
    names: list[str]
    points: np.ndarray
    scales: np.ndarray

    @classmethod
    def of(cls, functions: list[Callable[..., object]], parts: list[Part], names: list[str]) -> "Sample":
        points = np.array([part.vector(np) for part in parts])
        is_fixed = np.ptp(points, axis=0) == 0
        # A constant of zero may hide a part of the function that a sweep will wake.
        points[1:, is_fixed & (points[0] == 0)] = 0.03
        return cls(functions, parts[0], names, points, np.where(is_fixed, 0.1 * abs(points[-1]), points.std(0) / 2))

    def trace(self) -> ClosedJaxpr:
        return self.part.traced(self.names).trace(self.points[0]).jaxpr

    def plainly(self, count: int) -> np.ma.MaskedArray:
        """As Python runs it at the first points, with NumPy's numbers or else JAX's; masked where it raises."""
        found = np.ma.masked_all((len(self.points[:count]), len(self.names)))
        for i, point in enumerate(self.points[:count]):
            for xp in (np, jnp):
                try:
                    results = self.part.at(xp.array(point), np)
                    found[i] = [float(results[name]) for name in self.names]
                    break
                except Exception:
                    continue
        return found


def check(program: Program, state: Array, numbers: Vector, means: Vector, at_means: Values[Vector]) -> None:
    """Once for a program. It may make it opaque or mend its slopes, and leaves it its warnings and a Watch."""
    functions: list[Callable[..., object]] = []
    traces: dict[Callable[[], ClosedJaxpr], ClosedJaxpr] = {}
    with np.errstate(all="ignore"), jax.core.eval_context():
        for sample in _samples(program, state, numbers, means, at_means):
            if traced := _check(program, sample):
                functions += sample.functions
                traces[sample.trace] = traced
    for block in (block for block in program.layout.blocks if isinstance(block, Sites)):
        functions.append(block.model)
        trace = _tracer_of(block, program, numbers)
        traces[trace] = trace()
    if traces:
        program.watch = Watch(functions, lambda: [trace() for trace in traces], list(traces.values()))


def _tracer_of(block: Sites, program: Program, numbers: Vector) -> Callable[[], ClosedJaxpr]:
    with np.errstate(all="ignore"), collect():
        constants = evaluation.constants_at(program.layout, numbers, np)
    return lambda: jax.make_jaxpr(lambda u: block.values(u, constants))(np.zeros(len(block.owners)))


def check_repeatable(program: Program, first: Values[Vector], second: Values[Vector]) -> None:
    """For plain calls. Crude sampling of such a function is right, so it is no error."""
    before, after = (np.concatenate([values.margins, values.outputs]) for values in (first, second))
    least = 1e-9 * np.abs(np.nan_to_num(before)).max(initial=0)
    if not np.allclose(before, after, rtol=1e-4, atol=least, equal_nan=True):
        fault = f"two calls at the means gave different values, {_RANDOM}, and only crude sampling allows for that"
        program.warnings.append(f"{'model' if program.opaque_model else 'limit_states'}: {fault}; {_DECLARE}")


def _normals(dimension: int) -> np.ndarray:
    """Pairs of opposite points: the first at 2 standard deviations in every variable, the last out to 5."""
    generator = np.random.default_rng(0)
    half = generator.uniform(-1, 1, (_POINTS // 2, dimension)) * np.linspace(2, 5, _POINTS // 2)[:, None]
    half[0], half[-1] = np.copysign(2.1, half[0]), np.copysign(4.5, half[-1])
    return np.stack([half, -half], axis=1).reshape(_POINTS - 1, dimension)


def _samples(
    program: Program, state: Array, numbers: Vector, means: Vector, at_means: Values[Vector]
) -> Iterator[Sample]:
    """Of the parts that are compiled. The check of one may end that for the next."""
    layout, states = program.layout, user_code.python_states(program.layout)
    is_light = not program.search and program.stated_seconds <= _COSTLY
    has_model = user_code.has_own_model(layout) and program.outputs and is_light and not program.opaque_model
    if not has_model and (program.opaque or not states):
        return
    u = _normals(len(means))
    to_x = run_few_times(lambda state, u: Traced(program, state, Selection(None)).to_x(u), state, u[0])
    x = np.array([means, *(to_x(state, point) for point in u)])
    every = PlainCalls(program, state, numbers, x.T).given()
    givens = [jax.tree.map(lambda leaf, i=i: leaf[..., i] if np.ndim(leaf) else leaf, every) for i in range(len(x))]
    if has_model and layout.model:
        setup = program.unpack(state).setup if program.solver.setup else None
        parts = [user_code.of_model(layout, given, setup) for given in givens]
        yield Sample.of([layout.model.function], parts, program.outputs)
    if states and not program.opaque:
        # Running the model may be slow, and any outputs will do.
        factors = 1 + 0.05 * np.vstack([np.zeros(len(program.outputs)), _normals(len(program.outputs))])
        outputs = (dict(zip(program.outputs, row * at_means.outputs, strict=True)) for row in factors)
        parts = [user_code.of_limit_states(layout, *pair, np) for pair in zip(givens, outputs, strict=False)]
        yield Sample.of([item.margin for item in states.values()], parts, list(states))


def _differ(plain: np.ma.MaskedArray, other: np.ndarray) -> np.ndarray:
    """By more than rounding and a solver's tolerance explain."""
    known, found = np.ma.getdata(plain), np.ma.getdata(other)
    finite = np.where(np.isfinite(found), found, 0.0)
    is_close = np.abs(found - known) <= 1e-5 * np.ptp(finite, axis=0) + 1e-7 * np.abs(finite)
    is_same = is_close | (found == known) | (np.isnan(found) & np.isnan(known))
    return ~(is_same | np.ma.getmaskarray(plain) | np.ma.getmaskarray(other))


def _generators() -> object:
    return random.getstate(), np.random.get_state(legacy=False)["state"].get("pos")


def _check(program: Program, sample: Sample) -> ClosedJaxpr | None:
    """Returns its trace, unless it must be called plainly from now on."""
    function = sample.part.traced(sample.names)
    traced, could_tell = hazards.observed(lambda: function.trace(sample.points[0]).jaxpr, sample.functions)
    generators = _generators()
    varies = list(jaxprs.contents(traced)) != list(jaxprs.contents(sample.trace())) or _generators() != generators
    primitives, seconds = jaxprs.primitives(traced.jaxpr), cost.PER_OPERATION * cost.operations(traced.jaxpr)
    has_slopes = not program.opaque and not program.layout.fields and seconds <= _COSTLY
    compiled = Checked(function, sample.points.shape[1], len(sample.names), primitives if has_slopes else ())
    if could_tell or varies or primitives <= _ARITHMETIC:
        # A plain call compiles its loops anew each time.
        count = _FEW if primitives & {"while", "scan", "cond"} or seconds > 1e-4 else _POINTS
        if warning := _compare_values(sample, compiled, count):
            program.opaque, program.opaque_model = "differs", sample.part.key == user_code.MODEL
            program.warnings.append(warning)
            return None
    if varies or jaxprs.draws_one_number(traced.jaxpr):
        program.warnings.append(f"{sample.part.key}: draws a random number, and one draw serves all points; {_DECLARE}")
    _check_slopes(program, sample, compiled, 1 if seconds > 1e-3 else _FEW if seconds > 1e-5 else _POINTS)
    return traced


def _compare_values(sample: Sample, compiled: Checked, count: int) -> str:
    """A warning, if the compiled function is another than Python runs."""
    plain, values = sample.plainly(count), np.array([compiled.values(point) for point in sample.points[:count]])
    for point, result in np.argwhere(_differ(plain, values)):
        place = sample.part.place(sample.names[result])
        if any(_differ(plain, sample.plainly(count)).any() for _ in range(2)):
            raise InputError(f"gives other values when it is called again, {_RANDOM}; {_DECLARE}", place)
        return (
            f"{place}: gives {plain[point, result]:.6g} when Python runs it, but {values[point, result]:.6g} when JAX "
            "traces it, as if try ... except hid a tracing error or it tested a number's type. Python's is used"
        )
    return ""


def _check_slopes(program: Program, sample: Sample, compiled: Checked, count: int) -> None:
    layout, part = program.layout, sample.part
    means = np.where(np.ptp(sample.points[1:], axis=0) == 0, sample.points[-1], sample.points[0])
    remedy, faults = compiled.remedy(np.vstack([means, sample.points[1:count]]), sample.scales, sample.names)
    if remedy:
        program.mend(part.key, remedy)
    for fault in faults:
        name = sample.names[fault.result]
        if part.key != user_code.MODEL or any(layout.reads(state, [name]) for state in layout.limit_states):
            program.has_exact_slopes = False
            program.warnings.append(f"{part.place(name)}: {_of_slope(fault, part)}")
            break


def _of_slope(fault: Fault, part: Part) -> str:
    found = "its slopes by autodiff are not those of its values"
    if fault.argument is not None:
        both = f"{fault.by_autodiff:.4g} by autodiff, but {fault.by_differences:.4g} by differences"
        found = f"its slope by {part.labels()[fault.argument]} is {both}"
    if np.isfinite(fault.by_autodiff):
        cure = (
            "Autodiff sees no slope through a bisection, rounding, a lookup or stop_gradient; for exact gradients, "
            "solve with jax.lax.custom_root, or interpolate"
        )
    else:
        cure = "For exact gradients, keep a root or a power off zero, as in jnp.sqrt(jnp.maximum(x, 1e-12))"
    return f"{found}, so finite differences are used. {cure}"
