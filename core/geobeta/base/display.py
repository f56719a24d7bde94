"""Numbers, rows and paragraphs as they are shown in a terminal or a notebook."""

import html
import math
import shutil
import textwrap
from collections.abc import Mapping, Sequence

MAX_ROWS = 60

Rows = Sequence[Mapping[str, object]]


def cell(value: object, column: str = "") -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        if column.lower().startswith("pf"):
            return f"{value:.3g}" if value >= 1e-3 or value == 0 else f"{value:.2e}"
        return f"{value:.3f}" if column.startswith("beta") else f"{value:.5g}" if abs(value) < 1e5 else f"{value:.6g}"
    if isinstance(value, tuple | list):
        return (" to " if "interval" in column else ", ").join(cell(item, column) for item in value)
    # Control characters in a user's text could move the cursor and overwrite a number.
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(value))


def columns(rows: Rows) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row)
    filled = [name for name in names if any(row.get(name) not in (None, "", " ") for row in rows)]
    return [name for name in filled if not any(isinstance(row.get(name), Mapping) for row in rows)]


def grid(rows: Rows, most: int | None = MAX_ROWS) -> str:
    """Aligned columns, leaving out those that are empty. Numbers go to the right."""
    hidden, rows = len(rows) - (most or len(rows)), rows[:most]
    aligned = []
    for name in columns(rows):
        cells = [cell(name), *(cell(row.get(name), name) for row in rows)]
        numeric = any(isinstance(row.get(name), int | float) for row in rows)
        width = max(map(len, cells))
        aligned.append([item.rjust(width) if numeric else item.ljust(width) for item in cells])
    lines = ["  ".join(line).rstrip() for line in zip(*aligned, strict=True)]
    return "\n".join(lines + ([f"... and {hidden:,} more rows"] if hidden > 0 else []))


def paragraph(text: str, indent: str = "") -> str:
    width = min(shutil.get_terminal_size((110, 24)).columns, 110)
    return textwrap.fill(
        cell(text), max(width, 40), subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def escaped(value: object, column: str = "") -> str:
    return html.escape(cell(value, column))


def html_table(rows: Rows, caption: str = "") -> str:
    """The classes are for a report's style: numbers go to the right, and an interval stays on one line."""
    kinds = {name: ' class="whole"' * ("interval" in name) for name in columns(rows)}
    kinds |= {name: ' class="number"' for name in kinds if any(isinstance(row.get(name), int | float) for row in rows)}
    head = "".join(f"<th{kind}>{escaped(name)}</th>" for name, kind in kinds.items())
    lines = ("".join(f"<td{kind}>{escaped(row.get(name), name)}</td>" for name, kind in kinds.items()) for row in rows)
    body, title = "".join(f"<tr>{line}</tr>" for line in lines), caption and f"<caption>{escaped(caption)}</caption>"
    return f"<table>{title}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def html_grid(rows: Rows, caption: str = "", warnings: Sequence[str] = ()) -> str:
    notes = [f"... and {len(rows) - MAX_ROWS:,} more rows"] if len(rows) > MAX_ROWS else []
    notes += [f"Warning: {item}" for item in warnings]
    return html_table(rows[:MAX_ROWS], caption) + "".join(f"<p>{escaped(note)}</p>" for note in notes)


def precedence_notes(in_place_of_bundled: Mapping[str, str]) -> list[str]:
    """No warning, since nothing is amiss; but whoever reads the result must know whose numbers they are."""
    note = "Note: the {} is that of the plugin {}, which takes precedence over the bundled one."
    return [cell(note.format(label, plugin)) for label, plugin in in_place_of_bundled.items()]
