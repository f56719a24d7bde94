"""Nine families of random variables, given by mean and spread."""

import numpyro.distributions as dist

import geobeta as gb
from geobeta_distributions import exact_maps, families
from geobeta_distributions.triangular import Triangular


@gb.hookimpl
def geobeta_random_variables() -> list[gb.Family]:
    return [
        gb.Family("normal", families.normal, from_normal=exact_maps.normal, serves=dist.Normal),
        gb.Family(
            "lognormal", families.lognormal, from_normal=exact_maps.lognormal, serves=dist.LogNormal, ends="shift"
        ),
        gb.Family("uniform", families.uniform, from_normal=exact_maps.uniform, serves=dist.Uniform),
        gb.Family(
            "exponential",
            families.exponential,
            from_normal=exact_maps.exponential,
            serves=dist.Exponential,
            ends="shift",
        ),
        gb.Family("gumbel", families.gumbel, from_normal=exact_maps.gumbel, serves=dist.Gumbel),
        gb.Family("weibull", families.weibull, from_normal=exact_maps.weibull, serves=dist.Weibull, ends="shift"),
        gb.Family("gamma", families.gamma, ends="shift"),
        gb.Family("beta", families.beta, ends="support"),
        gb.Family(
            "triangular", families.triangular, from_normal=exact_maps.triangular, serves=Triangular, ends="support"
        ),
    ]
