"""Writing an answer as JSON, CSV and HTML, without ever replacing a file that geobeta did not write."""

import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from geobeta.base import InputError, Rows
from geobeta.contract import Result
from geobeta.engine import Problem
from geobeta.files import as_csv, write_text
from geobeta.reports import blocks, html_page
from geobeta.results import Design, Table
from geobeta.surrogates import Fit


class Folder:
    """The three files of one command. The page carries the digests of the other two, which is how they are known."""

    def __init__(self, folder: str | os.PathLike[str], name: str, inputs: Iterable[str] = ()) -> None:
        self.paths = [Path(folder, f"{name}.{kind}") for kind in ("json", "csv", "html")]
        self.inputs = [Path(item) for item in inputs if Path(item).exists()]
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            if not os.access(folder, os.W_OK):
                raise PermissionError(0, "Permission denied")
            self._check()
        except OSError as error:
            message = f"cannot be used as a folder ({error.strerror}); choose another"
            raise InputError(message, file=str(folder)) from None

    def _check(self) -> None:
        report = self.paths[2]
        with report.open("rb") if report.is_file() else io.BytesIO() as file:
            mark = re.search(rb'<meta name="generator" content="geobeta ([0-9a-f ]+)">', file.read(400))
        for path in (path for path in self.paths if path.exists()):
            if any(path.samefile(item) for item in self.inputs):
                message = "is an input of this command, so it is not overwritten; choose another folder"
                raise InputError(message, file=str(path))
            if not mark or (path != report and _digest(path.read_bytes()).encode() not in mark[1]):
                message = "exists and is not as geobeta wrote it, so it is not overwritten"
                raise InputError(f"{message}; move it, or choose another folder", file=str(path))

    def write(self, data: Mapping[str, object], rows: Rows, title: str, parts: Iterable[str]) -> list[Path]:
        """The numbers are written even if the page cannot be made."""
        self._check()
        texts = [json.dumps(data, indent=1, allow_nan=False) + "\n", as_csv(rows)]
        mark = f"geobeta {' '.join(_digest(item.encode('utf-8', 'backslashreplace')) for item in texts)}"
        unfinished = "<p>The report was not finished. The JSON and CSV are complete.</p>"
        texts.append(html_page.document(title, [unfinished], mark))
        for path, item in zip(self.paths, texts, strict=True):
            write_text(path, item)
        write_text(self.paths[2], html_page.document(title, parts, mark))
        return self.paths


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def write_table(folder: Folder, table: Table) -> list[Path]:
    from geobeta.reports import contents

    return folder.write(table.to_dict(), table.rows(), table.title or "Reliability analysis", contents.of_table(table))


def write_fit(folder: Folder, fit: Fit, source: str = "") -> list[Path]:
    from geobeta.reports import contents

    rows = [dict(zip(fit.points, row, strict=True)) for row in zip(*fit.points.values(), strict=True)]
    return folder.write(fit.to_dict(), rows, f"A fit of {fit.response}: {fit.surrogate}", contents.of_fit(fit, source))


def report(
    subject: Problem | Result | Table | Design | Fit, folder: str | os.PathLike[str], problem: Problem | None = None
) -> list[Path]:
    """Write JSON, CSV and an HTML report into a folder, as ``--out`` does, and return their paths.

    A lone Result needs its ``problem`` for the inputs and the section.
    """
    from geobeta.reports.figures import table_of

    if isinstance(subject, Fit):
        return write_fit(Folder(folder, "fit"), subject)
    table = table_of(subject, problem)
    name = "design" if isinstance(table.cases[0], Design) else "compare" if blocks.is_comparison(table) else "run"
    return write_table(Folder(folder, name), table)
