"""The record of a family of distributions."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from jax import Array

from geobeta.contract.described import Described
from geobeta.contract.inputs import Field, fields_of

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

ExactMap = Callable[[Any, Array], Array]


class Inferred(NamedTuple):
    """Variables found from data: a NumPyro distribution for each, Pearson correlations by pair of names, plain facts
    ``about`` each for the results, and warnings."""

    variables: Mapping[str, "Distribution"]
    correlation: Mapping[tuple[str, str], float]
    about: Mapping[str, Mapping[str, object]]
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
    from_normal: ExactMap | None = field(default=None, repr=False)
    serves: type | None = field(default=None, repr=False)
    infer: Callable[[Mapping[str, Any]], Inferred] | None = field(default=None, repr=False)

    @cached_property
    def keys(self) -> dict[str, Field]:
        return fields_of(self.function)
