"""Running a method on a problem."""

import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from geobeta import latent, reviews
from geobeta.errors import AnalysisError, InputError, PluginError, shown
from geobeta.frozen import FrozenDict, freeze
from geobeta.inputs import Field, Input, bind, convert
from geobeta.problem import Problem
from geobeta.records import Method, Surrogate
from geobeta.result import Result
from geobeta.tables import Case

DEFAULT_METHOD = "auto"
SEED = Field(int, Input(lower=0, upper=2**53))
OPAQUE = (
    "JAX cannot trace this limit state, so the analysis fell back from autodiff to plain calls and finite differences. "
    "Written with jax.numpy, and jnp.where in place of if, it would be faster and its gradients exact."
)
OUTSIDE = "The model runs outside JAX, so any gradients are by finite differences, not autodiff."


def checked_options(method: Method | Surrogate, options: Mapping[str, Any], key: str = "") -> dict[str, Any]:
    """All of a method's options. Any method may be given a seed, which those that need none ignore."""
    if "seed" in options and "seed" not in method.options:
        convert(SEED, options["seed"], "seed")
        options = {name: value for name, value in options.items() if name != "seed"}
    return bind(method.options, options, key, kind=f"option of {method.name}")


def analyze(
    problem: Problem,
    method: str | Method = DEFAULT_METHOD,
    *,
    limit_state: str | None = None,
    throw: bool = True,
    **options: Any,
) -> Result:
    """Analyse one limit state; of several, by default their series system. ``options`` are the method's own.

    A failure raises AnalysisError, and the result's warnings are also issued as Python warnings.
    With ``throw=False`` neither happens, and the caller must read ``status`` and ``warnings``.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"analyze takes a gb.Problem, such as study.problem, not {shown(type(problem))}")
    record = problem._plugins.get("method", method, "method")
    result = run(problem.select(limit_state), record, checked_options(record, options) if options else options)
    if throw:
        if result.status == "failed":
            raise AnalysisError(f"{result.method} failed on {result.limit_state}: {result.message}", result)
        announce(result.warnings)
    return result


def announce(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)


def check_random(problem: Problem) -> None:
    if not problem._program.dimension:
        raise InputError("nothing is random, so there is no probability to find; give a variable a dist", "variables")


def run(problem: Problem, method: Method, options: Mapping[str, Any]) -> Result:
    start = time.perf_counter()
    result = settled(problem, method, options)[0]
    return finished(result, problem, method, time.perf_counter() - start)


def settled(problem: Problem, method: Method, options: Mapping[str, Any]) -> tuple[Result, Problem]:
    """The method's own result, and the problem with whatever its model's search has learnt on the way."""
    check_random(problem)
    program, is_plain = problem._program, isinstance(problem._numbers, np.ndarray)
    if not (method.differentiable or is_plain):
        raise InputError(f'{method.name} cannot run under jax.grad, jit or vmap; use "form"', "method")

    def analyse(problem: Problem) -> Result:
        try:
            result = method.function(
                problem._with(_inner=True) if program.search or program.audit else problem, **options
            )
        except AnalysisError as error:
            return Result(status="failed", message=str(error))
        return _a_result(result, method)

    if program.search and not problem._inner and program.layout.reads(problem.limit_state, program.search.outputs):
        if is_plain:
            return reviews.reviewed(problem, program.search, analyse)
        if twin := problem._cache.get("twin"):
            twin = reviews.reviewed(twin.select(problem.limit_state), program.search, analyse)[1]
            problem = problem._with(_cache=problem._cache | {"twin": twin, "learnt": None})
    return analyse(problem), problem


def _a_result(result: Any, method: Method) -> Result:
    if not isinstance(result, Result):
        raise PluginError(f"the method {method.name} must return a gb.Result, not {shown(result)}")
    return result


def finished(result: Result, problem: Problem, method: Method, seconds: float) -> Result:
    """Add what the core knows: the names, the time, and the problem's own warnings."""
    result = _a_result(result, method)
    outside = problem._program.opaque_model and problem.model and problem.model.takes is not None
    own = (*problem.warnings, OUTSIDE if outside else OPAQUE) if problem._program.opaque else problem.warnings
    audit = problem._program.audit
    if (
        audit
        and tuple(result.design_point) == problem.names
        and problem._program.layout.reads(problem.limit_state, audit.outputs)
    ):
        own = (
            *own,
            *(f"at the design point, {item}" for item in problem._audited(tuple(result.design_point.values()))),
        )
    found = tuple(dict.fromkeys((*own, *result.warnings))) if own else result.warnings
    done = object.__new__(Result)
    vars(done).update(
        vars(result), limit_state=problem.limit_state, method=method.name, seconds=seconds, warnings=found
    )
    if problem._program.layout.joint.latent:
        vars(done).update(_by_variable(result, problem))
    return done


def _by_variable(result: Result, problem: Problem) -> dict[str, Any]:
    """Importances are summed over the normals behind a variable, and alpha is the length of theirs."""
    found, sides = {}, {}
    if tuple(result.design_point) == problem.names:
        means, named = problem.means, problem._named(np.array(list(result.design_point.values())))
        extremes = {name: latent.extreme(np.asarray(value), np.asarray(means[name])) for name, value in named.items()}
        found["design_point"] = FrozenDict({name: value for name, (value, _) in extremes.items()})
        sides = {name: side * np.sign(result.beta or 1) for name, (_, side) in extremes.items()}
    if tuple(result.importance) == problem.names:
        found["importance"] = FrozenDict({k: float(sum(v)) for k, v in latent.by_variable(result.importance).items()})
    if tuple(result.alpha) == problem.names:
        found["alpha"] = FrozenDict(
            {
                name: parts[0] if len(parts) == 1 else float(sides.get(name, 1.0) * np.linalg.norm(parts))
                for name, parts in latent.by_variable(result.alpha).items()
            }
        )
    return found


def case_of(problem: Problem, values: Mapping[str, Any], results: Sequence[Result]) -> Case:
    variables = FrozenDict({row.pop("variable"): freeze(row) for row in problem._rows()})
    return Case(
        freeze(dict(values)),
        problem.outputs,
        problem.margins,
        variables,
        problem.data,
        problem.warnings,
        tuple(results),
        _problem=problem,
    )
