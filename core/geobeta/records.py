"""The immutable, named records that plugins hand to the core."""

import inspect
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from geobeta.frozen import freeze
from geobeta.inputs import REQUIRED, Field, Input, fields_of

if TYPE_CHECKING:
    from geobeta.result import Result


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

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)


Inputs = Mapping[str, Any]


@dataclass(frozen=True)
class Search:
    """How a model's inner search follows an analysis. What it has found is the model's ``setup``, of fixed shapes.

    Its functions take inputs in NumPy, where whatever varies between points has them as a last axis.
    ``learn(setup, inputs)`` returns a setup that serves those points well. ``check(setup, inputs)`` searches afresh at
    each, and returns the setup with what that found, and by what share each was lower. ``mechanisms(setup, at_means,
    inputs)`` returns a table for each, with its ``fs`` at the means, lowest first; and which governs at each point.
    They are used for limit states that read any of the ``outputs``. A sample takes ``with_fields`` times as long if an
    input is a random field.

    With ``locate``, the model and its setup are themselves called on such inputs, and nothing is compiled but the
    gradient. For that, the model's ``setup`` is what ``locate(setup, inputs)`` has returned for the one point.
    """

    outputs: tuple[str, ...]
    learn: Callable[[Any, Inputs], Any]
    check: Callable[[Any, Inputs], tuple[Any, Any]]
    mechanisms: Callable[[Any, Inputs, Inputs], tuple[Sequence[Mapping[str, Any]], Any]]
    locate: Callable[[Any, Inputs], Any] | None = None
    with_fields: float = 1.0


@dataclass(frozen=True)
class Audit:
    """A check that is too slow for every sample: ``warnings(inputs, outputs)``, on plain numbers.

    It runs at the means, and at the design point of each limit state that reads any of the ``outputs``.
    """

    outputs: tuple[str, ...]
    warnings: Callable[[Inputs, Mapping[str, float]], Sequence[str]]


@dataclass(frozen=True)
class Model(Described):
    """A pure function from named inputs to a dict of outputs.

    ``limit_states`` maps names to margins, written over the outputs and the inputs that are single numbers. Where they
    depend on the structure (one for each row of anchors), give a function from the dict of inputs to that mapping.
    ``outputs`` describes the outputs. An output that is an array or a dict is reported as plain data.
    ``setup`` runs once on the inputs at the means, and the function receives its arrays as the argument ``setup``.
    If it also takes ``at_means``, that is true where it may skip a search which ``setup`` has just made.
    ``seconds`` is the rough time of one evaluation, for methods that spend by cost; by default it is estimated.
    Without ``second_derivatives``, as when an inner search is differentiated once, they come from differences.
    ``extent`` gives the width and height of the section, from the inputs at the means. An input declared with
    ``field=True`` may then arrive as a 2-D array: a random field on an even grid over it, with x along the first axis.
    ``draw(axes, inputs, found)`` draws it on matplotlib axes. ``inputs`` are plain numbers; ``found`` has the outputs,
    and any plain data at the design point under ``design_`` and its name.
    ``search`` and ``audit`` give, from the dict of inputs, the Search or the Audit that their structure calls for.

    A model that ``makes`` another takes fixed settings, such as a file's Path, and returns the Model to use. That one
    may name its inputs in ``takes`` and ``defaults``, and receive them as keywords. If it ``runs_code`` that a study
    names, the study must be trusted.
    """

    _: KW_ONLY
    limit_states: Mapping[str, str] | Callable[[Mapping[str, Any]], Mapping[str, str]] = field(default_factory=dict)
    outputs: Mapping[str, Input] = field(default_factory=dict, repr=False)
    setup: Callable[..., Any] | None = field(default=None, repr=False)
    seconds: float | Callable[[Mapping[str, Any]], float] | None = field(default=None, repr=False)
    second_derivatives: bool = field(default=True, repr=False)
    extent: Callable[..., tuple[Any, Any]] | None = field(default=None, repr=False)
    draw: Callable[[Any, Mapping[str, Any], Mapping[str, Any]], None] | None = field(default=None, repr=False)
    makes: bool = field(default=False, repr=False)
    runs_code: bool = field(default=False, repr=False)
    takes: Mapping[str, Input] | None = field(default=None, repr=False)
    defaults: Mapping[str, float] = field(default_factory=dict, repr=False)
    search: Callable[[Inputs], Search | None] | None = field(default=None, repr=False)
    audit: Callable[[Inputs], Audit | None] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit_states", freeze(self.limit_states))
        object.__setattr__(self, "outputs", freeze(self.outputs))

    @cached_property
    def inputs(self) -> dict[str, Field]:
        if self.takes is not None:
            return {name: Field(float, info, self.defaults.get(name, REQUIRED)) for name, info in self.takes.items()}
        return {name: item for name, item in fields_of(self.function).items() if name not in self._supplied}

    @cached_property
    def _supplied(self) -> tuple[str, ...]:
        """The arguments that the core supplies."""
        taken = inspect.signature(self.function).parameters
        return (("setup", "at_means") if "at_means" in taken else ("setup",)) if self.setup else ()


