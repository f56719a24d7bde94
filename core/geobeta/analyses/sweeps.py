"""Analysing every combination of some values."""

from collections.abc import Iterable, Mapping, Sequence

from geobeta.analyses import analysis
from geobeta.analyses.case_runs import CaseRuns, Task, in_batch
from geobeta.analyses.cases import Cases, axes_of
from geobeta.base import View
from geobeta.contract import DEFAULT_METHOD, Method, Result
from geobeta.engine import Problem, Results
from geobeta.files.spool import Spool
from geobeta.results import SweptCases, Table, case_of


def sweep(
    problem: Problem,
    method: str | Method = DEFAULT_METHOD,
    *,
    over: Mapping[str, Iterable[object]],
    limit_state: str | None = None,
    throw: bool = True,
    **options: object,
) -> Table:
    """Analyse every combination of the values in ``over``, the first key slowest. Keys are those of ``replace``.

    A case that fails keeps its place, with status "failed". Failures and warnings are also issued as Python warnings,
    unless ``throw`` is false.
    """
    record = problem.instance.plugins.get("method", method, "method")
    problem = problem.select(limit_state)
    cases = Cases(problem, axes_of(over, problem, "over"))
    task = Task(problem.limit_state, record, analysis.checked_options(record, options))
    batch = cases.batch(range(cases.count)) if record.batch and cases.columns else None
    if batch and (results := in_batch(batch, task)):
        # No case is built until it is read, so a column of betas costs next to nothing.
        bare = View(cases.count, lambda i: case_of(batch[i], cases.values(i), [results[i]], bare=True))
        ready = cases.columns | {"beta": results.beta} if isinstance(results, Results) else {}
        found = SweptCases(bare, cases.problem_at, results, ready)
    else:
        found = SweptCases(Spool(CaseRuns(cases, [task])), cases.problem_at)
    if throw:
        analysis.announce(_troubles(found.results))
    return Table(found)


def _troubles(results: Sequence[Result]) -> list[str]:
    failed: list[str] = []
    warnings: dict[str, None] = {}
    for result in map(results.__getitem__, results.notable) if isinstance(results, Results) else results:
        failed += [result.message] * (result.status == "failed")
        warnings |= dict.fromkeys(result.warnings)
    found = [f"{len(failed)} of {len(results)} cases failed; the first: {failed[0]}"] if failed else []
    return found + [*warnings][:5] + [f"{len(warnings) - 5} more warnings are in the results"] * (len(warnings) > 5)
