"""The distribution ``measured``: from tests and a prior to the variable that they predict."""

import functools
import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

import geobeta as gb
from geobeta_bayes import predictive
from geobeta_bayes.predictive import NODES, Predictive

Positive = Annotated[float, gb.Input(above=0)]
_HINTS = ("decimal", "encoding")


class Belief(NamedTuple):
    mean: Annotated[float, gb.Input(meaning="the best guess before the tests")]
    std: Annotated[float, gb.Input(above=0, meaning="how far off that may be")]


def measured(
    data: Annotated[tuple[float, ...], gb.Input(meaning="the results of the tests")] = (),
    file: Annotated[Path | None, gb.Input(meaning="a CSV, TSV or xlsx table, in place of data")] = None,
    column: Annotated[str | None, gb.Input(meaning="of that table; by default the variable's name")] = None,
    family: Annotated[Literal["normal", "lognormal"], gb.Input(meaning="of the property within the layer")] = "normal",
    value: Annotated[
        Literal["point", "average"], gb.Input(meaning="the property at an untested point, or the layer's average")
    ] = "point",
    prior: Annotated[Belief | None, gb.Input(meaning="on the layer's mean; flat if left out")] = None,
    std: Annotated[Positive | None, gb.Input(meaning="of the property within the layer, if it is known")] = None,
    std_prior: Annotated[Belief | None, gb.Input(meaning="on that spread; flat in its logarithm if left out")] = None,
    error: Annotated[float, gb.Input(lower=0, meaning="standard deviation of a test's own error")] = 0.0,
    paired_with: Annotated[
        str | None, gb.Input(meaning="a variable measured on the same specimens, which gives their correlation")
    ] = None,
    decimal: Annotated[Literal["point", "comma"] | None, gb.Input(meaning="if the table leaves it open")] = None,
    encoding: Annotated[str | None, gb.Input(meaning="of a table that is not in Unicode")] = None,
    sheet: Annotated[str | None, gb.Input(meaning="of a workbook")] = None,
) -> dict[str, Any]:
    """A property known from tests: its posterior predictive distribution, by NUTS.

    The fewer the tests, the wider it is. They are taken to be independent, and their errors to be unbiased.
    """
    return dict(locals())


class Tests(NamedTuple):
    """One variable's results, with NaN for a specimen that has none, and all else that bears on the inference."""

    name: str
    values: tuple[float, ...]
    logarithmic: bool
    average: bool
    prior: Belief | None
    std: float | None
    std_prior: Belief | None
    error: float


def _results(group: Mapping[str, Mapping[str, Any]], warnings: list[str]) -> dict[str, np.ndarray]:
    """Those of paired variables. Columns of one table are read together, so that they keep the same rows."""
    found, tables = {}, dict[tuple[Path, str | None], dict[str, str]]()
    for name, keys in group.items():
        if bool(len(keys["data"])) == (keys["file"] is not None):
            raise gb.InputError("needs its tests either as data = [...] or in a file", f"variables.{name}")
        found[name] = np.array(keys["data"], float)
        if keys["file"] is not None:
            tables.setdefault((keys["file"], keys["sheet"]), {})[name] = keys["column"] or name
    for (file, sheet), columns in tables.items():
        hints = {key: next(filter(None, (group[name][key] for name in columns)), None) for key in _HINTS}
        read, notes = gb.read_columns(file, list(dict.fromkeys(columns.values())), sheet=sheet, throw=False, **hints)
        found |= {name: read[column] for name, column in columns.items()}
        warnings += notes
    return found


def _tests(name: str, keys: Mapping[str, Any], values: np.ndarray) -> Tests:
    key = f"variables.{name}"
    if keys["std"] and keys["std_prior"]:
        raise gb.InputError("is given beside std, which says that the spread is known; keep one", f"{key}.std_prior")
    logarithmic = keys["family"] == "lognormal"
    if logarithmic and (values <= 0).any():
        raise gb.InputError(f"has a test of {np.nanmin(values):g}, but a lognormal property is above zero", key)
    for option in ("prior", "std_prior")[not logarithmic :]:
        if keys[option] and keys[option].mean <= 0:
            raise gb.InputError("must be above zero", f"{key}.{option}.mean")
    settings = (keys[option] for option in ("prior", "std", "std_prior", "error"))
    return Tests(name, tuple(values.tolist()), logarithmic, keys["value"] == "average", *settings)


