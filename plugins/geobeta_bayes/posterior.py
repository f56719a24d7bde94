"""The mean and covariance of normal properties, given tests on them, by NumPyro's NUTS."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import MCMC, NUTS

CHAINS, WARMUP, DRAWS = 4, 500, 2000


class Evidence(NamedTuple):
    """An entry for each property, in the scale in which it is normal. ``scatter`` is the sum of products of deviations.

    The prior of the mean is normal, with a precision of zero if there is none; for a ``logarithmic`` property it is
    that
    of the logarithm of the mean. The spread is ``known`` where that is above zero. Otherwise its prior is
    lognormal; or,
    with a precision of zero, flat in the logarithm of the spread of the tests, which lies between ``least`` and
    ``most``.
    """

    count: Any
    average: Any
    scatter: Any
    error: Any
    logarithmic: Any
    mean_centre: Any
    mean_precision: Any
    known: Any
    spread_centre: Any
    spread_precision: Any
    least: Any
    most: Any


class Posterior(NamedTuple):
    """For each draw: the covariance of the properties, and the mean and covariance of their means given that."""

    covariance: np.ndarray
    centre: np.ndarray
    uncertainty: np.ndarray
    r_hat: float
    effective: float
    divergences: int


def _model(evidence: Evidence) -> None:
    """Given the covariance the means are normal, so they are integrated exactly, and NUTS samples the rest."""
    e, size = evidence, len(evidence.average)
    place = numpyro.sample("place", dist.Uniform(jnp.zeros(size), 1.0).to_event(1))
    flat = jnp.sqrt(jnp.maximum((e.least * (e.most / e.least) ** place) ** 2 - e.error**2, 1e-12 * e.least**2))
    informed = e.spread_precision > 0
    drawn = e.spread_centre + jax.scipy.special.ndtri(place) / jnp.sqrt(jnp.where(informed, e.spread_precision, 1.0))
    spread = jnp.where(e.known > 0, e.known, jnp.where(informed, jnp.exp(drawn), flat))
    factor = spread[:, None] * (numpyro.sample("factor", dist.LKJCholesky(size, 1.0)) if size > 1 else 1.0)
    covariance = numpyro.deterministic("covariance", factor @ factor.T)
    total = covariance + jnp.diag(e.error**2)
    inverse, prior = jnp.linalg.inv(total), e.mean_centre - e.logarithmic * spread**2 / 2 - e.average
    uncertainty = numpyro.deterministic("uncertainty", jnp.linalg.inv(e.count * inverse + jnp.diag(e.mean_precision)))
    pull = e.mean_precision * prior
    shift = uncertainty @ pull
    numpyro.deterministic("centre", e.average + shift)
    misfit = jnp.sum(inverse * e.scatter) + pull @ (prior - shift)
    numpyro.factor("tests", (jnp.linalg.slogdet(uncertainty)[1] - e.count * jnp.linalg.slogdet(total)[1] - misfit) / 2)


@jax.jit
def _run(evidence: Evidence) -> tuple[dict[str, Any], Any]:
    def chain(key: jax.Array) -> tuple[dict[str, Any], Any]:
        mcmc = MCMC(NUTS(_model, target_accept_prob=0.9), num_warmup=WARMUP, num_samples=DRAWS, progress_bar=False)
        mcmc.run(key, evidence)
        return mcmc.get_samples(), mcmc.get_extra_fields()["diverging"]

    return jax.lax.map(chain, jax.random.split(jax.random.key(0), CHAINS))


def sample(evidence: Evidence) -> Posterior:
    """The same draws every time, so that a study has one answer."""
    draws, diverging = jax.tree.map(
        np.asarray, _run(jax.tree.map(functools.partial(np.asarray, dtype=float), evidence))
    )
    size = len(evidence.average)
    watched = [draws["place"], *([draws["factor"][..., *np.tril_indices(size, -1)]] if size > 1 else [])]
    chains = np.concatenate(watched, axis=-1)
    with np.errstate(all="ignore"):
        r_hat, effective = split_gelman_rubin(chains).max(), effective_sample_size(chains).min()
    covariance, centre, uncertainty = (np.concatenate(draws[name]) for name in Posterior._fields[:3])
    return Posterior(covariance, centre, uncertainty, float(r_hat), float(effective), int(diverging.sum()))
