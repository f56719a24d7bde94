"""Expected values are SciPy's."""

import math

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import special, stats

import geobeta as gb

U = np.array([-10, -8.5, -5, -1.3, 0, 0.7, 4, 8.5, 10.0])
SCALE = 2 * math.sqrt(6) / math.pi
SIGMA = math.sqrt(math.log(1.04))
RAYLEIGH = stats.weibull_min(2, scale=3)
CASES = {
    "normal": ({"mean": -10, "cov": 0.2}, stats.norm(-10, 2)),
    "lognormal": ({"mean": 10, "std": 2}, stats.lognorm(SIGMA, scale=10 / math.sqrt(1.04))),
    "uniform": ({"lower": 2, "upper": 5}, stats.uniform(2, 3)),
    "exponential": ({"mean": 3}, stats.expon(scale=3)),
    "gumbel": ({"mean": -1, "cov": 2}, stats.gumbel_r(-1 - np.euler_gamma * SCALE, SCALE)),
    "weibull": ({"mean": RAYLEIGH.mean(), "std": RAYLEIGH.std()}, RAYLEIGH),
    "gamma": ({"mean": 10, "std": 5}, stats.gamma(4, scale=2.5)),
    "beta": ({"mean": 5, "std": 2, "support": [1, 11]}, stats.beta(2, 3, 1, 10)),
    "triangular": ({"support": [1, 5], "mode": 2}, stats.triang(0.25, 1, 4)),
    "uniform_by_moments": ({"dist": "uniform", "mean": 5, "std": math.sqrt(3)}, stats.uniform(2, 6)),
    "shifted_exponential": ({"dist": "exponential", "mean": 5, "std": 2}, stats.expon(3, 2)),
    "triangular_by_moments": ({"dist": "triangular", "mean": 7, "std": math.sqrt(6)}, stats.triang(0.5, 1, 12)),
}


def quantiles(reference, u):
    return np.where(u > 0, reference.isf(special.ndtr(-u)), reference.ppf(special.ndtr(u)))


def mapped(variables):
    problem = gb.Problem(variables, {"g": " + ".join(variables)})
    return problem, dict(zip(variables, gb.Space(problem).to_x(np.tile(U[:, None], len(variables))).T, strict=True))


@pytest.fixture(scope="module")
def families():
    return mapped({name: {"dist": name, **keys} for name, (keys, _) in CASES.items()})


@pytest.mark.parametrize("name", CASES)
def test_quantiles_and_moments(families, name):
    (problem, x), reference = families, CASES[name][1]
    assert x[name] == pytest.approx(quantiles(reference, U), rel=1e-8, abs=0)
    assert (problem.means[name], problem.stds[name]) == pytest.approx((reference.mean(), reference.std()))


def test_truncation():
    far = {"dist": "normal", "mean": 50, "std": 1, "lower": 3, "upper": 4}
    problem, x = mapped({"far": far, "kh": {"dist": "exponential", "mean": 0.1, "lower": 0.01, "upper": 0.35}})
    reference = stats.truncexpon(3.4, 0.01, 0.1)
    assert x["far"][4] == pytest.approx(3.98494, abs=5e-6)
    assert x["kh"] == pytest.approx(quantiles(reference, U), rel=1e-8)
    assert (problem.means["kh"], problem.stds["kh"]) == pytest.approx((reference.mean(), reference.std()))


def test_numpyro_distributions_as_they_are():
    _, x = mapped({"t": dist.StudentT(5.0, 1.0, 2.0), "w": dist.Weibull(3.0, 2.0)})
    assert x["t"] == pytest.approx(quantiles(stats.t(5, 1, 2), U), rel=1e-7)
    assert x["w"] == pytest.approx(quantiles(RAYLEIGH, U), rel=1e-10)


def test_a_shape_parameter_is_differentiable():
    u = -6.0
    slope = jax.jit(jax.jacfwd(lambda std: gb.variable("gamma", mean=10.0, std=std).from_normal(u)))(5.0)
    ahead, behind = (stats.gamma(100 / s**2, scale=s**2 / 10).ppf(special.ndtr(u)) for s in (5.0001, 4.9999))
    assert slope == pytest.approx((ahead - behind) / 2e-4, rel=1e-5)


def test_a_changed_argument_reaches_what_numpyro_derives_from_it():
    moved = dist.TransformedDistribution(dist.Beta(2.0, 3.0), dist.transforms.AffineTransform(1.0, 10.0))
    problem = gb.Problem({"l": dist.LogNormal(1.0, 1.0), "b": moved}, {"g": "l + b"})
    changed = problem.replace({"l.loc": 2.0, "l.scale": 0.5, "b.base_dist.concentration1": 4.0})
    x = gb.Space(changed).to_x(np.tile(U[2:-2, None], 2))
    assert x[:, 0] == pytest.approx(np.exp(2 + 0.5 * U[2:-2]))
    assert x[:, 1] == pytest.approx(quantiles(stats.beta(4, 3, 1, 10), U[2:-2]), rel=1e-6)


def test_nothing_depends_on_the_order_of_numpyros_fields(monkeypatch):
    """That order differs between processes, and both workers and the disk cache depend on the order of numbers."""

    def seen():
        problem = gb.Problem({"a": dist.Gumbel(100, 15), "b": gb.variable("lognormal", mean=3, std=1)}, {"g": "a - b"})
        compiled = problem.instance.program.prepare.plain.lower(problem.instance.definition.numbers)
        return list(problem.numbers.items()), compiled.as_text()

    before, fields = seen(), dist.Distribution.gather_pytree_data_fields.__func__
    monkeypatch.setattr(dist.Distribution, "gather_pytree_data_fields", classmethod(lambda cls: fields(cls)[::-1]))
    assert seen() == before
