"""The commands that list and describe what the plugins supply."""

import argparse
from typing import Any

from geobeta import registry, text
from geobeta.cli import output
from geobeta.errors import InputError, unknown
from geobeta.frozen import plain
from geobeta.inputs import describe
from geobeta.records import Family, Method, Model, Optimizer, Surrogate
from geobeta.variables import family_keys


def example(args: argparse.Namespace) -> int:
    plugins = registry.current()
    if args.name is None:
        rows = [{"example": name, "title": item.summary} for name, item in plugins.all("example").items()]
        if args.json:
            output.show_json({"examples": rows})
        else:
            output.show(text.grid(rows, None), "To start from one: geobeta example NAME > study.toml")
    elif args.json:
        output.show_json({"example": args.name, "text": plugins.get("example", args.name).text})
    else:
        print(plugins.get("example", args.name).text, end="")
    return 0


def plugins(args: argparse.Namespace) -> int:
    known = registry.current()
    chosen = [plugin for plugin in known.plugins if args.name in (None, plugin.name)]
    entries = [
        _entry(kind, known.all(kind)[args.name])
        for kind in registry.KINDS
        if kind != "example" and args.name in known.all(kind)
    ]
    if not chosen and not entries:
        names = [plugin.name for plugin in known.plugins] + [
            name for kind in registry.KINDS for name in known.all(kind)
        ]
        raise InputError(unknown("name", args.name, dict.fromkeys(names)))
    summaries = [
        plugin._asdict() | {"records": {kind: [item.name for item in items] for kind, items in plugin.records.items()}}
        for plugin in chosen
    ]
    if args.json:
        output.show_json(plain({"plugins": summaries, "entries": entries, "broken": known.broken}))
    else:
        hint = "For inputs and options: geobeta plugins NAME" if args.name is None else ""
        output.show(*map(_plugin_text, summaries), *map(_entry_text, entries), hint)
    return 0


def _entry(kind: str, record: Any) -> dict[str, Any]:
    entry: dict[str, Any] = {"kind": kind, "name": record.name, "description": record.description}
    if isinstance(record, Model):
        entry["inputs"] = list(describe(record.inputs))
        entry["outputs"] = [{"name": k, "unit": v.unit, "meaning": v.meaning} for k, v in record.outputs.items()]
        if not callable(record.limit_states):
            entry["limit_states"] = [{"name": k, "margin": v} for k, v in record.limit_states.items()]
    elif isinstance(record, Family):
        entry["keys"] = list(describe(family_keys(record)))
    elif isinstance(record, Method | Optimizer | Surrogate):
        entry["options"] = list(describe(record.options))
    return entry


def _plugin_text(plugin: dict[str, Any]) -> str:
    origin = ", ".join(part for part in (plugin["origin"], plugin["paper"]) if part)
    lines = [f"{plugin['name']} ({origin}): {plugin['summary']}"]
    return "\n".join(lines + [f"  {kind}s: {', '.join(names)}" for kind, names in plugin["records"].items()])


def _entry_text(entry: dict[str, Any]) -> str:
    blocks = [f"{entry['name']} ({entry['kind']})\n{entry['description']}"]
    for part in ("inputs", "keys", "options", "outputs", "limit_states"):
        rows = [dict(row) for row in entry.get(part, ())]
        for row in rows:
            if "required" in row:
                row["default"] = "required" if row.pop("required") else text.cell(row["default"]) or "-"
        if rows:
            blocks.append(f"{part.replace('_', ' ').capitalize()}\n{text.grid(rows, None)}")
    return "\n\n".join(blocks)
