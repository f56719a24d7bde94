"""What the records of plugins share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Described:
    """A named function, whose docstring and annotated arguments describe it to users."""

    name: str
    function: Callable[..., Any] = field(repr=False)

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        return " ".join(self.description.split("\n\n")[0].split())

    def __call__(self, *args: object, **kwargs: object) -> Any:
        return self.function(*args, **kwargs)
