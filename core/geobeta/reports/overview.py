"""What is said of a whole table, gathered in one pass over its cases, of which there may be very many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from geobeta.base import Rows, display
from geobeta.files.spool import Spool
from geobeta.results import Case, Design, Table, bare_cases, shown_rows

MOST_MESSAGES = 30
_MOST_PLACES = 3


class Messages(NamedTuple):
    """The ``first`` few of a ``total``."""

    first: Sequence[str]
    total: int


class Overview(NamedTuple):
    """``warnings`` has each once, with where it applies. ``failed`` has an item for each result. ``span`` is the least
    and the greatest beta, or objective of designs, if there is any."""

    rows: Rows
    warnings: Messages
    failures: Messages
    failed: list[bool]
    has_approximations: bool
    span: tuple[float, ...]


@dataclass
class _Tally:
    """Of the warnings past the first few, only a hash is kept."""

    is_sweep: bool
    by_method: bool
    places: dict[str, Messages] = field(default_factory=dict)
    seen: set[int] = field(default_factory=set)
    failures: list[str] = field(default_factory=list)
    failed: list[bool] = field(default_factory=list)
    has_approximations: bool = False
    span: tuple[float, ...] = ()

    def add(self, case: Case) -> None:
        for warning in case.warnings:
            self._note(warning)
        for result in case.results:
            for warning in result.warnings:
                if warning not in case.warnings and (known := self._note(warning)):
                    places = known.first
                    if known.total < _MOST_PLACES:
                        places = [
                            *places,
                            f"{result.method} on " * self.by_method + result.limit_state + self._of(case),
                        ]
                    self.places[warning] = Messages(places, known.total + 1)
            self.failed.append(result.status == "failed")
            if result.status == "failed" and len(self.failures) < MOST_MESSAGES:
                self.failures.append(
                    f"{result.method} failed on {result.limit_state}{self._of(case)}: {result.message}"
                )
            self.has_approximations |= result.approximation and result.status == "ok"
        found = [case.objective] if isinstance(case, Design) else [result.beta for result in case.results]
        if values := [*self.span, *(value for value in found if value is not None)]:
            self.span = min(values), max(values)

    def _note(self, warning: str) -> Messages | None:
        """Where it has applied so far, if it is among the first."""
        self.seen.add(hash(warning))
        if len(self.places) < MOST_MESSAGES:
            self.places.setdefault(warning, Messages((), 0))
        return self.places.get(warning)

    def _of(self, case: Case) -> str:
        values = ", ".join(f"{name} = {display.cell(value)}" for name, value in case.values.items())
        return f" ({values})" if values and self.is_sweep else ""

    def warnings(self) -> Iterator[str]:
        for warning, (first, total) in self.places.items():
            where = ", ".join(first) + f" and {total - len(first)} more" * (total > len(first))
            yield f"{where}: {warning}" if where else warning


def overview(table: Table) -> Overview:
    cases = bare_cases(table)
    tally = _Tally(len(cases) > 1, len({result.method for result in cases[0].results}) > 1)

    def tallied() -> Iterator[Case]:
        for case in cases:
            tally.add(case)
            yield case

    rows = Spool(shown_rows(tallied()))
    warnings, failures = Messages([*tally.warnings()], len(tally.seen)), Messages(tally.failures, sum(tally.failed))
    return Overview(rows, warnings, failures, tally.failed, tally.has_approximations, tally.span)
