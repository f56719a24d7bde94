"""Cases in a journal. Unlike a saved result, they come back exactly, with their NaNs and infinities."""

from geobeta.base import freeze
from geobeta.contract import read_result
from geobeta.files.journal import Journal
from geobeta.results.table import Case, Design


def keep(journal: Journal, index: int, case: Case, finished: bool = True) -> None:
    """One that is not ``finished`` goes by its number of results, so that the fullest can be found."""
    if journal.folders:
        data = {name: value for name, value in vars(case).items() if name != "problem"}
        data["results"] = [vars(result) for result in case.results]
        journal.put(f"case {index}" if finished else f"part {index} {len(case.results)}", data)


def is_finished(journal: Journal, index: int) -> bool:
    return f"case {index}" in journal.labels


def count_finished(journal: Journal) -> int:
    return sum(label.startswith("case ") for label in journal.labels)


def recall(journal: Journal, index: int, results: int = 0) -> Case | None:
    """The finished case, or else the most that there is of its ``results``. It has no ``problem``."""
    labels = [f"case {index}", *(f"part {index} {count}" for count in range(results, 0, -1))] if journal.labels else []
    if (data := next(filter(None, map(journal.get, labels)), None)) is None:
        return None
    found = tuple(map(read_result, data.pop("results")))
    return (Design if "objective" in data else Case)(**freeze(data), results=found)
