"""Blocks and figures as one HTML page that needs no other file, and runs nothing."""

import base64
import html
import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from geobeta.base import display
from geobeta.reports.blocks import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 1000


def _safe(words: object, column: str = "") -> str:
    return html.escape(display.cell(words, column))


def heading(words: str) -> str:
    return f"<h2>{_safe(words)}</h2>"


def block(item: Block) -> str:
    if not (item.rows or item.words):
        return ""
    parts = [f"<h3>{_safe(item.title or item.heading)}</h3>"] if item.title or item.heading else []
    rows = item.rows[: max(item.most or MOST_ROWS, 200)]
    if names := display.columns(rows):
        kinds = [' class="number"' * any(isinstance(row.get(name), int | float) for row in rows) for name in names]
        kinds = [kind or ' class="whole"' * ("interval" in name) for name, kind in zip(names, kinds, strict=True)]
        lines = [[f"<th{kind}>{_safe(name)}</th>" for name, kind in zip(names, kinds, strict=True)]]
        for row in rows:
            cells = (_safe(row.get(name), name) for name in names)
            lines.append([f"<td{kind}>{cell}</td>" for cell, kind in zip(cells, kinds, strict=True)])
        head, *body = (f"<tr>{''.join(line)}</tr>" for line in lines)
        parts.append(f"<div class='wide'><table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table></div>")
    more = [f"{len(item.rows) - len(rows):,} more rows are in the JSON."] if len(item.rows) > len(rows) else []
    return "\n".join(parts + [f"<p>{_safe(words)}</p>" for words in (*more, *item.words)])


def lead(headline: str, detail: str, failures: Sequence[str], cautions: Sequence[str]) -> str:
    parts = [f"<p class='answer'>{_safe(headline)}</p>", f"<p class='detail'>{_safe(detail)}</p>" * bool(detail)]
    for kind, items in (("Failed", failures), ("Warnings", cautions)):
        if items:
            shown = [*items[:30], *[f"{len(items) - 30:,} more are in the JSON."] * (len(items) > 30)]
            listing = "".join(f"<li>{_safe(item)}</li>" for item in shown)
            parts.append(f"<div class='{kind.lower()}'><strong>{kind}</strong><ul>{listing}</ul></div>")
    return "\n".join(parts)


def pictures(figures: Mapping[str, "Figure"]) -> Iterable[str]:
    """As images, within which nothing can run. Their words stay text, which the browser sets in any script."""
    import matplotlib

    for name, figure in figures.items():
        drawing = io.BytesIO()
        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "geobeta"}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            figure.savefig(drawing, format="svg", dpi=170, metadata={"Date": None}, bbox_inches="tight")
        source = f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"
        yield f'<figure><img alt="{html.escape(name.replace("_", " "))}" src="{source}"></figure>'


def document(title: str, parts: Iterable[str], mark: str) -> str:
    page, style = (Path(__file__).with_name(name).read_text("utf-8") for name in ("page.html", "style.css"))
    return page.format(mark=mark, title=_safe(title), style=style, body="\n".join(part for part in parts if part))
