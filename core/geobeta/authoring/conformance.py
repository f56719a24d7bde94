"""Tests of a plugin against the contract, for ``geobeta check-plugin``."""

import json
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from scipy.special import ndtr

from geobeta.analyses import analysis
from geobeta.base import InputError, Vector
from geobeta.contract import Example, Family, Method, Model, Optimizer, Surrogate, registry
from geobeta.contract.inputs import REQUIRED, bind, describe, is_number
from geobeta.engine import Problem, Space
from geobeta.probability import unvalidated, variable
from geobeta.studies import Study, load
from geobeta.surrogates import fitting


class Check(NamedTuple):
    """``status`` is passed, failed, or note: allowed, but worth knowing."""

    subject: str
    check: str
    status: str
    detail: str = ""


class Failure(Exception):
    """A check found a fault."""


class Note(Exception):
    """A check does not apply, or found something that is allowed."""


def _expect(holds: object, message: str) -> None:
    if not holds:
        raise Failure(message)


def _run(subject: str, name: str, check: Callable[..., object], *arguments: object) -> Check:
    try:
        check(*arguments)
    except Note as note:
        return Check(subject, name, "note", str(note))
    except Exception as error:
        named = "" if isinstance(error, Failure | InputError) else f"{type(error).__name__}: "
        return Check(subject, name, "failed", f"{named}{error}")
    return Check(subject, name, "passed")


def checks(plugin: registry.Plugin) -> Iterator[Check]:
    studies: list[Study] = []
    for example in (item for item in plugin.records.get("example", ()) if isinstance(item, Example)):
        yield _run(f"example {example.name}", "loads", lambda path: studies.append(load(path)), example.path)
    for kind, records in plugin.records.items():
        for record in records if kind != "example" else ():
            subject = f"{kind} {record.name}"
            yield _run(subject, "metadata", _metadata, record)
            if isinstance(record, Surrogate):
                yield _run(subject, "known plane", _surrogate, record)
            elif isinstance(record, Model) and not record.adapter.makes:
                yield from _model(subject, record, studies)
            elif isinstance(record, Family) and not record.infer:
                yield _run(subject, "map and moments", _family, record)
            elif isinstance(record, Method):
                yield from _method(subject, record, studies)
            elif isinstance(record, Optimizer):
                yield _run(subject, "known optimum", _optimizer, record, False)
                yield _run(subject, "known optimum with a constraint", _optimizer, record, True)


def _metadata(record: registry.Record) -> None:
    _expect(record.summary, "it has no docstring, which is what users read about it")
    if isinstance(record, Model):
        rows = describe(record.inputs)
        bare = [str(row["name"]) for row in rows if not (row["unit"] or row["meaning"] or row["valid"])]
        cure = "use Annotated[float, gb.Input(unit, lower, upper)]"
        _expect(not bare, f"nothing is declared about {', '.join(bare)}: {cure}")
    elif isinstance(record, Method | Optimizer):
        bind({name: item for name, item in record.options.items() if item.default is not REQUIRED}, {}, "")


def _model(subject: str, model: Model, studies: list[Study]) -> Iterator[Check]:
    spaces: list[Space] = []

    def prepare() -> None:
        own = [study.problem for study in studies if study.problem.model is model and study.problem.names]
        problem = own[0] if own else _from_ranges(model)
        bad = [name for name, value in {**problem.outputs, **problem.margins}.items() if not math.isfinite(value)]
        _expect(not bad, f"{', '.join(bad)} is not finite at the means")
        spaces.append(Space(problem))

    yield _run(subject, "finite outputs", prepare)
    for space in spaces:
        yield _run(subject, "jit and vmap", _batched, space)
        yield _run(subject, "gradients", _gradients, space)


