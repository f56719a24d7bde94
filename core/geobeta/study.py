"""Study files: a problem, how to analyse it and what to sweep, in TOML."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geobeta import analysis, changes, comparison, designing, origins, registry
from geobeta.errors import InputError, check_keys, naming, shown
from geobeta.frozen import freeze
from geobeta.goals import read_goals
from geobeta.inputs import Field, Input, convert, table
from geobeta.problem import Problem
from geobeta.progressbar import progress
from geobeta.records import Method
from geobeta.sweeps import Cases
from geobeta.tables import FORMAT, Table
from geobeta.textfiles import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 16
KEYS = ("format", "title", *changes.PROBLEM_TABLES, "observations", "analysis", "sweep", "design")
UPDATING = "update"
"""The method whose options the table ``[observations]`` holds."""


@dataclass(frozen=True)
class Study:
    """A checked study. ``options`` holds each method's options by its name, and ``goals`` its ``[design]``."""

    title: str
    problem: Problem = field(repr=False)
    method: str
    seed: int
    options: Mapping[str, Mapping[str, Any]]
    sweep: Mapping[str, Any]
    file: str = ""
    goals: Mapping[str, Any] | None = None

    def _plan(
        self, method: str | Method, seed: int | None, options: Mapping[str, Any]
    ) -> tuple[Method, dict[str, Any]]:
        record = self.problem._plugins.get("method", method, "method")
        if UPDATING in self.options and record.name != UPDATING:
            analysis.announce(
                [f"observations: only the method {UPDATING} uses them, so these results are from before them"]
            )
        given = {"seed": self.seed, **self.options.get(record.name, {}), **({} if seed is None else {"seed": seed})}
        return record, analysis.checked_options(record, {**given, **options}, f"analysis.{record.name}")

    def _cases(self) -> Cases:
        axes, targets = designing.split_sweep(self.sweep, self.problem, "sweep")
        return Cases(self.problem, {name: values for name, values in axes.items() if name not in targets}, "sweep")

    def design(self, optimizer: str | None = None, *, seed: int | None = None) -> Table:
        """A Design for each case, as from ``gb.design``. One that is not feasible has the status "failed"."""
        with naming(self.file):
            if self.goals is None:
                raise InputError(
                    'is missing: add [design] with minimize = "cost" and a target such as beta = 3.8', "design"
                )
            if UPDATING in self.options:
                raise InputError("cannot be used by a design; remove them", "observations")
            goals = {**self.goals, **({"optimizer": optimizer} if optimizer else {})}
            seed = self.seed if seed is None else seed
            return Table(designing.design_each(self.problem, goals, self.sweep, seed, "design"), self.title)

    def run(self, method: str | Method | None = None, *, seed: int | None = None, **options: Any) -> Table:
        """Analyse each limit state and system in each case. A failure is a result with status "failed"."""
        with naming(self.file):
            record, checked = self._plan(method or self.method, seed, options)
            cases = self._cases()
            names = _targets(cases)
            return Table(cases.with_results([cases.analyze(name, record, checked) for name in names]), self.title)

    def compare(self, methods: Iterable[str | Method] | None = None, *, seed: int | None = None) -> Table:
        """Several methods on each limit state and system in each case, as in ``gb.compare``."""
        with naming(self.file):
            plan = [self._plan(method, seed, {}) for method in comparison.chosen(self.problem, methods)]
            cases = self._cases()
            analysis.check_random(cases.problem)
            names, found = _targets(cases), []
            with progress(cases.count * len(names), "comparing") as advance:
                for index, problem in enumerate(cases.problems):
                    results = []
                    for name in names:
                        results += comparison.side_by_side(problem.select(name), plan)
                        advance(1)
                    found.append(analysis.case_of(problem, cases.values(index), results))
            return Table(found, self.title)


def _targets(cases: Cases) -> list[str]:
    first = cases.problem
    if cases.batch is None and any(
        (problem.limit_states, bool(problem.names)) != (first.limit_states, bool(first.names))
        for problem in cases.problems
    ):
        raise InputError(
            "its cases differ in their limit states or in having random variables; run them apart", "sweep"
        )
    if first.names:
        first.limit_state  # noqa: B018 - raises if there is none
    return [*first.limit_states, *first.systems] if first.names else []


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None, *, trust: bool = False) -> Study:
    """Read and check a study file. ``changes`` sets entries by dotted key first, as ``--set`` does.

    Only with ``trust`` may it run a program or Python file that it names. Its paths start from its own folder.
    """
    with naming(str(path)), origins.of_study(Path(path), trust):
        return _study(_tables(path, changes), str(path))


def load_variables(path: str | os.PathLike[str], changes: Mapping[str, Any]) -> Problem:
    """A study's joint distribution alone, for when its model does not exist yet."""
    with naming(str(path)):
        tables = _tables(path, changes)
        check_keys(tables, KEYS, "")
        return Problem(tables.get("variables"), {"g": "1"}, correlation=tables.get("correlation"))