def _paired(variables: Mapping[str, Mapping[str, Any]]) -> list[tuple[str, ...]]:
    """The groups of variables that were measured on the same specimens."""
    groups = {name: [name] for name in variables}
    for name, keys in variables.items():
        if (other := keys["paired_with"]) is not None:
            key = f"variables.{name}.paired_with"
            if other not in variables or other == name:
                raise gb.InputError(f'must name another variable with dist = "measured", not {other!r}', key)
            merged = [item for item in variables if item in groups[name] + groups[other]]
            groups |= dict.fromkeys(merged, merged)
    return list(dict.fromkeys(map(tuple, groups.values())))


def infer(variables: Mapping[str, Mapping[str, Any]]) -> gb.Inferred:
    warnings: list[str] = []
    distributions: dict[str, Any] = {}
    correlation: dict[tuple[str, str], float] = {}
    about: dict[str, Any] = {}
    for group in _paired(variables):
        results = _results({name: variables[name] for name in group}, warnings)
        tests = {name: _tests(name, variables[name], results[name]) for name in group}
        for name in group:
            if len(results[other := variables[name]["paired_with"] or name]) != len(results[name]):
                counts = f"{other} has {len(results[other])} tests, but {name} has {len(results[name])}"
                cure = "list the same specimens in the same order"
                raise gb.InputError(f"{counts}; {cure}", f"variables.{name}.paired_with")
        rows = np.array([tests[name].values for name in group]).T
        whole, partial = ~np.isnan(rows).any(axis=1), np.isnan(rows).any(axis=1) & ~np.isnan(rows).all(axis=1)
        if partial.any():
            warnings.append(
                f"variables.{group[0]}: {partial.sum()} specimens lack one of {', '.join(group)}, and are left out"
            )
        found = _predicted(
            tuple(tests[name]._replace(values=tuple(rows[whole, i].tolist())) for i, name in enumerate(group))
        )
        distributions |= found.variables
        correlation |= found.correlation
        about |= found.about
        warnings += found.warnings
    return gb.Inferred(distributions, correlation, about, tuple(dict.fromkeys(warnings)))


def _normal_scale(tests: Tests) -> tuple[np.ndarray, list[float]]:
    """The tests and the rest of their Evidence. For a lognormal property, a spread counts as a share of their mean."""
    key, values, log = f"variables.{tests.name}", np.array(tests.values), tests.logarithmic
    if len(values) < (1 if tests.std or tests.std_prior else 3):
        raise gb.InputError(
            f"has {len(values)} tests, too few to tell its spread; give three, or std or std_prior", key
        )
    if not (tests.std or tests.std_prior or np.ptp(values)):
        raise gb.InputError(
            "has tests that are all equal, which tells nothing of its spread; give std or std_prior", key
        )

    def of_logarithm(cov: float) -> float:
        return math.sqrt(math.log1p(cov**2))

    def spread(std: float) -> float:
        return of_logarithm(std / values.mean()) if log else std

    mean, of_spread = [0.0, 0.0], [0.0, 0.0]
    if tests.prior:
        width = of_logarithm(tests.prior.std / tests.prior.mean) if log else tests.prior.std
        mean = [math.log(tests.prior.mean) - width**2 / 2 if log else tests.prior.mean, width**-2]
    if tests.std_prior:
        width = of_logarithm(tests.std_prior.std / tests.std_prior.mean)
        of_spread = [math.log(spread(tests.std_prior.mean)) - width**2 / 2, width**-2]
    y, error = np.log(values) if log else values, spread(tests.error)
    seen = max(y.std(), error) or 1.0
    # Without an upper limit a lognormal property would have no mean. A cov of 3 is beyond any soil.
    limits = [max(error, seen / 30), max(of_logarithm(3), 2 * seen) if log else 30 * seen]
    return y, [error, log, *mean, spread(tests.std or 0.0), *of_spread, *limits]


