"""Study files: a problem, how to analyse it and what to sweep, in TOML."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geobeta import analysis, changes, comparison, designing, origins, provenance, registry, tomlfiles
from geobeta.errors import InputError, check_keys, naming
from geobeta.frozen import freeze
from geobeta.goals import read_goals
from geobeta.inputs import Field, Input, convert, table
from geobeta.problem import Problem
from geobeta.progressbar import progress
from geobeta.records import Method
from geobeta.sweeps import Cases
from geobeta.tables import Case, Table
from geobeta.textfiles import read_text

KEYS = ("format", "title", *changes.PROBLEM_TABLES, "observations", "analysis", "sweep", "design")
UPDATING = "update"
"""The method whose options the table ``[observations]`` holds."""


@dataclass(frozen=True)
class Study:
    """A checked study. ``options`` holds each method's options by its name, ``goals`` its ``[design]``, and
    ``methods`` those to compare."""

    title: str
    problem: Problem = field(repr=False)
    method: str
    seed: int
    options: Mapping[str, Mapping[str, Any]]
    sweep: Mapping[str, Any]
    file: str = ""
    goals: Mapping[str, Any] | None = None
    methods: tuple[str, ...] | None = None
    _record: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def _table(self, cases: Sequence[Case], seed: int | None, **changed: Mapping[str, Any]) -> Table:
        """The record's study is changed to what was in fact run, so that running it needs no arguments."""
        seed, study = self.seed if seed is None else seed, dict(self._record.get("study", {}))
        changed["analysis"] = {**changed.get("analysis", {}), "seed": seed}
        study |= {name: {**study.get(name, {}), **provenance.storable(keys)} for name, keys in changed.items()}
        record = {**self._record, "study": study, "seed": seed, "versions": provenance.versions()}
        return Table(cases, self.title, freeze(record))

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
            return self._table(
                designing.design_each(self.problem, goals, self.sweep, seed, "design"), seed, design=goals
            )

    def run(self, method: str | Method | None = None, *, seed: int | None = None, **options: Any) -> Table:
        """Analyse each limit state and system in each case. A failure is a result with status "failed"."""
        with naming(self.file):
            record, checked = self._plan(method or self.method, seed, options)
            cases = self._cases()
            names = _targets(cases)
            found = cases.with_results([cases.analyze(name, record, checked) for name in names])
            own = {record.name: {**self.options.get(record.name, {}), **options}} if options else {}
            return self._table(found, seed, analysis={"method": record.name, **own})

    def compare(self, methods: Iterable[str | Method] | None = None, *, seed: int | None = None) -> Table:
        """Several methods on each limit state and system in each case, as in ``gb.compare``."""
        with naming(self.file):
            plan = [
                self._plan(method, seed, {})
                for method in comparison.chosen(self.problem, self.methods if methods is None else methods)
            ]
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
            return self._table(found, seed, analysis={"methods": [method.name for method, _ in plan]})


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
    """Read and check a study file, or the study within a saved result. ``changes`` sets entries first, as --set does.

    Only with ``trust`` may it run a program or Python file that it names. Its paths start from its own folder.
    """
    with naming(str(path)):
        tables, saved = _tables(Path(path), changes)
        folder = Path(convert(Field(str, Input()), saved.get("folder", ""), "folder"))
        folder = folder if "folder" in saved and os.path.isdir(folder) else Path(path).absolute().parent
        with origins.of_study(folder, trust) as origin:
            study = _study(tables, str(path))
        files = provenance.digests(origin.named, folder)
        analysis.announce(provenance.differences(saved, files))
    record = {"study": provenance.storable(tables), **({"folder": str(folder), "files": files} if origin.named else {})}
    return dataclasses.replace(study, _record=freeze(record))


def load_variables(path: str | os.PathLike[str], changes: Mapping[str, Any]) -> Problem:
    """A study's joint distribution alone, for when its model does not exist yet."""
    with naming(str(path)), origins.of_study(Path(path).absolute().parent, False):
        tables = _tables(Path(path), changes)[0]
        check_keys(tables, KEYS, "")
        return Problem(tables.get("variables"), {"g": "1"}, correlation=tables.get("correlation"))


def _tables(path: Path, changes: Mapping[str, Any] | None) -> tuple[dict[str, Any], Mapping[str, Any]]:
    """The study's tables; and the saved result that they are from, if they are."""
    if path.suffix.lower() != ".json":
        return _with_changes(tomlfiles.parse_toml(read_text(path, tomlfiles.MAX_BYTES)), changes or {}), {}
    saved = provenance.read_saved(path, "saved result")
    if "study" not in saved:
        raise InputError("holds no study; only the results of run, compare and design on a study file do")
    return _with_changes(tomlfiles.shallow(dict(table(saved["study"], "study"))), changes or {}), saved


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
    provenance.check_format(tables)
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
    check_keys(settings, ["method", "methods", "seed", *methods], "analysis")
    compared = (
        convert(Field(tuple[str, ...], Input(lower=1)), settings.pop("methods"), "analysis.methods")
        if "methods" in settings
        else None
    )
    check_keys(compared or (), methods, "analysis.methods", "method")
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
    return Study(title, problem, method, seed, freeze(settings), freeze(sweep), file, goals, compared)
