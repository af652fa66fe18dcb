"""The shared Levenberg-Marquardt solver against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from compute.least_squares import Damping, levenberg_marquardt, minimise

UNBOUNDED = np.full(2, -np.inf), np.full(2, np.inf)
START = np.array([-1.2, 1.0])


def rosenbrock(unknowns):
    x, y = unknowns
    return np.array([10 * (y - x**2), 1 - x]), np.array([[-20 * x, -1], [10, 0]])


@pytest.mark.parametrize("per_unknown", [True, False])
def test_every_step_gains_on_the_way_to_rosenbrocks_minimum(per_unknown):
    damping = Damping(per_unknown=per_unknown)
    points, costs = zip(*levenberg_marquardt(rosenbrock, START, *UNBOUNDED, damping), strict=True)
    assert costs[0] == pytest.approx(24.2)
    assert (np.diff(costs) < 0).all()
    assert points[-1] == pytest.approx([1, 1])


@pytest.mark.parametrize("seed", range(10))
def test_bounds_are_met_exactly_whatever_the_units(seed):
    chance = np.random.default_rng(seed)
    design, data = chance.normal(size=(12, 4)), chance.normal(size=12)
    expected = lsq_linear(design, data, (0, np.inf), method="bvls")
    units = 10 ** chance.uniform(-6, 6, 4)
    found, cost = minimise(
        lambda x: (design @ (x / units) - data, (design / units).T),
        units,
        np.zeros(4),
        np.full(4, np.inf),
    )
    assert cost == pytest.approx(2 * expected.cost)
    assert found / units == pytest.approx(expected.x, abs=1e-4)
    assert (found == 0).tolist() == (expected.active_mask != 0).tolist()


def test_an_unknown_without_effect_stays_where_it_started():
    found, _ = minimise(lambda x: (x[:1] - 3, np.array([[1.0], [0.0]])), START, *UNBOUNDED)
    assert found == pytest.approx([3, 1])
