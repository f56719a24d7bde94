"""Writing an answer as JSON, CSV and HTML, without ever replacing a file that geobeta did not write."""

import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from geobeta.base import InputError, Rows, display
from geobeta.files import as_csv, write_text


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
        texts.append(_page(title, [unfinished], mark))
        for path, item in zip(self.paths, texts, strict=True):
            write_text(path, item)
        write_text(self.paths[2], _page(title, parts, mark))
        return self.paths


def _page(title: str, parts: Iterable[str], mark: str) -> str:
    """It needs no other file, and runs nothing."""
    page, style = (Path(__file__).with_name(name).read_text("utf-8") for name in ("page.html", "style.css"))
    return page.format(
        mark=mark, title=display.escaped(title), style=style, body="\n".join(part for part in parts if part)
    )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
