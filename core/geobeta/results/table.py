"""Many results together: the cases of a study or a sweep, or several methods on one problem."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

from geobeta.base import display
from geobeta.base.display import Rows
from geobeta.base.errors import InputError, PluginError, naming, unknown
from geobeta.base.frozen import freeze, plain
from geobeta.base.lazy import Lazy
from geobeta.contract.result import Result, summary_row
from geobeta.results import provenance
from geobeta.results.case import Case, Design, design_row, read_case

if TYPE_CHECKING:
    import pandas

_COLUMNS = ("limit_state", "method", "status", "beta", "pf", "evaluations", "seconds", "performance")


class SweptCases(Lazy[Case]):
    """Cases with one result each. Those ``results``, and any ``columns``, can be read without building the cases."""

    def __init__(self, cases: Sequence[Case], results: Sequence[Result], columns: Mapping[str, np.ndarray]) -> None:
        super().__init__(len(cases), cases.__getitem__)
        self.results, self.columns = results, columns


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

    def _results(self) -> Sequence[Result]:
        if isinstance(self.cases, SweptCases):
            return self.cases.results
        return [result for case in self.cases for result in case.results]

    def __iter__(self) -> Iterator[Result]:
        return iter(self._results())

    def __len__(self) -> int:
        return len(self._results())

    def __getitem__(self, key: int | slice | str) -> Any:
        if not isinstance(key, str):
            return list(self._results()[key]) if isinstance(key, slice) else self._results()[key]
        ready = self.cases.columns if isinstance(self.cases, SweptCases) else {}
        if key in ready:
            return ready[key].copy()
        if ready and key == "pf":
            return ndtr(-ready["beta"])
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
                own: dict[str, object] = {}
                if result is not None:
                    low, high = result.pf_interval or (None, None)
                    own = {name: getattr(result, name) for name in _COLUMNS} | {"pf_lower": low, "pf_upper": high}
                    own |= {name: getattr(result, name) for name in ("error", "disagrees") if hasattr(result, name)}
                    own |= {"message": result.message, "warnings": "; ".join(result.warnings)}
                given = {**case.values, **case.outputs} | (
                    {"objective": case.objective} if isinstance(case, Design) else {}
                )
                rows.append({f"{name} (input)" if name in own else name: value for name, value in given.items()} | own)
        return rows

    def to_pandas(self) -> "pandas.DataFrame":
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
        with naming(str(path)):
            data = provenance.read_saved(Path(path), "saved result")
            try:
                record = {key: value for key, value in data.items() if key not in ("format", "title", "cases")}
                return Table([read_case(case) for case in data["cases"]], str(data["title"]), freeze(record))
            except (LookupError, TypeError, AttributeError, ValueError, OverflowError, PluginError) as error:
                raise InputError(f"is no saved result ({type(error).__name__}: {error}); make one with --out") from None

    def _warnings(self) -> list[str]:
        each = ([case.warnings, *(r.warnings for r in case.results)] for case in self.cases[: display.MAX_ROWS])
        return list(dict.fromkeys(item for groups in each for group in groups for item in group))[:10]

    def __repr__(self) -> str:
        more = f"... of {len(self.cases):,} cases" if len(self.cases) > display.MAX_ROWS else ""
        parts = [
            display.cell(self.title),
            display.grid(shown_rows(self, display.MAX_ROWS)),
            more,
            *notes(self),
            *(f"warning: {item}" for item in self._warnings()),
        ]
        return "\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        return display.html_grid(
            shown_rows(self, display.MAX_ROWS + 1), " ".join([self.title, *notes(self)]).strip(), self._warnings()
        )


def shown_rows(table: Table, most: int | None = None) -> Rows:
    """Of the first ``most`` cases."""
    cases = table.cases[:most]
    if designs := [design_row(case) for case in cases if isinstance(case, Design)]:
        return designs
    return [
        {**case.values, **(summary_row(result) if result else case.outputs or case.margins)}
        for case in cases
        for result in case.results or [None]
    ]


def notes(table: Table) -> list[str]:
    found = dict(table.record.get("in_place_of_bundled", {}))
    for result in (result for case in table.cases[: display.MAX_ROWS] for result in case.results):
        found |= getattr(result, "in_place_of_bundled", {})
    return display.precedence_notes(found)
