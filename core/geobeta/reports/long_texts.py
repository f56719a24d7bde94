"""JSON, CSV and aligned rows, piece by piece, since those of a large sweep would not fit in memory whole."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from json import dumps

from geobeta.base import Rows, View, display
from geobeta.files import as_csv
from geobeta.files.spool import Spool, pages

_LAID_OUT = 1000
"""The most cases that are laid out in memory. Beyond that each has one line of JSON, which is quicker and smaller."""


def json(data: Mapping[str, object], indent: int) -> Iterator[str]:
    """Strict JSON. A value may be a View in place of a list."""
    margin = "\n" + " " * indent
    yield "{"
    for i, (key, value) in enumerate(data.items()):
        yield f"{',' * bool(i)}{margin}{dumps(key)}: "
        if isinstance(value, View) and value:
            inner, layout = margin + " " * indent, indent if len(value) <= _LAID_OUT else None
            for j, item in enumerate(value):
                yield ("," if j else "[") + inner + dumps(item, indent=layout, allow_nan=False).replace("\n", inner)
            yield f"{margin}]"
        else:
            yield dumps(value, indent=indent, allow_nan=False, default=list).replace("\n", margin)
    yield "\n}\n"


def csv(rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    blank: dict[str, object] = {}

    def noted(row: Mapping[str, object]) -> Mapping[str, object]:
        blank.update(dict.fromkeys(row))
        return row

    rows = Spool(map(noted, rows))
    header = as_csv([blank]).removesuffix("\r\n").rpartition("\r\n")[0] + "\r\n"
    yield header
    for page in pages(rows, 1000):
        yield as_csv([{**blank, **page[0]}, *page[1:]]).removeprefix(header)


def grid(rows: Rows) -> Iterator[str]:
    """The lines of ``display.grid``, with every row."""
    if len(rows) <= _LAID_OUT:
        yield display.grid(rows, None)
        return
    widths: dict[str, int] = {}
    samples: dict[tuple[str, type, bool], object] = {}

    def cells(row: Mapping[str, object]) -> dict[str, str]:
        found = {name: display.cell(value, name) for name, value in row.items()}
        for name, value in row.items():
            widths[name] = max(widths.get(name) or len(display.cell(name)), len(found[name]))
            samples[name, type(value), bool(found[name].strip())] = value
        return found

    lines = Spool(map(cells, rows))
    filled = display.columns([{name: value} for (name, *_), value in samples.items()])
    numeric = {name for name, kind, _ in samples if issubclass(kind, int | float)}
    pads = [(name, str.rjust if name in numeric else str.ljust) for name in widths if name in filled]
    for line in itertools.chain([{name: display.cell(name) for name in widths}], lines):
        yield "  ".join(pad(line.get(name, "-"), widths[name]) for name, pad in pads).rstrip()
