"""Many results together: the cases of a study or a sweep, or several methods on one problem."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from geobeta import provenance, text
from geobeta.errors import unknown
from geobeta.frozen import plain
from geobeta.result import Result

_COLUMNS = ("limit_state", "method", "status", "beta", "pf", "evaluations", "seconds", "performance")


@dataclass(frozen=True)
class Case:
    """One set of numbers: its swept ``values``, what the problem gives at the means, and its results."""

    values: Mapping[str, Any]
    outputs: Mapping[str, float]
    margins: Mapping[str, float]
    variables: Mapping[str, Mapping[str, Any]]
    data: Mapping[str, Any]
    warnings: tuple[str, ...]
    results: tuple[Result, ...]
    _problem: Any = field(default=None, repr=False, compare=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        fields = {
            name: value for name, value in vars(self).items() if name not in ("data", "results") and name[0] != "_"
        }
        return plain({**self.data, **fields}) | {"results": [result.to_dict() for result in self.results]}


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A sequence of results, case by case.

    ``table[0]`` is a result, and so is ``table["sliding"]`` or ``table["form"]`` if only one has that name.
    ``table["beta"]`` is a column as an array: any of the results' keys, or a swept key.
    ``record`` holds the study, seed and versions that made it, if a Study did.
    """

    cases: Sequence[Case]
    title: str = ""
    record: Mapping[str, Any] = field(default_factory=dict)
    _ready: Mapping[str, np.ndarray] | None = None
    _columns: Sequence[Sequence[Result]] | None = None

    def __iter__(self) -> Iterator[Result]:
        if self._columns is not None:
            return (result for results in zip(*self._columns, strict=True) for result in results)
        return (result for case in self.cases for result in case.results)

    def __len__(self) -> int:
        return sum(1 for _ in self) if self._columns is None else len(self._columns) * len(self.cases)

    def __getitem__(self, key: int | slice | str) -> Any:
        if isinstance(key, slice):
            return list(self)[key]
        if not isinstance(key, str):
            if self._columns is None:
                return list(self)[key]
            case, position = divmod(range(len(self))[key], len(self._columns))
            return self._columns[position][case]
        if self._ready and key in self._ready:
            return self._ready[key].copy()
        if self._ready and key == "pf":
            return ndtr(-self._ready["beta"])
        rows = self.rows()
        if rows and key in rows[0]:
            return np.array([np.nan if row.get(key) is None else row[key] for row in rows])
        named = [result for result in self if key in (result.limit_state, result.method)]
        if len(named) > 1:
            raise KeyError(f"{len(named)} results are named {key!r}; pick among them with a loop, or use to_pandas()")
        if not named:
            names = [*(rows[0] if rows else ()), *(name for item in self for name in (item.limit_state, item.method))]
            raise KeyError(unknown("column or result", key, dict.fromkeys(names)))
        return named[0]

    def rows(self) -> list[dict[str, Any]]:
        """One flat dict for each result, or for each case if nothing is random. Outputs are those at the means."""
        rows = []
        for case in self.cases:
            for result in case.results or [None]:
                own = {}
                if result is not None:
                    low, high = result.pf_interval or (None, None)
                    own = {name: getattr(result, name) for name in _COLUMNS} | {"pf_lower": low, "pf_upper": high}
                    own |= {name: value for name, value in vars(result).items() if name in ("error", "disagrees")}
                    own |= {"message": result.message, "warnings": "; ".join(result.warnings)}
                given = {**case.values, **case.outputs, **{k: v for k, v in vars(case).items() if k == "objective"}}
                rows.append({f"{name} (input)" if name in own else name: value for name, value in given.items()} | own)
        return rows

    def to_pandas(self) -> Any:
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas; install it with: pip install pandas") from error
        return pandas.DataFrame(self.rows())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, as ``--json`` prints it."""
        cases = [case.to_dict() for case in self.cases]
        head = {"format": provenance.FORMAT, "title": self.title, "cases": cases}
        return head | plain({"versions": provenance.versions(), **self.record})

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Table":
        """A saved result, as it was. ``gb.load`` gives the study within it, to run again."""
        from geobeta.saved import read_table

        return read_table(Path(path))

    def _shown(self, most: int | None = text.MAX_ROWS) -> list[dict[str, Any]]:
        cases: Any = self.cases[:most]
        if cases and hasattr(cases[0], "objective"):
            return [case._row() for case in cases]
        return [
            {**case.values, **(result._row() if result else case.outputs or case.margins)}
            for case in cases
            for result in case.results or [None]
        ]

    def _warnings(self, most: int | None = text.MAX_ROWS) -> list[str]:
        owners: list[Any] = [owner for case in self.cases[:most] for owner in (case, *case.results)]
        found = (item for owner in owners for item in owner.warnings)
        return list(dict.fromkeys(found))

    def __repr__(self) -> str:
        more = f"... of {len(self.cases):,} cases" if len(self.cases) > text.MAX_ROWS else ""
        parts = [
            text.cell(self.title),
            text.grid(self._shown()),
            more,
            *(f"warning: {item}" for item in self._warnings()[:10]),
        ]
        return "\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        return text.html_grid(self._shown(text.MAX_ROWS + 1), self.title, self._warnings()[:10])