@functools.lru_cache(maxsize=64)
def _predicted(group: tuple[Tests, ...]) -> gb.Inferred:
    from geobeta_bayes import posterior  # here, since NumPyro's samplers are slow to import

    columns, settings = zip(*map(_normal_scale, group), strict=True)
    y = np.array(columns)
    deviations = y - y.mean(axis=1, keepdims=True)
    drawn = posterior.sample(
        posterior.Evidence(y.shape[1], y.mean(axis=1), deviations @ deviations.T, *np.transpose(settings))
    )
    point, logarithmic = np.array([(not tests.average, tests.logarithmic) for tests in group], float).T
    variances = np.einsum("kii->ki", drawn.covariance)
    centres = drawn.centre + (1 - point) * logarithmic * variances / 2
    covariance = drawn.uncertainty + np.outer(point, point) * drawn.covariance
    spreads = np.sqrt(np.einsum("kii->ki", covariance))
    tables = [predictive.quantiles(centres[:, i], spreads[:, i]) for i in range(len(group))]
    variables = {tests.name: Predictive(table, tests.logarithmic) for tests, table in zip(group, tables, strict=True)}

    noise = np.random.default_rng(0).standard_normal((8, *centres.shape, 1))
    draws = (centres + (np.linalg.cholesky(covariance) @ noise)[..., 0]).reshape(-1, len(group))
    scores = np.corrcoef([np.interp(draws[:, i], table, NODES) for i, table in enumerate(tables)])
    names, correlation = list(variables), {}
    for i, j in itertools.combinations(range(len(group)), 2):
        correlation[names[i], names[j]] = predictive.pearson(variables[names[i]], variables[names[j]], scores[i, j])
    health: dict[str, Any] = {
        "r_hat": drawn.r_hat,
        "effective_draws": drawn.effective,
        "divergences": drawn.divergences,
    }
    about = {}
    for tests in group:
        linked = {
            other: value
            for pair, value in correlation.items()
            if tests.name in pair
            for other in pair
            if other != tests.name
        }
        facts = {"tests": len(tests.values), "value": "average" if tests.average else "point", "correlation": linked}
        about[tests.name] = {"dist": "measured", "posterior": facts | health}
    warnings = [*diagnosed(**health), *_conflicts(group, y, np.array(settings), np.sqrt(variances.mean(axis=0)))]
    return gb.Inferred(variables, correlation, about, tuple(f"variables.{names[0]}: {item}" for item in warnings))


def diagnosed(r_hat: float, effective_draws: float, divergences: int) -> list[str]:
    faults = [f"{divergences} divergences"] * bool(divergences)
    faults += [f"an R-hat of {r_hat:.3f}"] * (not r_hat < 1.01)
    faults += [f"only {effective_draws:.0f} effective draws"] * (not effective_draws >= 400)
    cure = "so the distribution may be wrong; give more tests, or a std_prior that agrees with them"
    return [f"its posterior has {' and '.join(faults)}, {cure}"] if faults else []


def _conflicts(group: tuple[Tests, ...], y: np.ndarray, settings: np.ndarray, spreads: np.ndarray) -> list[str]:
    """A posterior is a compromise even between claims that cannot both be true."""
    found = []
    for tests, values, (error, _, centre, precision, known, *_), spread in zip(
        group, y, settings, spreads, strict=True
    ):
        seen = math.hypot(known or values.std() or spread, error if known else 0.0)
        if precision and abs(values.mean() - centre) > 4 * math.sqrt(1 / precision + seen**2 / max(len(values) - 2, 1)):
            found.append(
                f"the prior of {tests.name} and its tests are more than four standard errors apart; check both"
            )
        if known and len(values) > 2 and values.std(ddof=1) > (1 + 3 / math.sqrt(2 * len(values) - 2)) * seen:
            found.append(
                f"the tests of {tests.name} scatter far more than its std and error allow; raise or remove std"
            )
    return found