def _from_ranges(model: Model) -> Problem:
    """Without an example, each number is put at its default or within its range, a different place for each."""
    given = {}
    for i, (name, (hint, info, default)) in enumerate(model.inputs.items()):
        _expect(hint is float or default is not REQUIRED, f"add an example study: no value for {name} can be guessed")
        if hint is float and (default is REQUIRED or default):
            low = next((bound for bound in (info.lower, info.above) if bound is not None), None)
            high = next((bound for bound in (info.upper, info.below) if bound is not None), (low or 0) + 10)
            low = high - 10 if low is None else low
            mean = default if is_number(default) else low + (0.3 + 0.2 * (0.618 * i % 1)) * (high - low)
            given[name] = dist.Normal(mean, 0.01 * (abs(mean) or 1))
    try:
        found = Problem(given, model=model)
    except InputError as error:
        raise Failure(f"it refuses guessed inputs, so add an example study ({error})") from None
    first_output = {name: name for name in list(found.outputs)[:1]}
    return found if found.limit_states else Problem(given, first_output, model=model)


def _points(space: Space) -> np.ndarray:
    return 0.5 * np.random.default_rng(0).standard_normal((3, space.dimension))


def _batched(space: Space) -> None:
    if not space.traceable:
        raise Note("JAX cannot trace it, so it runs by plain calls; write it with jax.numpy for speed and gradients")
    u = _points(space)
    together = space.evaluate(u)
    _expect(np.isfinite(together.g).all(), "a margin is not finite near the means")
    for i, point in enumerate(u):
        for name, value in space.describe(point, "").outputs.items():
            found = together.outputs[name][i]
            _expect(np.isclose(found, value, rtol=1e-4), f"{name} is {value:g} alone but {found:g} in a batch")


def _gradients(space: Space) -> None:
    if not space.traceable:
        raise Note("it has no autodiff gradients to check")
    _expect(space.exact, " ".join(space.problem.instance.program.warnings))
    problem, u = space.problem, _points(space)[0]
    directions = np.eye(space.dimension) if space.dimension <= 20 else _points(space) / math.sqrt(space.dimension)
    for limit_state in problem.limit_states:
        mode = Space(problem.select(limit_state))
        exact = directions @ mode.gradient(u)[1]
        cure = "look for sqrt(0), or NaN in a where"
        _expect(np.isfinite(exact).all(), f"the gradient of {limit_state} is not finite: {cure}")
        ahead, behind = mode.g(np.concatenate([u + 0.01 * directions, u - 0.01 * directions])).reshape(2, -1)
        slopes = (ahead - behind) / 0.02
        worst = int(np.argmax(np.abs(exact - slopes)))
        along = problem.names[worst] if space.dimension <= 20 else "one direction"
        agree = abs(exact - slopes)[worst] <= 0.02 * np.linalg.norm(slopes) + 1e-12
        both = f"{exact[worst]:.4g} by autodiff but {slopes[worst]:.4g} by differences"
        _expect(agree, f"the slope of {limit_state} in {along} is {both}")


def _family(family: Family) -> None:
    trials: tuple[dict[str, float], ...] = ({"mean": 0.4, "std": 0.1}, {"mean": 0.4, "cov": 0.25}, {"mean": 0.4}, {})
    needed = {name for name, item in family.keys.items() if item.default is REQUIRED}
    keys = next((keys for keys in trials if needed <= set(keys) <= set(family.keys)), None)
    if keys is None:
        keys = {name: 1.5 + i for i, name in enumerate(family.keys) if name in needed}
    try:
        problem = Problem({"x": variable(family, **keys)}, {"g": "x"})
    except InputError as error:
        raise Note(f"no valid keys could be guessed ({error})") from None
    u = np.linspace(-8, 8, 3201)
    x, weights = Space(problem).to_x(u[:, None])[:, 0], np.exp(-u * u / 2)
    rises = np.isfinite(x).all() and np.diff(x).min() >= -1e-12
    _expect(rises, "the map from u is not finite and rising up to |u| = 8")
    mean = np.average(x, weights=weights)
    for name, found in (("mean", mean), ("std", math.sqrt(np.average((x - mean) ** 2, weights=weights)))):
        asked = keys.get(name, found)
        _expect(math.isclose(found, asked, rel_tol=1e-3), f"{name} = {asked} gives a {name} of {found:.5g}")
    with unvalidated():
        density = np.exp(jax.jit(lambda x: family.function(**keys).log_prob(x))(x[1200:2001]))
    mass = np.trapezoid(density, x[1200:2001])
    _expect(abs(mass - (ndtr(2) - ndtr(-2))) < 2e-3, "from_normal and the distribution's density disagree")


