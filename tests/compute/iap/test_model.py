"""The Erlang model against its check values and its own derivatives."""

import numpy as np
import pytest

from compute.iap import PUBLISHED_FIT, Component, ErlangModel, rosenfalck


def test_the_published_fit_has_its_check_values():
    model = ErlangModel(PUBLISHED_FIT)
    expected = [11.075, 67.157, 77.301, 10.651, 4.331]
    assert model.potential_mv(np.array([0.5, 1, 2, 5, 10])) == pytest.approx(expected, abs=6e-4)
    time = np.arange(-1, 5, 0.001)
    potential = model.potential_mv(time)
    assert (potential.max(), time[potential.argmax()]) == pytest.approx((93.36, 1.47), abs=0.006)
    assert not potential[time <= 0].any()


@pytest.mark.parametrize("shape", [1, 2.5, 10])
def test_a_term_peaks_where_and_as_high_as_it_says(shape):
    time = np.linspace(0, 10, 10_001)
    potential = Component.from_peak(shape, 1.7, 42.0).potential_mv(time)
    assert (time[potential.argmax()], potential.max()) == pytest.approx((1.7, 42.0))


def test_rosenfalcks_model_is_a_function_of_distance():
    z = np.linspace(0, 15, 50)
    assert rosenfalck(3.0).potential_mv(z / 3.0) == pytest.approx(96 * z**3 * np.exp(-z) - 90)


def test_the_jacobian_matches_finite_differences():
    time = np.linspace(0, 12, 97)
    x = np.array([-80, 1.03, 0.2, 0.6, 1.2, 3.4, 4.1, 2.3, 8, 4.5, 1])

    def model(x):
        return ErlangModel.from_peaks(x[8:], np.exp(x[2:5]), np.exp(x[5:8]), x[0], x[1])

    steps = 1e-6 * np.eye(11)
    numeric = [model(x + h).potential_mv(time) - model(x - h).potential_mv(time) for h in steps]
    assert model(x).jacobian(time) == pytest.approx(np.transpose(numeric) / 2e-6, abs=1e-5)