def _tables(path: str | os.PathLike[str], changes: Mapping[str, Any] | None) -> dict[str, Any]:
    return _with_changes(parse_toml(read_text(Path(path), MAX_BYTES)), changes or {})


def parse_toml(source: str) -> dict[str, Any]:
    # TOML wants quotes around a key such as φ. They are put in, since anyone would leave them out.
    text_or_comment = r""""{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*"""
    bare = rf"({text_or_comment})|(?<![\w-])([^\W\d]\w*+)(?=[ \t]*[=.\]])"
    quoted = (
        source if source.isascii() else re.sub(bare, lambda m: m[0] if m[1] or m[2].isascii() else f'"{m[2]}"', source)
    )
    if re.search(rf"(?m)^[ \t\[]*+(?:[^\s.=#]++[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}", quoted):
        raise InputError(f"a key has more than {MAX_DEPTH} parts; shorten it")
    try:
        tables = tomllib.loads(quoted)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line ([0-9]+)", str(error))
        line = source.split("\n")[int(place[1]) - 1].strip() if place else ""
        cure = "Write text and expressions in straight quotes, decimals with a point, and each key once."
        raise InputError(f"is not valid TOML: {error}{f', in {shown(line)}' if line else ''}. {cure}") from None
    except (RecursionError, ValueError):
        raise InputError("holds lists nested too deeply or a number too long to read; simplify it") from None
    level: list[Any] = [tables]
    for _ in range(MAX_DEPTH):
        level = [
            item
            for node in level
            for item in (node.values() if isinstance(node, dict) else node)
            if isinstance(item, dict | list)
        ]
    if level:
        raise InputError(f"nests tables or lists more than {MAX_DEPTH} deep; simplify it")
    return tables


def _with_changes(tables: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in given.items():
        variables = table(tables.get("variables", {}), "variables")
        key = changes.full_key(key, variables, KEYS)
        tables = changes.changed(tables, key, value)
        if isinstance(tables.get("sweep"), dict) and not key.startswith("sweep"):
            tables["sweep"] = _without(tables["sweep"], key, "")
    return tables


def _without(sweep: dict[str, Any], key: str, prefix: str) -> dict[str, Any]:
    """A value that is set is no longer swept; otherwise the sweep would silently undo it."""
    kept = {}
    for name, values in sweep.items():
        swept = re.sub(r"\.([0-9]+)(?=\.|$)", r"[\1]", prefix + name)
        if not any(f"{spelling}.".startswith(f"{key}.") for spelling in (swept, f"variables.{swept}")):
            kept[name] = _without(values, key, f"{prefix}{name}.") if isinstance(values, dict) else values
    return kept


def _study(tables: Mapping[str, Any], file: str) -> Study:
    version = convert(Field(int, Input(lower=1)), tables.get("format", FORMAT), "format")
    if version > FORMAT:
        raise InputError(f"is {version}, but this geobeta reads format {FORMAT}; upgrade geobeta", "format")
    check_keys(tables, KEYS, "")
    title = convert(Field(str, Input()), tables.get("title", ""), "title")
    plugins = registry.current()
    methods = plugins.all("method")
    settings = dict(table(tables.get("analysis", {}), "analysis"))
    for name in settings:
        owners = [method.name for method in methods.values() if name != "seed" and name in method.options]
        if owners and name not in methods:
            owner = settings["method"] if settings.get("method") in owners else owners[0]
            raise InputError(
                f"is a method's option, and goes under its name: {owner} = {{ {name} = ... }}", f"analysis.{name}"
            )
    check_keys(settings, ["method", "seed", *methods], "analysis")
    observed = table(tables.get("observations", {}), "observations")
    default = UPDATING if observed else analysis.DEFAULT_METHOD
    method = plugins.get("method", settings.pop("method", default), "analysis.method").name
    if observed:
        analysis.checked_options(methods[UPDATING], {"observations": observed})
        settings[UPDATING] = {**table(settings.get(UPDATING, {}), f"analysis.{UPDATING}"), "observations": observed}
    seed = convert(analysis.SEED, settings.pop("seed", 0), "analysis.seed")
    for name, options in settings.items():
        analysis.checked_options(methods[name], table(options, f"analysis.{name}"), f"analysis.{name}")
    given = {name: table(tables[name], name) for name in changes.PROBLEM_TABLES if name in tables}
    problem = Problem(**given)
    goals = freeze(dict(table(tables["design"], "design"))) if "design" in tables else None
    if goals is not None:
        read_goals(goals if problem.names else {k: v for k, v in goals.items() if k != "beta"}, problem, "design")
    sweep = designing.split_sweep(tables.get("sweep", {}), problem, "sweep")[0]
    return Study(title, problem, method, seed, freeze(settings), freeze(sweep), file, goals)
