"""A small importance sample that shows whether the planes of a parallel or k-of-n system have the right probability.

Where modes meet at a sharp angle, a slight curvature changes the region between them far more than it does one mode's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import geobeta as gb
from geobeta_form.cut_sets import CutSet
from geobeta_form.design_point import COSTLY

FAR_OFF = 1.3
"""The factor in Pf from which the planes are not good enough."""
_MOST_REGIONS = 50


class Sampled(NamedTuple):
    """The ``difference`` from the planes' Pf is taken point by point, so it is exactly 0 if the modes are flat."""

    pf: float
    cov: float
    difference: float


class _Normal(NamedTuple):
    """Its standard deviations are ``scales`` along the columns of ``axes``, and ``spread`` in other directions."""

    share: float
    mean: np.ndarray
    axes: np.ndarray
    scales: np.ndarray
    spread: float = 1.0

    def draw(self, z: np.ndarray) -> np.ndarray:
        return self.mean + self.spread * z + (z @ self.axes * (self.scales - self.spread)) @ self.axes.T

    def log_density(self, u: np.ndarray) -> np.ndarray:
        offset = u - self.mean
        square = np.einsum("ij,ij->i", offset, offset) / self.spread**2
        square += (offset @ self.axes) ** 2 @ (self.scales**-2.0 - self.spread**-2)
        return -square / 2 - np.log(self.scales / self.spread).sum() - len(self.mean) * math.log(self.spread)


def is_affordable(space: gb.Space) -> bool:
    return space.seconds < COSTLY


def contradiction(space: gb.Space, cuts: Sequence[CutSet]) -> Sampled | None:
    """What a sample gives, if that is far from the planes' Pf. Only a suspect gets the larger sample."""
    pf, mixture = sum(cut.pf for cut in cuts), _mixture(cuts, space.dimension)
    small = int(np.clip(0.05 / space.seconds, 200, 2000))
    large = int(np.clip(min(1 / space.seconds, 4e6 / space.dimension), 2 * small, 50_000))
    for count, factor in ((small, FAR_OFF**0.7), (large, FAR_OFF)):
        found = _sampled(space, cuts, mixture, count)
        if any(pf / factor <= other <= pf * factor for other in (found.pf, pf + found.difference)):
            return None
    return found


def _mixture(cuts: Sequence[CutSet], n: int) -> list[_Normal]:
    """For each likely region, one normal of about its shape and one round; and a wide one for what was missed."""
    likely = [cut for cut in cuts[:_MOST_REGIONS] if cut.pf > 1e-3 * cuts[0].pf]
    none, mixture = (np.zeros((n, 0)), np.zeros(0)), []
    for cut in likely:
        region, share = cut.region(), cut.pf / sum(cut.pf for cut in likely)
        weights, points = region.points()
        if weights.sum() > 0:
            mean, axes = np.average(points, 0, weights), np.linalg.svd(region.directions, False)[2].T
            variances, turn = np.linalg.eigh(np.atleast_2d(np.cov((points @ axes).T, ddof=0, aweights=weights)))
            # Directions that depend on others leave axes along which the points do not vary.
            scales = np.where(variances > 1e-14, 1.4 * np.sqrt(np.abs(variances)), 1.0)
            mixture += [_Normal(0.55 * share, mean, axes @ turn, scales), _Normal(0.3 * share, mean, *none)]
    radius = max(float(np.linalg.norm(cuts[0].planes[i].u)) for i in cuts[0].failing)
    return [*mixture, _Normal(0.15, np.zeros(n), *none, math.sqrt(1 + min(radius + 1, 10) ** 2 / n))]


def _sampled(space: gb.Space, cuts: Sequence[CutSet], mixture: Sequence[_Normal], count: int) -> Sampled:
    generator, total = np.random.default_rng(count), sum(part.share for part in mixture)
    sizes = [math.ceil(count * part.share / total) for part in mixture]
    parts = list(zip(mixture, sizes, strict=True))
    u = np.vstack([part.draw(generator.standard_normal((size, space.dimension))) for part, size in parts])
    logs = np.array([math.log(size) + part.log_density(u) for part, size in parts]) + (u * u).sum(axis=1) / 2
    weights = np.exp(-np.logaddexp.reduce(logs, axis=0))
    failing = weights * ~(space.g(u) > 0)
    pf, of_planes = float(failing.sum()), sum(cut.curvature * weights[cut.region().contains(u)].sum() for cut in cuts)
    cov = float((failing / pf).std()) * math.sqrt(len(u)) if pf else math.inf
    return Sampled(min(pf, 1.0), cov, pf - of_planes)