def _method(subject: str, method: Method, studies: list[Study]) -> Iterator[Check]:
    if any(item.default is REQUIRED for item in method.options.values()):
        yield _run(subject, "its example", _by_example, method, studies)
        return
    # g = R - S with normal variables, where every method is exact but for sampling error.
    given = {"R": dist.Normal(5.0, 0.8), "S": dist.Normal(3.0, 0.6)}
    problem = Problem(given, {"g": "R - S"})
    opaque = Problem(given, {"g": lambda R, S: float(R) - float(S)})
    yield _run(subject, "known answer", _known, method, problem, 2.0)
    yield _run(subject, "negative beta", _known, method, problem.replace({"R.loc": 2.0}), -1.0)
    yield _run(subject, "without autodiff", _known, method, opaque.replace({"R.loc": 4.0}), 1.0)


def _known(method: Method, problem: Problem, beta: float) -> None:
    result = analysis.run(problem, method, {})
    if result.status == "failed" and beta != 2.0:
        raise Note(f"it refuses: {result.message}")
    _expect(result.status == "ok", f"its status is {result.status}: {result.message}")
    low, high = result.pf_interval or (0.0, 0.0)
    close = abs(result.beta - beta) < 0.02 or abs(result.pf - ndtr(-beta)) <= high - low
    _expect(close, f"it gives beta {result.beta:.4f} where the answer is {beta:g}")
    if beta == 2.0:
        _expect(result == analysis.run(problem, method, {}), "two runs differ; draw random numbers from a seed option")


def _by_example(method: Method, studies: list[Study]) -> None:
    own = [study for study in studies if study.method == method.name]
    _expect(own, "it has required options, so it needs an example study that uses it")
    for result in own[0].run():
        _expect(result.status != "failed", result.message)


def _optimizer(optimizer: Optimizer, constrained: bool) -> None:
    """The point nearest to (1, 2); with x + y at most 1, that is (0, 1)."""

    def objective(x: Vector) -> Array:
        return jnp.sum((jnp.asarray(x) - np.array([1.0, 2.0])) ** 2, axis=1) + 1

    def constraints(x: Vector) -> Array:
        return 1 - jnp.sum(jnp.asarray(x), axis=1, keepdims=True)

    bounds = np.array([[-4.0, 4.0]] * 2)
    found = optimizer.function(jax.jit(objective), jax.jit(constraints) if constrained else None, bounds)
    x, least = np.asarray(found.x), 3.0 if constrained else 1.0
    _expect(found.feasible and (not constrained or x.sum() <= 1 + 1e-4), f"it returns {x}, which is not feasible")
    _expect(np.isclose(objective(x[None])[0], found.objective), "its objective is not the one at its x")
    _expect(found.objective <= 1.05 * least, f"it reaches {found.objective:.4g} where the optimum is {least:g}")


def _surrogate(surrogate: Surrogate) -> None:
    a, b = np.random.default_rng(0).uniform(1, 3, (2, 30))
    found = fitting.fit({"a": a, "b": b, "y": 1 + 2 * a - b}, "y", surrogate, throw=False)
    value = float(found.predict({"a": 2.0, "b": 1.5}))
    _expect(abs(value - 3.5) < 0.05, f"it gives {value:.4g} where the plane is 3.5")
    _expect(json.dumps(found.to_dict(), allow_nan=False), "its parameters must be plain data")
