"""Each family's own keys, as NumPyro's parameters. Mean and spread describe the variable, never its logarithm."""

import math
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array, lax

import geobeta as gb
from geobeta_distributions.triangular import Triangular

Mean = Annotated[float, gb.Input(meaning="mean, before any truncation")]
PositiveMean = Annotated[float, gb.Input(above=0, meaning="mean, before any truncation")]
Std = Annotated[float | None, gb.Input(lower=0, meaning="standard deviation; 0 makes a constant")]
Cov = Annotated[float | None, gb.Input(lower=0, meaning="std / |mean| as a fraction, in place of std")]
Shift = Annotated[float | None, gb.Input(meaning="least value, by default 0; the mean is that of the shifted variable")]
Support = Annotated[tuple[float, float], gb.Input(meaning="least and greatest value, as [a, b]")]


def _spread(mean: Any, std: Any, cov: Any) -> Any:
    if (std is None) == (cov is None):
        gb.require(False, "", "needs either std or cov, and not both: std = 2, or cov = 0.2 for 20% of the mean")
        return jnp.ones(())
    if cov is None:
        return std
    gb.require(mean != 0, "cov", "is a fraction of the mean, which is 0; give std instead")
    advice = "is {:g}, but is a fraction, not a percentage: for {:g}% write {:g}"
    gb.require(cov < 10, "cov", advice + ". For a spread really so wide, give std", cov, cov, cov / 100)
    gb.caution(cov <= 1, "cov", advice, cov, cov, cov / 100)
    return cov * abs(mean)


def _ordered(low: Any, high: Any, key: str) -> None:
    gb.require(low < high, key, "runs from {:g} to {:g}; put the smaller value first", low, high)


def normal(mean: Mean, std: Std = None, cov: Cov = None) -> dist.Distribution:
    """Normal (Gaussian)."""
    return dist.Normal(mean, _spread(mean, std, cov))


def _above(shift: Any, mean: Any) -> Any:
    """The mean of the variable before it is shifted."""
    if shift is None:
        return mean
    gb.require(mean > shift, "mean", "is {:g}, but must be above shift = {:g}, where the variable starts", mean, shift)
    return mean - shift


def _shifted(base: dist.Distribution, shift: Any) -> dist.Distribution:
    return base if shift is None else _scaled(base, shift, 1.0)


def lognormal(mean: PositiveMean, std: Std = None, cov: Cov = None, shift: Shift = None) -> dist.Distribution:
    """Lognormal: positive, and skewed to the right."""
    own = _above(shift, mean)
    variance = jnp.log1p((_spread(mean, std, cov) / own) ** 2)
    return _shifted(dist.LogNormal(jnp.log(own) - variance / 2, jnp.sqrt(variance)), shift)


def uniform(
    lower: Annotated[float | None, gb.Input(meaning="least value")] = None,
    upper: Annotated[float | None, gb.Input(meaning="greatest value")] = None,
    mean: Mean | None = None,
    std: Std = None,
    cov: Cov = None,
) -> dist.Distribution:
    """Uniform between lower and upper. It can also be given by mean and spread; then lower and upper truncate it."""
    if mean is not None:
        half = math.sqrt(3) * _spread(mean, std, cov)
        low = mean - half if lower is None else jnp.maximum(mean - half, lower)
        high = mean + half if upper is None else jnp.minimum(mean + half, upper)
    elif lower is None or upper is None or std is not None or cov is not None:
        gb.require(False, "", "needs lower and upper, or else mean with std or cov")
        return dist.Uniform()
    else:
        low, high = lower, upper
    gb.require(low < high, "", "runs from {:g} to {:g}; lower must be below upper", low, high)
    return dist.Uniform(low, high)


def exponential(mean: Mean, std: Std = None, cov: Cov = None, shift: Shift = None) -> dist.Distribution:
    """Exponential. With only a mean it starts at 0, or at shift; with a spread instead, it starts at mean - std."""
    if std is None and cov is None:
        if shift is None:
            gb.require(mean > 0, "mean", "is {:g}, but must be above 0", mean)
        return _shifted(dist.Exponential(1 / _above(shift, mean)), shift)
    if shift is not None:
        gb.require(False, "shift", "follows from the mean and the spread; remove it, or the spread")
    scale = _spread(mean, std, cov)
    return _scaled(dist.Exponential(), mean - scale, scale)


