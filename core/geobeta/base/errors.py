"""The exceptions that users meet, and the wording they share."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class Explained(Exception):
    """An error whose message is all that its reader needs. The command prints it, and ends with ``exit_status``."""

    exit_status = 2


class InputError(Explained, ValueError):
    """Something the user gave is wrong. The message names the file and key, where known, and the cure."""

    def __init__(self, message: str, key: str = "", file: str = "") -> None:
        super().__init__(message, key, file)
        self.message, self.key, self.file = message, key, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.message) if part)


class PluginError(Explained, RuntimeError):
    """A plugin breaks the contract, or two outside plugins claim one name."""


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Put a file's name on the InputErrors of a block."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message, error.key, error.file or file) from error.__cause__


def join(prefix: str, key: object) -> str:
    """Extend a dotted key."""
    return f"{prefix}.{key}" if prefix and key != "" else f"{prefix}{key}"


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(names: Iterable[str], most: int = 25) -> str:
    items = list(names)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def unknown(kind: str, name: object, valid: Collection[str]) -> str:
    """The message for a name that is not among the valid ones, with the nearest spelling."""
    folded = {choice.lower(): choice for choice in valid}
    typed = str(name)[:100].lower()
    swapped = [choice for choice in folded if sorted(choice) == sorted(typed)]
    near = difflib.get_close_matches(typed, swapped or folded, n=1, cutoff=0.6)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    return f"unknown {kind} {shown(name)}.{hint} " + (f"Choose from: {listed(valid)}." if valid else "There are none.")


def check_keys(table: Iterable[str], valid: Collection[str], key: str, kind: str = "key") -> None:
    for name in table:
        if name not in valid:
            raise InputError(unknown(kind, name, valid), join(key, name))


def check_choice(value: object, choices: Collection[object], key: str) -> None:
    if not isinstance(value, str | int) or value not in choices:
        raise InputError(unknown("choice", value, [str(choice) for choice in choices]), key)
