"""A NumPyro distribution as named numbers and a recipe that puts them together again.

JAX's own flattening will not do. NumPyro lists a distribution's fields in the order of a set, which differs between
processes, so a worker would swap them and no compiled program could be found on disk again. It also lists what a
constructor derived from its arguments, which would not follow a change to them.
"""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
from jax.tree_util import PyTreeDef
from jax.typing import ArrayLike
from numpyro.distributions import Distribution


class Recipe(NamedTuple):
    """``whole`` is a class to call or a tree's structure. Each part is another recipe, or the name of a number."""

    whole: type | PyTreeDef
    fields: tuple[str, ...]
    parts: tuple["Recipe | str", ...]


def take_apart(item: Any, by_arguments: bool = False, name: str = "") -> tuple[dict[str, ArrayLike], Recipe | str]:
    """The numbers in order of name. ``by_arguments`` leaves out those that NumPyro's constructors can derive."""
    whole: type | PyTreeDef
    if by_arguments and (fields := _arguments(item)):
        children, whole = [getattr(item, field) for field in fields], type(item)
    else:
        children, whole = jax.tree.flatten(item, is_leaf=lambda part: part is not item)
        if len(children) == 1 and children[0] is item:
            return {name: item}, name
        named = getattr(type(item), "tree_flatten", None) is Distribution.tree_flatten
        fields = item.gather_pytree_data_fields() if named else tuple(map(str, range(len(children))))
    numbers: dict[str, ArrayLike] = {}
    parts = []
    for field, child in zip(fields, children, strict=True):
        own, part = take_apart(child, by_arguments, f"{name}.{field}" if name else field)
        numbers |= own
        parts.append(part)
    return dict(sorted(numbers.items())), Recipe(whole, fields, tuple(parts))


def put_together(recipe: Recipe | str, numbers: Mapping[str, ArrayLike]) -> Distribution:
    if isinstance(recipe, str):
        return numbers[recipe]
    parts = [put_together(part, numbers) for part in recipe.parts]
    if isinstance(recipe.whole, type):
        return recipe.whole(**dict(zip(recipe.fields, parts, strict=True)))
    return jax.tree.unflatten(recipe.whole, parts)


def _arguments(item: object) -> tuple[str, ...]:
    """The arguments that make one of NumPyro's own distributions, if it keeps them all."""
    if not isinstance(item, Distribution) or not type(item).__module__.startswith("numpyro."):
        return ()
    names = tuple(name for name in inspect.signature(item.__init__).parameters if name != "validate_args")
    return names if set(names) == set(item.arg_constraints) and all(hasattr(item, name) for name in names) else ()
