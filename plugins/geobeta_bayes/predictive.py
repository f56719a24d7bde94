"""A mixture of normals, or its exponential, as one random variable."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import scipy  # its interpolate, which is slow to import, loads on first use
from jax import Array
from scipy.special import log_ndtr, logsumexp, ndtri_exp

STEP = 0.125
NODES = np.arange(-10, 10.01, STEP)
_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def normal_scores(y: np.ndarray, centres: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """The standard normal with the mixture's probability of not exceeding each y; each tail from its own side."""
    side = np.where(y < centres.mean(), 1.0, -1.0)
    tails = log_ndtr(side[:, None] * (y[:, None] - centres) / spreads)
    return side * ndtri_exp(logsumexp(tails, axis=1) - np.log(len(centres)))


def quantiles(centres: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """The mixture at the NODES of a standard normal."""
    width = np.median(spreads)
    reach = np.arcsinh((np.abs(centres - centres.mean()) + 10.5 * spreads).max() / width)
    y = centres.mean() + width * np.sinh(np.linspace(-reach, reach, 300))
    return scipy.interpolate.PchipInterpolator(normal_scores(y, centres, spreads), y)(NODES)


class Predictive(dist.Distribution):
    """``table`` holds the quantiles at the NODES, less ``loc``; they are those of the logarithm if ``logarithmic``."""

    arg_constraints = {"loc": dist.constraints.real}  # noqa: RUF012
    pytree_data_fields = ("loc",)
    pytree_aux_fields = ("table", "logarithmic")

    def __init__(self, table: np.ndarray, logarithmic: bool) -> None:
        self.loc, self.logarithmic = float(table[len(table) // 2]), logarithmic
        self.table = tuple((table - self.loc).tolist())
        super().__init__(validate_args=False)

    @property
    def support(self) -> Any:
        return dist.constraints.positive if self.logarithmic else dist.constraints.real

    def from_normal(self, u: Any) -> Array:
        """Cubic between the nodes, so that FORM meets no corners, and straight beyond them."""
        pieces = scipy.interpolate.PchipInterpolator(NODES, self.table)
        within = jnp.clip(u, NODES[0], NODES[-1])
        index = jnp.minimum(((within - NODES[0]) / STEP).astype(int), len(NODES) - 2)
        a, b, c, d = jnp.asarray(pieces.c)[:, index]
        t = within - (NODES[0] + STEP * index)
        y = self.loc + ((a * t + b) * t + c) * t + d + (u - within) * c
        return jnp.exp(y) if self.logarithmic else y

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        return self.from_normal(jax.random.normal(key, sample_shape))

    def at(self, u: np.ndarray) -> np.ndarray:
        y = self.loc + np.interp(u, NODES, self.table)
        return np.exp(y) if self.logarithmic else y


def pearson(first: Predictive, second: Predictive, normal: float) -> float:
    """Their correlation when that of their normal scores is ``normal``."""
    a = first.at(NODES)[:, None]
    b = second.at(normal * NODES[:, None] + np.sqrt(1 - normal**2) * NODES)
    weights = np.outer(_WEIGHTS, _WEIGHTS)
    a, b = a - (weights * a).sum(), b - (weights * b).sum()
    return float((weights * a * b).sum() / np.sqrt((weights * a * a).sum() * (weights * b * b).sum()))
