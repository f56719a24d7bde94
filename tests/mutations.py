"""Seeded damage to studies and saved files, for the quick tests and the long fuzz alike."""

import copy
import json
import tomllib

import geobeta as gb
from geobeta.contract import registry
from geobeta.reading import variable_sources
from geobeta.reading.layout import read_layout

ODD = [
    *(0, -1, 1, 2, 0.5, 1e308, -1e308, 1e-320, 10**30, float("inf"), float("nan"), True),
    *("", " ", "x", "c", "phi", "fs", "1/0", "c +", "{", "normal", "measured", "system", "\0", "a.b", "g"),
    *([], [[]], [1], [1, 2], [[1, 2]], [[0, 0], [0, 0]], ["c"], [{}], [1, "a", {}]),
    *({}, {"": 1}, {"a": {}}, {"dist": "normal"}, {"design": [0, 1]}, {"dist": []}, {"field": {}}, {"choices": []}),
]
KEYS = [
    "field",
    "dist",
    "data",
    "file",
    "kind",
    "lower",
    "cov",
    "at",
    "of",
    "k",
    "step",
    "top",
    "methods",
    "model",
    "sweep",
]
KEYS += ["systems", "design", "correlation", "observations", "limit_states", "analysis", "format", "update", "survived"]
KEYS += ["limits", "exit", "lowest", "direction", "search"]


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def mutated(tables, random, odd=ODD):
    tables = copy.deepcopy(tables)
    for _ in range(random.choice([1, 1, 2])):
        found = list(places(tables))
        if not found:
            break
        (node, key), (other, source), roll = random.choice(found), random.choice(found), random.random()
        if roll < 0.15:
            del node[key]
        else:
            holder = random.choice([node, tables])
            node, key = (holder, random.choice(KEYS)) if roll < 0.4 and isinstance(holder, dict) else (node, key)
            node[key] = copy.deepcopy(other[source] if random.random() < 0.25 else random.choice(odd))
    return tables


def example(name):
    return tomllib.loads(gb.lookup("example", name).text)


def read_structure(tables):
    """All of reading that needs no compiling."""
    plugins = registry.current()
    spec = {name: tables[name] for name in ("correlation", "model", "limit_states", "systems") if name in tables}
    read_layout(spec | {"variables": variable_sources.gathered(tables.get("variables", {}), plugins)}, plugins)


def load_whole(tables, folder):
    path = folder / "study.json"
    path.write_text(json.dumps({"study": tables}))
    return gb.load(path)
