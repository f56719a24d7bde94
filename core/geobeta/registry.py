"""Finding plugins, and looking up what they supply by name."""

import functools
import importlib
import importlib.metadata
import importlib.util
import os
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pluggy

from geobeta import hookspecs
from geobeta.errors import InputError, PluginError, shown, unknown
from geobeta.records import Example, Family, Method, Model, Optimizer, Paper, Surrogate

KINDS: dict[str, tuple[str, type]] = {
    "model": ("geobeta_limit_states", Model),
    "distribution": ("geobeta_random_variables", Family),
    "method": ("geobeta_methods", Method),
    "optimizer": ("geobeta_optimizers", Optimizer),
    "surrogate": ("geobeta_surrogates", Surrogate),
    "example": ("geobeta_examples", Example),
    "paper": ("geobeta_papers", Paper),
}

Source = str | os.PathLike[str] | ModuleType


class Plugin(NamedTuple):
    """``origin`` is bundled, installed or given. ``records`` holds what it supplies, by kind."""

    name: str
    origin: str
    summary: str
    paper: str
    records: dict[str, list[Any]]


class Registry:
    """The bundled plugins, the installed ones and any ``given`` as files or modules."""

    def __init__(self, given: Sequence[Source] = ()) -> None:
        self.given = tuple(_import_file(Path(item)) if isinstance(item, str | os.PathLike) else item for item in given)
        self.plugins: list[Plugin] = []
        self.broken: dict[str, str] = {}
        self._records: dict[str, dict[str, tuple[Any, str]]] = {kind: {} for kind in KINDS}
        for name, entry in _bundled().items():
            module = importlib.import_module(entry["module"])
            self._add(Plugin(name, "bundled", entry["summary"], entry.get("paper", ""), _ask(module)))
        for point in importlib.metadata.entry_points(group="geobeta"):
            self._add_outside(point.name, "installed", point.load)
        for module in self.given:
            name = getattr(module, "__name__", type(module).__name__).removeprefix(_FILE_PREFIX)
            self._add_outside(name, "given", functools.partial(_loaded, module))

    def _add_outside(self, name: str, origin: str, load: Callable[[], Any]) -> None:
        try:
            module = load()
            records = _ask(module)
        except (Exception, SystemExit) as error:
            self.broken[name] = f"{type(error).__name__}: {error}"
            warnings.warn(f"plugin {name} is broken and was skipped: {self.broken[name]}", stacklevel=2)
        else:
            self._add(Plugin(name, origin, (module.__doc__ or "").strip().split("\n")[0], "", records))

    def _add(self, plugin: Plugin) -> None:
        for kind, records in plugin.records.items():
            for record in records:
                if record.name in self._records[kind]:
                    first = self._records[kind][record.name][1]
                    raise PluginError(
                        f"the plugins {first} and {plugin.name} both supply a {kind} named {record.name!r}; "
                        "rename one of them or remove a plugin"
                    )
                self._records[kind][record.name] = (record, plugin.name)
        self.plugins.append(plugin)

    def all(self, kind: str) -> dict[str, Any]:
        return {name: record for name, (record, _) in self._records[kind].items()}

    def get(self, kind: str, name: Any, key: str = "") -> Any:
        """The record of that kind and name. A record given in place of a name is returned as it is."""
        if isinstance(name, str) and name in self._records[kind]:
            return self._records[kind][name][0]
        if isinstance(name, KINDS[kind][1]):
            return name
        skipped = f" The broken plugin {' or '.join(self.broken)} may be the one that has it." if self.broken else ""
        raise InputError(unknown(kind, name, self._records[kind]) + skipped, key)


def _bundled() -> dict[str, dict[str, str]]:
    """registry.toml lies in the package in a wheel, and at the top of a checkout."""
    package = Path(__file__).parent
    path = package / "registry.toml"
    return tomllib.loads((path if path.exists() else package.parent.parent / "registry.toml").read_text("utf-8"))


def _ask(module: Any) -> dict[str, list[Any]]:
    """Call one plugin's hooks, on a manager of its own so that a fault can only be its own."""
    manager = pluggy.PluginManager("geobeta")
    manager.add_hookspecs(hookspecs)
    manager.register(module)
    manager.check_pending()
    for hook, _ in KINDS.values():
        if hasattr(module, hook) and not getattr(manager.hook, hook).get_hookimpls():
            raise PluginError(f"{hook} is not marked as a hook: put @gb.hookimpl above it")
    found = {}
    for kind, (hook, expected) in KINDS.items():
        for records in getattr(manager.hook, hook)():
            if not isinstance(records, list | tuple) or not all(isinstance(item, expected) for item in records):
                raise PluginError(f"{hook} must return a list of gb.{expected.__name__}, not {shown(records)}")
            found[kind] = list(records)
    if not found:
        raise PluginError("it supplies nothing: add a hook such as geobeta_limit_states that returns a list")
    return found


_FILE_PREFIX = "geobeta_file_"


class _FailedImport(ModuleType):
    error: BaseException


def _loaded(module: Any) -> Any:
    if isinstance(module, _FailedImport):
        raise module.error
    return module


def _import_file(path: Path) -> ModuleType:
    """A package's ``__init__.py`` is imported under the package's name, so that it can import its own modules."""
    name = path.resolve().parent.name if path.name == "__init__.py" else _FILE_PREFIX + path.stem
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError("no such Python file; give the path of a plugin that ends in .py", file=str(path))
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        failed = _FailedImport(spec.name)
        failed.error = error
        return failed
    return module


_active: ContextVar[Registry | None] = ContextVar("geobeta_registry", default=None)
_default = functools.cache(Registry)


def current() -> Registry:
    return _active.get() or _default()


def lookup(kind: str, name: Any, key: str = "") -> Any:
    """Another plugin's model, distribution, method, optimizer or surrogate, by name. An error names ``key`` as the
    place."""
    return current().get(kind, name, key)


@contextmanager
def use_plugins(*plugins: Source) -> Iterator[Registry]:
    """Add plugins, as files or modules, within a ``with`` block. A Problem made in the block keeps them."""
    outer = _active.get()
    registry = Registry([*(outer.given if outer else ()), *plugins])
    token = _active.set(registry)
    try:
        yield registry
    finally:
        _active.reset(token)
