"""The optimizers on plain functions, without a design around them."""

import numpy as np
import pytest

from geobeta_optimizers.colliding_bodies import cbo
from geobeta_optimizers.particle_swarm import pso
from geobeta_optimizers.slsqp import slsqp

CENTRE = np.linspace(-1, 2, 8)
BOUNDS = np.tile([-5.0, 5.0], (8, 1))


def distance(x):
    return np.sum((x - CENTRE) ** 2, axis=1)


def test_the_swarm_reaches_the_bottom_of_a_bowl():
    assert pso(distance, None, BOUNDS).x == pytest.approx(CENTRE, abs=1e-3)


def test_slsqp_by_differences_finds_the_nearest_point_of_a_plane():
    found = slsqp(distance, lambda x: x.sum(axis=1, keepdims=True) - 12, BOUNDS, starts=1)
    assert found.feasible and found.objective == pytest.approx((12 - CENTRE.sum()) ** 2 / 8, rel=1e-4)


def test_colliding_bodies_keep_their_momentum():
    """Halfway through a run they part at half the speed at which they met.

    Each coordinate then moves by a random share of its velocity, so the largest share among many is the whole.
    """
    tried = []

    def cost(x):
        tried.append(x)
        return np.array([1.0, 2.0, 3.0, 4.0])

    cbo(cost, None, np.tile([0.0, 1.0], (5000, 1)), population=4, iterations=2)
    # The best body stands in for the worst too, so it is struck by both the second and the third.
    (best, *others), after = tried[:2]
    for pair, mass in enumerate((1 / 2, 1 / 3)):
        velocities = np.linalg.solve([[1, mass], [1, -1]], [mass, 0.5])
        shares = np.abs((after[[pair, pair + 2]] - best) / (others[pair] - best)).max(axis=1)
        assert shares == pytest.approx(np.abs(velocities), abs=2e-3)
