"""``geobeta check-plugin``."""

import argparse
from pathlib import Path

from geobeta.authoring import conformance
from geobeta.base import InputError, display, unknown, with_progress
from geobeta.cli import output
from geobeta.contract import registry


def main(args: argparse.Namespace) -> int:
    path = Path(args.name)
    name = path.name.lower().replace("-", "_").removeprefix("geobeta_")
    source = path if path.suffix == ".py" else path / f"geobeta_{name}" / "__init__.py"
    known = registry.current()
    found = _find(known, args.name, name)
    is_outside = isinstance(found, str) or (found and found.origin != "bundled")
    if not is_outside and (source == path or source.is_file()):
        with registry.use_plugins(source) as known:
            return _check(known, source.stem if source == path else source.parent.name, name, args.json)
    return _check(known, args.name, name, args.json)


def _find(known: registry.Registry, *names: str) -> registry.Plugin | str | None:
    """The plugin of that name, or the one that supplies it, an outside one first; or why it is broken."""
    for name in names:
        found = [plugin for plugin in known.plugins if plugin.name == name]
        found += [plugin for plugin in known.plugins if any(name in names for names in plugin.names().values())]
        found.sort(key=lambda plugin: plugin.origin == "bundled")
        if name in known.broken or found:
            return known.broken.get(name) or found[0]
    return None


def _check(known: registry.Registry, name: str, short: str, as_json: bool) -> int:
    plugin = _find(known, name, short)
    if plugin is None:
        message = unknown("plugin", name, [item.name for item in known.plugins])
        raise InputError(f"{message} Or give its file or folder.")
    if isinstance(plugin, str):
        checks = [conformance.Check(name, "loads", "failed", plugin)]
    else:
        checks = with_progress(conformance.checks(plugin), None, "checking")
    failed = sum(check.status == "failed" for check in checks)
    if as_json:
        output.show_json({"plugin": name, "passed": not failed, "checks": [check._asdict() for check in checks]})
    else:
        rows = [check._asdict() | {"detail": check.detail or " "} for check in checks]
        verdict = f"{failed} of {len(checks)} checks failed." if failed else "All checks passed."
        output.show(display.grid(rows, None), verdict)
    return int(failed > 0)
