"""Answering the cases of a sweep in turn: from a journal, in a batch, on workers or here. None is held for long."""

import dataclasses
import functools
import itertools
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from geobeta.analyses import analysis
from geobeta.analyses.cases import Cases
from geobeta.base import progress
from geobeta.contract import Method, Result
from geobeta.engine import Batch, Problem, Space, active_pool, each_finished, spread
from geobeta.files.journal import Journal
from geobeta.results import Case, case_of, kept_cases

_PART = 4096
"""The most cases in hand at once."""
_WORTH_KEEPING = 0.02
"""Seconds, above which one result of a case is kept without waiting for the others."""

Run = Callable[[Problem, Method, Mapping[str, object]], Result]
Known = list[Result | None]


class Task(NamedTuple):
    """One result that each case is to have."""

    limit_state: str
    method: Method
    options: Mapping[str, object]


def in_batch(batch: Batch, task: Task) -> Sequence[Result] | None:
    """None if the method has no way to answer them all at once."""
    start, batch = time.perf_counter(), batch.select(task.limit_state)
    if task.method.batch is None or (found := task.method.batch(batch, **task.options)) is None:
        return None
    seconds = (time.perf_counter() - start) / len(batch)
    return each_finished(batch, found, functools.partial(analysis.finished, method=task.method, seconds=seconds))


@dataclasses.dataclass(frozen=True)
class CaseRuns:
    """Gives each case with a result for each task, and without its problem. All are checked before any is analysed.

    A method's batch stands in for the usual ``run`` alone.
    """

    cases: Cases
    tasks: Sequence[Task]
    journal: Journal = dataclasses.field(default_factory=Journal)
    run: Run = analysis.run

    def __iter__(self) -> Iterator[Case]:
        cases, count = self.cases, -(-self.cases.count // _PART)
        # Parts of nearly one size compile once.
        parts = [range(*ends) for ends in itertools.pairwise(cases.count * i // count for i in range(count + 1))]
        batches = [cases.batch(part) if cases.columns else None for part in parts]
        if self.tasks and not cases.columns:  # Without tasks, checking a case is all the work.
            cases.check(self._unfinished(range(cases.count)))
        with progress(
            cases.count, ", ".join(dict.fromkeys(task.method.name for task in self.tasks)) or "cases"
        ) as step:
            for part, batch in zip(parts, batches, strict=True):
                for case in self._of_part(part, batch):
                    step(1)
                    yield case

    def _unfinished(self, part: range) -> list[int]:
        return [index for index in part if not kept_cases.is_finished(self.journal, index)]

    def _of_part(self, part: range, batch: Batch | None) -> Iterator[Case]:
        unfinished = self._unfinished(part)
        is_batched = unfinished and self.run is analysis.run
        columns = [in_batch(batch, task) if batch and is_batched else None for task in self.tasks]
        # Reading a whole batch back would take as long as working it out.
        journal = Journal() if batch and all(column is not None for column in columns) else self.journal

        def problem_at(index: int) -> Problem:
            return batch[index - part.start] if batch else self.cases.problem_at(index)

        def known(index: int) -> Known:
            """A result that failed is tried again, since the cause may have passed."""
            kept = kept_cases.recall(journal, index, len(self.tasks))
            found: Known = [column[index - part.start] if column else None for column in columns]
            for i, result in enumerate(kept.results if kept else ()):
                found[i] = found[i] if result.status == "failed" else result
            return found

        elsewhere, pool = None, active_pool()
        if pool and len(unfinished) >= pool.size and any(column is None for column in columns):
            on_worker = functools.partial(_all_results, self.tasks, self.run)
            elsewhere = spread(pool, on_worker, ((_timed(problem_at(index)), known(index)) for index in unfinished))
        for index in part:
            is_finished = kept_cases.is_finished(self.journal, index)
            if is_finished and (kept := kept_cases.recall(self.journal, index)):
                yield kept
                continue
            problem = problem_at(index)
            case = case_of(problem, self.cases.values(index), (), bare=True)
            results = (
                next(elsewhere) if elsewhere and not is_finished else self._here(index, case, problem, known(index))
            )
            case = dataclasses.replace(case, results=tuple(results))
            kept_cases.keep(journal, index, case, all(result.status != "failed" for result in results))
            yield case

    def _here(self, index: int, case: Case, problem: Problem, known: Known) -> list[Result]:
        results: list[Result] = []
        for result in _each_result(self.tasks, self.run, problem, known):
            results.append(result)
            if result.seconds > _WORTH_KEEPING and len(results) < len(known):
                kept_cases.keep(self.journal, index, dataclasses.replace(case, results=tuple(results)), finished=False)
        return results


def _each_result(tasks: Sequence[Task], run: Run, problem: Problem, known: Known) -> Iterator[Result]:
    for (limit_state, method, options), result in zip(tasks, known, strict=True):
        yield result or run(problem.select(limit_state), method, options)


def _all_results(tasks: Sequence[Task], run: Run, problem: Problem, known: Known) -> list[Result]:
    return list(_each_result(tasks, run, problem, known))


def _timed(problem: Problem) -> Problem:
    Space(problem).seconds  # noqa: B018 - a black box is timed here, so that all workers spend alike
    return problem
