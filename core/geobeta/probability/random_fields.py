"""Random fields: a Karhunen-Loève expansion of a normal field on a grid, mapped to each variable's distribution.

Both kernels are products of one in x and one in y, so the modes are products of the eigenvectors of two small matrices.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from geobeta.base import InputError, Numeric
from geobeta.contract import Input, Stated, caution, read_as, require
from geobeta.language import Numbers
from geobeta.probability.joint import About, Joint, Prepared

SCALE_OF_FLUCTUATION = {"exponential": 2.0, "gaussian": math.sqrt(math.pi)}
"""In autocorrelation distances."""
Length = Annotated[float, Input("m", above=0)] | None


class Settings(NamedTuple):
    kernel: Literal["exponential", "gaussian"] = "exponential"
    lx: Length = None
    ly: Length = None
    theta_x: Length = None
    theta_y: Length = None
    terms: Annotated[int, Input(lower=1, upper=2000)] = 600


def read_settings(given: object, key: str, numbers: Numbers) -> Settings:
    settings = read_as(Settings, given, key, leaf=numbers.term)
    for axis in "xy":
        if (getattr(settings, f"l{axis}") is None) == (getattr(settings, f"theta_{axis}") is None):
            message = f"needs either l{axis}, the autocorrelation distance, or theta_{axis}, the scale of fluctuation"
            raise InputError(message, key)
    return settings


class Basis(NamedTuple):
    """Modes along x and along y, as columns, and for each pair of them its coefficient's place; or the spare one."""

    along_x: Array
    along_y: Array
    place: Array


class Expansion(NamedTuple):
    """``mixing`` correlates the fields with one another."""

    joint: Prepared
    mixing: Array
    bases: list[Basis]


def _modes(kernel: str, size: Numeric, length: Numeric, nodes: int) -> tuple[Array, Array]:
    """Each mode times its standard deviation, and its share of the variance once it is interpolated between nodes."""
    distance = np.abs(np.subtract.outer(*[np.linspace(0, 1, nodes)] * 2)) * size / length
    # The small, unequal additions keep eigenvalues apart, which their derivatives need.
    matrix = jnp.exp(-(distance if kernel == "exponential" else distance**2)) + 1e-11 * np.diag(np.arange(1, nodes + 1))
    values, vectors = jnp.linalg.eigh(matrix)
    modes = (vectors * jnp.where(vectors[0] < 0, -1.0, 1.0) * jnp.sqrt(jnp.maximum(values, 1e-14)))[:, ::-1]
    return modes, jnp.mean(modes[1:] ** 2 + modes[1:] * modes[:-1] + modes[:-1] ** 2, axis=0) / 3


def _square_root(matrix: Array) -> Array:
    """The symmetric one, so that no field comes first. An iteration, since equal eigenvalues have no derivative."""

    def step(_: Array, pair: tuple[Array, Array]) -> tuple[Array, Array]:
        return (pair[0] + jnp.linalg.inv(pair[1])) / 2, (pair[1] + jnp.linalg.inv(pair[0])) / 2

    return lax.fori_loop(0, 20, step, (matrix, jnp.eye(len(matrix))))[0]


@dataclass(frozen=True, eq=False)
class Fields:
    """All of a problem's fields. ``joint`` holds their distributions and correlations at any one point."""

    joint: Joint
    settings: tuple[Settings, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.joint.names

    @property
    def terms(self) -> int:
        return max(item.terms for item in self.settings)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(self.names, (64 if self.terms <= 600 else 128,) * 2)

    @property
    def owners(self) -> tuple[str, ...]:
        return tuple(name for name in self.names for _ in range(self.terms))

    def signature(self) -> Hashable:
        return self.joint.signature(), repr(self.settings)

    def prepare(self, numbers: Array, constants: Mapping[str, Numeric], stated: Stated) -> tuple[Expansion, About]:
        prepared, moments = self.joint.prepare(numbers, constants, stated)
        about: About = {}
        for name, item, mean, std in zip(self.names, self.settings, moments.means, moments.stds, strict=True):
            scale, about[name] = SCALE_OF_FLUCTUATION[item.kernel], {"mean": mean, "std": std}
            for axis in "xy":
                distance, theta = getattr(item, f"l{axis}"), getattr(item, f"theta_{axis}")
                length = (distance or theta).value(numbers, constants, jnp) / (1.0 if distance else scale)
                about[name] |= {f"l{axis}": length, f"theta_{axis}": length * scale}
        for first, second, term, _ in self.joint.pairs:
            kernels = {self.settings[self.names.index(name)].kernel for name in (first, second)}
            same = jnp.array([jnp.isclose(about[first][key], about[second][key]) for key in ("lx", "ly")]).all()
            require(same & (len(kernels) == 1), term.key, "joins two fields, so give them one kernel and equal lengths")
        mixing = jnp.eye(len(self.names))
        if prepared.cholesky is not None:
            root = _square_root(prepared.cholesky @ prepared.cholesky.T)
            mixing = mixing.at[np.ix_(self.joint.linked, self.joint.linked)].set(root)
        return Expansion(prepared, mixing, []), about

    def spread_over(self, expansion: Expansion, about: About, size: tuple[Numeric, Numeric]) -> Expansion:
        """Add each field's basis for a section of this width and height, and note the variance that it keeps."""
        bases = []
        for name, item in zip(self.names, self.settings, strict=True):
            nodes = self.shapes[name][0]
            along_x, of_x = _modes(item.kernel, size[0], about[name]["lx"], nodes)
            along_y, of_y = _modes(item.kernel, size[1], about[name]["ly"], nodes)
            shares, chosen = lax.top_k(jnp.outer(of_x, of_y).ravel(), self.terms)
            place = jnp.full(nodes**2, self.terms).at[chosen].set(np.arange(self.terms))
            bases.append(Basis(along_x, along_y, place.reshape(nodes, nodes).astype(float)))
            about[name]["variance_kept"] = kept = jnp.minimum(shares.sum(), 1.0)
            message = (
                "keeps only {:.0%} of its variance, which makes Pf too low; raise terms, or make the section smaller"
            )
            caution(kept > 0.85, f"variables.{name}.field", message, kept)
        return expansion._replace(bases=bases)

    def values(self, u: Array, expansion: Expansion) -> dict[str, Array]:
        """Each field on its grid, with x along the first axis."""
        prepared, mixing, bases = expansion
        coefficients = jnp.pad(mixing @ u.reshape(len(self.names), self.terms), ((0, 0), (0, 1)))
        z = jnp.stack([x @ coefficients[i][place.astype(int)] @ y.T for i, (x, y, place) in enumerate(bases)])
        found = jax.vmap(lambda z: self.joint.from_correlated(prepared, z), in_axes=1)(z.reshape(len(z), -1))
        return {name: values.reshape(z.shape[1:]) for name, values in zip(self.names, found, strict=True)}
