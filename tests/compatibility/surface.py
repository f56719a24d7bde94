"""Everything that users may rely on, as a set of lines. To pin what a release adds: `python surface.py >
surface.txt`."""

import argparse
import inspect

import geobeta as gb
import geobeta_slope
from geobeta import hookspecs, registry
from geobeta.cli import arguments
from geobeta.inputs import describe
from geobeta.variables import family_keys


def of_callable(name, function):
    yield name
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, item in enumerate(parameters):
        if not item.name.startswith("_") and item.name not in ("self", "cls"):
            position = f" at {place}" * (item.kind is item.POSITIONAL_OR_KEYWORD)
            yield f"{name}({item.name}){position}"
            yield from [f"{name}({item.name}) is optional"] * (item.default is not item.empty)


def of_python():
    for name in gb.__all__:
        item = getattr(gb, name)
        yield from of_callable(f"gb.{name}", item)
        for member, value in vars(item).items() if inspect.isclass(item) else ():
            if not member.startswith("_"):
                is_method = inspect.isfunction(value) or isinstance(value, staticmethod | classmethod)
                yield from of_callable(f"gb.{name}.{member}", getattr(item, member) if is_method else None)
    yield from (f"geobeta_slope.{name}" for name in geobeta_slope.__all__)
    yield from (f"hook {name}" for name in vars(hookspecs) if name.startswith("geobeta_"))


def of_commands():
    (commands,) = (item for item in arguments.parser()._actions if isinstance(item, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        yield from (f"geobeta {name} {flag}" for action in parser._actions for flag in action.option_strings)


def of_plugins():
    for kind in registry.KINDS:
        for name, record in registry.Registry().all(kind).items():
            yield f"{kind} {name}"
            keys = (
                family_keys(record)
                if kind == "distribution"
                else getattr(record, "inputs", getattr(record, "options", {}))
            )
            yield from (f"{kind} {name}: {row['name']}" for row in describe(keys))
            yield from (f"{kind} {name} gives {output}" for output in getattr(record, "outputs", ()))


def surface():
    return {*of_python(), *of_commands(), *of_plugins()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