def _scaled(base: dist.Distribution, start: Any, scale: Any) -> dist.Distribution:
    return dist.TransformedDistribution(base, dist.transforms.AffineTransform(start, scale, domain=base.support))


def gumbel(mean: Mean, std: Std = None, cov: Cov = None) -> dist.Distribution:
    """Gumbel, for largest values such as a yearly peak load."""
    scale = _spread(mean, std, cov) * math.sqrt(6) / math.pi
    return dist.Gumbel(mean - jnp.euler_gamma * scale, scale)


def weibull(mean: PositiveMean, std: Std = None, cov: Cov = None, shift: Shift = None) -> dist.Distribution:
    """Weibull, for smallest values such as a strength. It starts at 0, or at shift."""
    own = _above(shift, mean)
    wanted = jnp.log(jnp.log1p((_spread(mean, std, cov) / own) ** 2))

    def log_spread(s: Array) -> Array:
        """log log(1 + cov²) for the shape exp(-s). For large shapes a series avoids the cancellation."""
        t = jnp.exp(s)
        safe = jnp.maximum(t, 1e-3)
        series = t**2 * (math.pi**2 / 6 - t * (2.4041138063191885 - t * (3.788131317988983 - t * 6.221566530860219)))
        return jnp.log(jnp.where(t < 1e-3, series, lax.lgamma(1 + 2 * safe) - 2 * lax.lgamma(1 + safe)))

    def newton(s: Array, wanted: Array) -> Array:
        value, slope = jax.jvp(log_spread, (s,), (jnp.ones_like(s),))
        return s - (value - wanted) / slope

    fixed = lax.stop_gradient(wanted)
    root = lax.fori_loop(0, 6, lambda _, s: newton(s, fixed), fixed / 2)
    shape = jnp.exp(-newton(newton(root, wanted), wanted))  # two steps at the root give three derivatives
    return _shifted(dist.Weibull(own * jnp.exp(-lax.lgamma(1 + 1 / shape)), shape), shift)


def gamma(mean: PositiveMean, std: Std = None, cov: Cov = None, shift: Shift = None) -> dist.Distribution:
    """Gamma: positive, with a lighter upper tail than the lognormal."""
    own = _above(shift, mean)
    rate = own / _spread(mean, std, cov) ** 2
    return _shifted(dist.Gamma(own * rate, rate), shift)


def beta(mean: Mean, std: Std = None, cov: Cov = None, support: Support | None = None) -> dist.Distribution:
    """Beta, bounded by its support, which by default is [0, 1]."""
    (low, high), spread = support or (0.0, 1.0), _spread(mean, std, cov)
    _ordered(low, high, "support")
    gb.require(
        (low < mean) & (mean < high), "mean", "is {:g}, but must lie inside support = [{:g}, {:g}]", mean, low, high
    )
    most = jnp.sqrt((mean - low) * (high - mean))
    gb.require(spread < most, "", "has std {:g}, but with this mean and support it must be below {:.4g}", spread, most)
    total, place = (most / spread) ** 2 - 1, (mean - low) / (high - low)
    return _scaled(dist.Beta(total * place, total * (1 - place)), low, high - low)


def triangular(
    support: Support | None = None,
    mode: Annotated[float | None, gb.Input(meaning="most likely value")] = None,
    mean: Mean | None = None,
    std: Std = None,
    cov: Cov = None,
) -> dist.Distribution:
    """Triangular, by its support with its mode or its mean; or symmetric, by mean and spread."""
    if support is None and mode is None and mean is not None and (std is not None or cov is not None):
        half = math.sqrt(6) * _spread(mean, std, cov)
        return Triangular(mean - half, mean, mean + half)
    if support is None or (mode is None) == (mean is None) or std is not None or cov is not None:
        gb.require(False, "", "needs support = [a, b] with either mode or mean, or else only mean with std or cov")
        return Triangular(0.0, 0.5, 1.0)
    low, high = support
    _ordered(low, high, "support")
    peak = mode if mean is None else 3 * mean - low - high
    assert peak is not None
    message = "puts the mode at {:g}, but it must lie within support = [{:g}, {:g}]"
    gb.require((low <= peak) & (peak <= high), "mode" if mean is None else "mean", message, peak, low, high)
    return Triangular(low, peak, high)
