"""Surrogates fitted to a table of results, and their life as plain data."""

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import jax
import jax.numpy as jnp
import numpy as np
import numpy.typing as npt
from jax import Array

from geobeta.analyses import announce, checked_options
from geobeta.base import InputError, Numeric, display, freeze, listed, naming, plain
from geobeta.contract import Adapter, Input, Model, Surrogate, caution, collect, registry
from geobeta.files import write_text
from geobeta.files.tables import headers, reader
from geobeta.language import NAME, parse
from geobeta.results import provenance

MOST_POINTS = 2000
RANKING_CAVEAT = "Cosine amplitude ranks only loosely: an unrelated column of positive numbers also scores near 0.9."


@dataclass(frozen=True, repr=False)
class Fit:
    """A surrogate. ``cod`` is the coefficient of determination, and the ``cv_`` figures are on rows held out.

    ``ranking`` is each input's cosine amplitude with the response. ``domain`` describes where the data lay.
    ``points`` has the observed and the predicted response of up to 2,000 rows.
    """

    surrogate: str
    response: str
    inputs: tuple[str, ...]
    rows: int
    cod: float
    rmse: float
    cv_cod: float | None
    cv_rmse: float | None
    expression: str | None
    formulas: tuple[Mapping[str, object], ...]
    ranking: Mapping[str, float]
    warnings: tuple[str, ...]
    domain: Mapping[str, Any]
    parameters: Mapping[str, Any]
    points: Mapping[str, Sequence[float]]
    options: Mapping[str, object]
    versions: Mapping[str, str]
    _record: Surrogate | None = field(default=None, compare=False)

    @cached_property
    def model(self) -> Model:
        """For a Problem. Its output is the response, and it warns wherever it is used outside the data."""
        formula = parse(self.expression, "expression") if self.expression else None
        record: Any = None if formula else self._record or registry.lookup("surrogate", self.surrogate, "surrogate")
        ranges, centre, whitening = (np.array(self.domain[key], float) for key in ("ranges", "centre", "whitening"))

        def function(**inputs: Numeric) -> dict[str, Numeric]:
            x = jnp.array([inputs[name] for name in self.inputs], float)
            slack = 1e-9 * np.abs(ranges)
            inside = (x >= ranges[:, 0] - slack[:, 0]) & (x <= ranges[:, 1] + slack[:, 1])
            for i, (name, (low, high)) in enumerate(zip(self.inputs, ranges, strict=True)):
                message = f"is {{:g}}, outside the fitted data ({low:g} to {high:g}), so the fit is extrapolated"
                caution(inside[i], name, message, x[i])
            near = jnp.linalg.norm(whitening @ (x - centre)) <= self.domain["reach"]
            message = "the inputs are in range one by one, but together outside the fitted data"
            caution(near | ~inside.all(), "", message)
            return {self.response: formula(inputs, jnp) if formula else record.predict(self.parameters, x)}

        function.__doc__ = f"The {self.surrogate} fit of {self.response} to {self.rows} rows."
        # Only a factor of safety has a limit state that goes without saying.
        own = {"stability": f"{self.response} - 1"} if self.response.lower() in ("fs", "fos") else {}
        return Model("fit", function, limit_states=own, adapter=Adapter(takes=dict.fromkeys(self.inputs, Input())))

    def predict(self, values: Mapping[str, npt.ArrayLike]) -> np.ndarray:
        """The response at numbers or columns of them, by input. It does not warn outside the data."""
        if missing := [name for name in self.inputs if name not in values]:
            raise InputError(f"has no {listed(missing)}; add it", "values")
        return np.asarray(jnp.vectorize(self._at)(*(np.asarray(values[name], float) for name in self.inputs)))

    def _at(self, *x: Numeric) -> Array:
        with collect():
            return self.model(**dict(zip(self.inputs, x, strict=True)))[self.response]

    def to_dict(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in _SAVED}
        return {"format": provenance.FORMAT, **plain(fields), "ranking_caveat": RANKING_CAVEAT}

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON. It replaces an earlier fit, but no other file."""
        if Path(path).exists():
            try:
                type(self).load(path)
            except InputError:
                message = "exists and is no saved fit, so it is not overwritten; choose another name"
                raise InputError(message, file=str(path)) from None
        write_text(Path(path), json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        with provenance.opened(Path(path), "saved fit", "geobeta fit --save") as data:
            found = cls(**{name: freeze(data[name]) for name in _SAVED})
            if not all(NAME.fullmatch(name) for name in (found.response, *found.inputs)):
                raise ValueError("a name")
            if found.expression:
                parse(found.expression, "expression").check_names(found.inputs)
            np.array(found.domain["ranges"], float).reshape(len(found.inputs), 2)
            jax.eval_shape(found._at, *np.zeros(len(found.inputs)))  # fails if a part is missing
            return found

    def __repr__(self) -> str:
        formula = [f"{self.response} = {self.expression}"] if self.expression else []
        return "\n".join([display.grid([quality_row(self)]), *formula, *(f"warning: {item}" for item in self.warnings)])

    def _repr_html_(self) -> str:
        formula = f"{self.response} = {self.expression or self.surrogate}"
        return display.html_grid([quality_row(self)], formula, self.warnings)


_SAVED = [item.name for item in dataclasses.fields(Fit) if item.name != "_record"]


def quality_row(fit: Fit) -> dict[str, object]:
    held_out = {"cross-validated COD": fit.cv_cod, "cross-validated RMS error": fit.cv_rmse}
    return {"fit": fit.surrogate, "rows": fit.rows, "COD": fit.cod, "RMS error": fit.rmse, **held_out}


def fit(
    table: object,
    response: str,
    surrogate: str | Surrogate = "linear",
    *,
    inputs: Sequence[str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    throw: bool = True,
    **options: object,
) -> Fit:
    """Fit a surrogate to a CSV, TSV or xlsx file, a DataFrame or a dict of columns.

    By default every other column of numbers is an input. ``options`` are the surrogate's own. Warnings are also issued
    as Python warnings, unless ``throw`` is false.
    """
    record = registry.lookup("surrogate", surrogate, "surrogate")
    path = Path(table) if isinstance(table, str | os.PathLike) else None
    options = checked_options(record, options)
    hints = reader.Hints(decimal, encoding, sheet)
    with naming(str(table) if path else ""):
        data = reader.read_data(path or table, response, inputs, hints)
        y, warnings = data.response, data.warnings
        names = tuple(name for name, column in data.inputs.items() if np.ptp(column) > 0)
        warnings += [f"column {name} never changes, and is left out" for name in data.inputs if name not in names]
        if not names or not np.ptp(y) > 0:
            constant = "every input" if np.ptp(y) > 0 else response
            raise InputError(f"has nothing to fit: {constant} is the same in all rows")
        x = np.column_stack([data.inputs[name] for name in names])
        if max(np.abs(x).max(), np.abs(y).max()) > 1e30:
            raise InputError("has a number beyond 1e30, which is usually a mark for a missing value; delete that row")
        _, group = np.unique(x, axis=0, return_inverse=True)
        fitted = record.function(x, y, names, **options)
    cod, rmse = _quality(y, fitted.fitted)
    cv_cod, cv_rmse = _quality(y, fitted.held_out) if np.isfinite(fitted.held_out).all() else (None, None)
    warnings += _repeats(group.ravel(), y, data.rows)
    if cv_cod is None:
        warnings.append("there are too few rows to hold any out, so nothing shows that the fit predicts; add rows")
    elif cv_cod < 0.9:
        warnings.append(f"it predicts rows held out poorly (COD {cv_cod:.2f}); try another surrogate, or add rows")
    amplitudes = np.abs(y @ x) / np.linalg.norm(x, axis=0) / np.linalg.norm(y)
    ranking = freeze({names[i]: amplitudes[i] for i in np.argsort(-amplitudes)})
    announce(warnings if throw else ())
    shown = np.unique(np.linspace(0, len(y) - 1, MOST_POINTS).round().astype(int))
    columns = {"row": data.rows, "observed": y, "fitted": fitted.fitted, "held_out": fitted.held_out}
    return Fit(
        surrogate=record.name,
        response=headers.name_of(response),
        inputs=names,
        rows=len(y),
        cod=cod,
        rmse=rmse,
        cv_cod=cv_cod,
        cv_rmse=cv_rmse,
        expression=fitted.expression,
        formulas=freeze(fitted.formulas),
        ranking=ranking,
        warnings=tuple(warnings),
        domain=freeze(_domain(x)),
        parameters=freeze(dict(fitted.parameters or {})),
        points=freeze({name: np.asarray(column)[shown] for name, column in columns.items()}),
        options=freeze(provenance.storable({name: value for name, value in options.items() if value is not None})),
        versions=freeze(provenance.versions() | registry.current().in_place_of_bundled(record)),
        _record=record,
    )


def _quality(y: np.ndarray, predicted: np.ndarray) -> tuple[float, float]:
    square = float(np.mean((y - predicted) ** 2))
    return 1 - square / float(y.var()), square**0.5


def _repeats(group: np.ndarray, y: np.ndarray, rows: Sequence[int]) -> list[str]:
    low, high = np.full(group.max() + 1, np.inf), np.full(group.max() + 1, -np.inf)
    np.minimum.at(low, group, y)
    np.maximum.at(high, group, y)
    if not (count := np.count_nonzero(high - low > 1e-9 * np.ptp(y))):
        return []
    worst = np.argmax(high - low)
    places = listed((str(rows[i]) for i in np.flatnonzero(group == worst).tolist()), 6)
    worst_set = f"most of all rows {places} ({low[worst]:g} to {high[worst]:g})"
    cure = "an input may be missing from the table"
    return [f"{count} sets of inputs are repeated with different results, {worst_set}; {cure}"]


def _domain(x: np.ndarray) -> dict[str, Numeric]:
    """Each input's range, and an ellipsoid around the rows that also holds the corners of a range filled evenly."""
    values, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(x.T)))
    whitening = (vectors / np.sqrt(np.maximum(values, 1e-10))).T / x.std(axis=0)
    reach = max(1.2 * np.linalg.norm((x - x.mean(axis=0)) @ whitening.T, axis=1).max(), np.sqrt(4 * x.shape[1]))
    ranges = np.column_stack([x.min(axis=0), x.max(axis=0)])
    return {"ranges": ranges, "centre": x.mean(axis=0), "whitening": whitening, "reach": reach}