class Inferred(NamedTuple):
    """Variables found from data: a NumPyro distribution for each, Pearson correlations by pair of names, plain facts
    ``about`` each for the results, and warnings."""

    variables: Mapping[str, Any]
    correlation: Mapping[tuple[str, str], float]
    about: Mapping[str, Mapping[str, Any]]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Family(Described):
    """A function from a variable's keys to a NumPyro distribution.

    ``from_normal(distribution, u)`` is the exact map from a standard normal to the variable; without it the core
    tabulates one from the density. It also serves users' own instances of the NumPyro class ``serves``.
    The core adds truncation by ``lower`` and ``upper``, unless the function takes those keys itself.

    With ``infer``, the keys are fixed settings, such as data. It is given what the function returns for each variable
    of the family, by name, when a problem is read.
    """

    _: KW_ONLY
    from_normal: Callable[[Any, Any], Any] | None = field(default=None, repr=False)
    serves: type | None = field(default=None, repr=False)
    infer: Callable[[Mapping[str, Any]], Inferred] | None = field(default=None, repr=False)

    @cached_property
    def keys(self) -> dict[str, Field]:
        return fields_of(self.function)


@dataclass(frozen=True)
class Method(Described):
    """A function ``(problem, *, options...)`` to a Result. Its keyword arguments are its options.

    ``batch(batch, *, options...)`` optionally answers all the cases of a sweep at once. It is given every option,
    and returns None to have the cases run one by one.
    A ``differentiable`` method accepts a problem whose numbers are traced, as under ``jax.grad``.
    ``index`` and ``combine`` are FORM's quick forms for one mode and for a system, which a design's loop calls.
    """

    _: KW_ONLY
    batch: Callable[..., "Sequence[Result] | None"] | None = field(default=None, repr=False)
    differentiable: bool = False
    index: Any = field(default=None, repr=False)
    combine: Any = field(default=None, repr=False)

    @cached_property
    def options(self) -> dict[str, Field]:
        return fields_of(self.function, skip=1)


class Optimum(NamedTuple):
    """What an optimizer found. ``history`` is the best objective after each iteration."""

    x: Any
    objective: Any
    feasible: Any
    evaluations: int
    history: Any = ()


@dataclass(frozen=True)
class Optimizer(Described):
    """A function ``(objective, constraints, bounds, *, options...)`` to an Optimum.

    ``objective`` maps points of shape (N, n) to (N,), and is minimized. ``constraints`` maps them to (N, m), feasible
    where all are at least zero, or is None. ``bounds`` has shape (n, 2). NaN marks a point that cannot be evaluated.
    A ``traceable`` optimizer also works within compiled code, where it is given traced bounds.
    A ``smooth`` one is never shown steps. In a design, both its functions have ``jacobian(x)`` for one point, and its
    options ``start`` and ``starts``, if it has them, are used to search again nearby.
    """

    _: KW_ONLY
    traceable: bool = False
    smooth: bool = False

    @cached_property
    def options(self) -> dict[str, Field]:
        return fields_of(self.function, skip=3)


class Fitted(NamedTuple):
    """A surrogate's value for each row, and for each when that row was held out (NaN if it cannot be).

    It is either an ``expression`` over the inputs' names, or ``parameters`` of plain numbers and lists for ``predict``.
    """

    fitted: Any
    held_out: Any
    expression: str | None = None
    parameters: Mapping[str, Any] | None = None
    formulas: Sequence[Mapping[str, Any]] = ()


@dataclass(frozen=True)
class Surrogate(Described):
    """A function ``(x, y, names, *, options...)`` to a Fitted, where x has a row for each run and a column for each
    name.

    Without an expression it needs ``predict(parameters, x)``, a JAX function of one row.
    """

    _: KW_ONLY
    predict: Callable[[Mapping[str, Any], Any], Any] | None = field(default=None, repr=False)

    @cached_property
    def options(self) -> dict[str, Field]:
        return fields_of(self.function, skip=3)


@dataclass(frozen=True)
class Example:
    """A study file that ships with a plugin."""

    name: str
    path: Path

    @classmethod
    def beside(cls, module_file: str) -> list[Self]:
        """Every study in the folder ``examples`` next to a module: pass ``__file__``."""
        return [cls(path.stem, path) for path in sorted((Path(module_file).parent / "examples").glob("*.toml"))]

    @property
    def text(self) -> str:
        return self.path.read_text(encoding="utf-8")

    @property
    def summary(self) -> str:
        return str(tomllib.loads(self.text).get("title", ""))


@dataclass(frozen=True)
class Row:
    """A published value beside the one computed now."""

    item: str
    published: float | str | None
    computed: float | str | None
    status: Literal["matches", "differs", "not computable"]
    note: str = ""

    @classmethod
    def compare(
        cls, item: str, published: float, computed: float, within: float, note: str = "", why: str = ""
    ) -> Self:
        """The row for two numbers. ``why`` is added to the note if they are further apart than ``within``."""
        if abs(computed - published) <= within:
            return cls(item, published, float(computed), "matches", note)
        return cls(item, published, float(computed), "differs", f"{why} {note}".strip())


@dataclass(frozen=True)
class Paper(Described):
    """A function without arguments that recomputes a paper's results as Rows. Its docstring cites the paper.

    ``full`` is another, for rows that take minutes; ``reproduce --full`` adds them.
    """

    function: Callable[[], Iterable[Row]] = field(repr=False)
    _: KW_ONLY
    full: Callable[[], Iterable[Row]] | None = field(default=None, repr=False)


def model(*, name: str | None = None, **fields: Any) -> Callable[[Callable[..., Any]], Model]:
    """Decorator that makes a function a Model, named after it. It takes the fields of Model."""
    return lambda function: Model(name or function.__name__, function, **fields)


def method(*, name: str | None = None, **fields: Any) -> Callable[[Callable[..., "Result"]], Method]:
    """Decorator that makes a function a Method, named after it. It takes the fields of Method."""
    return lambda function: Method(name or function.__name__, function, **fields)
