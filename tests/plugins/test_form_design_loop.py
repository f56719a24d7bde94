import math

import numpy as np
import pytest
from scipy import stats

import geobeta as gb


def test_two_correlated_modes_in_a_design():
    """For two modes Ditlevsen's bound is exact, so the reference is SciPy's bivariate normal distribution."""
    rho, betas = 0.8, np.array([1.5, 1.8])

    def exact(betas):
        return stats.norm.ppf(stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf(betas))

    directions = np.array([[[1, 0], [rho, math.sqrt(1 - rho**2)]]])
    (beta,), (slopes,) = gb.lookup("method", "form").combine(1, betas[None], directions)
    assert beta == pytest.approx(exact(betas), abs=1e-4)
    assert slopes == pytest.approx([(exact(betas + s) - exact(betas - s)) / 0.1 for s in 0.05 * np.eye(2)], abs=0.005)
