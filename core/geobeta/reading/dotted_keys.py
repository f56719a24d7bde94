"""Changing a study's tables by dotted key, such as ``variables.c.mean`` or ``model.layers[0].phi``."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import jax
import numpyro.distributions as dist

from geobeta.base import InputError, unknown
from geobeta.contract import as_table
from geobeta.probability import as_written

PROBLEM_TABLES = ("variables", "correlation", "model", "limit_states", "systems")
_ALTERNATIVES = {"std": "cov", "cov": "std"}


def full_key(key: str, variables: Collection[str], tables: Collection[str] = PROBLEM_TABLES) -> str:
    """``c.mean`` is short for ``variables.c.mean``, and ``layers.0`` for ``layers[0]``."""
    if not isinstance(key, str):
        raise InputError(f'a key must be text, such as "c" or "c.mean", not {key!r}')
    if key in variables:
        return f"variables.{key}"
    key = re.sub(r"\.([0-9]+)(?=\.|\[|$)", r"[\1]", key)
    head = key.partition(".")[0]
    if head in tables:
        return key
    if head not in variables:
        raise InputError(unknown("variable or table", head, [*variables, *tables]), key)
    return f"variables.{key}"


def changed(tables: Mapping[str, object], key: str, value: object) -> dict[str, Any]:
    """A copy with one entry set."""
    parts = re.findall(r"\[[0-9]{1,9}\]|[^.\[]+", key)
    path: list[str | int] = [int(part[1:-1]) if part[0] == "[" else part for part in parts]
    if not 0 < len(path) < 20:
        raise InputError("is no valid key", key)
    if path[0] == "correlation" and len(path) == 3:
        correlation = tables.get("correlation")
        if isinstance(correlation, Mapping) and path[1] in (correlation.get(path[2]) or ()):
            path[1:] = path[:0:-1]
    return _set(tables, path, value, key, spread=path[0] == "variables" and len(path) == 3)


def _set(node: object, path: list[str | int], value: object, key: str, spread: bool) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(node := as_table(as_written(node)), dist.Distribution):
        if rest or isinstance(step, int) or step not in node.arg_constraints or step not in vars(node):
            raise InputError(unknown("parameter", step, [k for k in node.arg_constraints if k in vars(node)]), key)
        node = jax.tree.map(lambda leaf: leaf, node)
        setattr(node, step, value)
        return node
    if isinstance(step, int):
        if not isinstance(node, list | tuple) or step >= len(node):
            raise InputError(f"there is no entry [{step}] there; entries count from 0", key)
        return [_set(item, rest, value, key, spread) if i == step else item for i, item in enumerate(node)]
    if not isinstance(node, Mapping):
        raise InputError(f"cannot be set, because what would hold {step} is not a table", key)
    kept = {name: item for name, item in node.items() if rest or not spread or name != _ALTERNATIVES.get(step)}
    return kept | {step: _set(node.get(step, {}), rest, value, key, spread)}
