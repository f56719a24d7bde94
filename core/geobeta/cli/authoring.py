"""The commands for authors of plugins."""

import argparse
import keyword
import re
import shutil
import sys
import tempfile
from pathlib import Path
from string import Template

from geobeta import conformance, registry, text
from geobeta.cli import output
from geobeta.errors import InputError, shown, unknown
from geobeta.progressbar import progress

_TEMPLATES = Path(__file__).parent.parent / "templates"


def new_plugin(args: argparse.Namespace) -> int:
    folder = Path(args.name)
    name = folder.name.lower().replace("-", "_").removeprefix("geobeta_")
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}(?<!_)", name) or keyword.iskeyword(name):
        raise InputError(
            f"{shown(folder.name)} is no valid name: use letters, digits, - and _, and start with a letter"
        )
    known = registry.current()
    if name in known.all(args.kind) or name in known.all("example") or any(name == item.name for item in known.plugins):
        raise InputError(f"the name {name} is taken by a plugin that is already there; choose another")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError("already exists, and nothing is overwritten; choose another name or remove it", file=args.name)
    package = f"geobeta_{name}"
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"{package}/__init__.py": f"{args.kind}.py",
        f"tests/test_{name}.py": f"{args.kind}_test.py",
    }
    if args.kind != "optimizer":
        files[f"{package}/examples/{name}.toml"] = f"{args.kind}.toml"
    words = {"name": name, "package": package, "project": package.replace("_", "-"), "kind": args.kind}
    _write(
        folder,
        {
            path: Template((_TEMPLATES / f"{source}.in").read_text("utf-8")).substitute(words)
            for path, source in files.items()
        },
    )
    if args.json:
        output.show_json({"plugin": name, "folder": str(folder), "files": list(files)})
    else:
        steps = [f"{Path(sys.executable).name} -m pip install -e {folder.resolve()}", f"geobeta check-plugin {name}"]
        output.show("\n  ".join([f"Wrote the {args.kind} {name} to {folder / package / '__init__.py'}. Next:", *steps]))
    return 0


def _write(folder: Path, files: dict[str, str]) -> None:
    """All or nothing."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(dir=folder.parent))
        try:
            for path, content in files.items():
                (scratch / "new" / path).parent.mkdir(parents=True, exist_ok=True)
                (scratch / "new" / path).write_text(content, "utf-8")
            if folder.exists():
                folder.rmdir()
            (scratch / "new").rename(folder)
        finally:
            shutil.rmtree(scratch)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}); choose another place", file=str(folder)) from None


def check_plugin(args: argparse.Namespace) -> int:
    path = Path(args.name)
    name = path.name.lower().replace("-", "_").removeprefix("geobeta_")
    source = path if path.suffix == ".py" else path / f"geobeta_{name}" / "__init__.py"
    known = registry.current()
    if _find(known, args.name, name) is None and (source == path or source.is_file()):
        with registry.use_plugins(source) as known:
            return _check(known, source.stem if source == path else source.parent.name, name, args.json)
    return _check(known, args.name, name, args.json)


def _find(known: registry.Registry, *names: str) -> registry.Plugin | str | None:
    """The plugin of that name, or the one that supplies it; or why it is broken."""
    for name in names:
        found = [plugin for plugin in known.plugins if plugin.name == name] or [
            plugin
            for plugin in known.plugins
            if any(item.name == name for items in plugin.records.values() for item in items)
        ]
        if name in known.broken or found:
            return known.broken.get(name) or found[0]
    return None


def _check(known: registry.Registry, name: str, short: str, as_json: bool) -> int:
    plugin = _find(known, name, short)
    if plugin is None:
        raise InputError(
            unknown("plugin", name, [item.name for item in known.plugins]) + " Or give its file or folder."
        )
    checks = [conformance.Check(name, "loads", "failed", plugin)] if isinstance(plugin, str) else []
    with progress(None, "checking") as advance:
        for check in () if isinstance(plugin, str) else conformance.checks(plugin):
            checks.append(check)
            advance(1)
    failed = sum(check.status == "failed" for check in checks)
    if as_json:
        output.show_json({"plugin": name, "passed": not failed, "checks": [check._asdict() for check in checks]})
    else:
        rows = [check._asdict() | {"detail": check.detail or " "} for check in checks]
        output.show(
            text.grid(rows, None), f"{failed} of {len(checks)} checks failed." if failed else "All checks passed."
        )
    return int(failed > 0)
