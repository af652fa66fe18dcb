"""The closed form, against the paper's figures and numerical integrals."""

import numpy as np
import pytest
import scipy

from compute.errors import InputError
from compute.myoelectric import UNIT_TYPES, Neuron, UnitGroup, channel_snr, muap, pool_snr


@pytest.mark.parametrize(("current_na", "rate_hz"), [(6.5, 8.744), (10, 28.136), (14.2, 40.035)])
def test_firing_rates_are_the_papers(current_na, rate_hz):
    assert Neuron().firing_rate_hz(current_na) == pytest.approx(rate_hz, abs=5e-4)


def test_the_printed_resistance_does_not_give_the_printed_rates():
    misprinted = Neuron(membrane_resistance_megaohm=25)
    assert [round(misprinted.firing_rate_hz(each)) for each in (6.5, 10, 14.2)] == [28, 38, 46]


def test_the_rate_is_that_of_the_integrated_membrane():
    def threshold(time_ms, potential_mv):
        return potential_mv[0] - 16

    solved = scipy.integrate.solve_ivp(
        lambda _, v: (9 - v / 2) / 10, (0, 200), [0], events=threshold, rtol=1e-10, atol=1e-10
    )
    rate_hz = Neuron(membrane_resistance_megaohm=2).firing_rate_hz(9)
    assert rate_hz == pytest.approx(1000 / (10 + solved.t_events[0][0]))


def test_the_rate_is_zero_up_to_the_threshold_and_at_most_the_peak():
    assert [Neuron().firing_rate_hz(current) for current in (0, 6, 6.4)] == [0, 0, 0]
    assert [Neuron(**kind).firing_rate_hz(50) for kind in UNIT_TYPES.values()] == [16.7, 35, 50]


def test_the_moments_of_the_muap_are_its_integrals():
    time_s = np.linspace(0, 0.05, 200_001)
    m = muap.waveform(time_s, 800)
    first, second, fourth = (np.trapezoid(m**power, time_s) for power in (1, 2, 4))
    assert m.max() == pytest.approx(1)
    assert first == pytest.approx(0, abs=1e-9)
    assert muap.energy_s(800) == pytest.approx(second)
    assert muap.kappa_per_s(800) == pytest.approx(fourth / second**2)
    for percent in (1, 10, 30):
        above_s = time_s[np.abs(m) >= percent / 100]
        assert muap.duration_ms(800, percent) == pytest.approx(1000 * np.ptp(above_s), abs=1e-3)


def test_snr_values():
    assert channel_snr(Neuron().firing_rate_hz(10), 1000) == pytest.approx(0.06063, abs=5e-6)
    assert channel_snr(8, 4000) == pytest.approx(0.00408, abs=5e-6)
    assert channel_snr(50, 500) == pytest.approx(0.255, abs=5e-4)
    assert channel_snr(20, 1000, 10**6) == pytest.approx(0.5, abs=1e-4)
    assert channel_snr(0, 1000, 5) == 0


@pytest.mark.parametrize("n_units", [1, 2, 30])
def test_a_pool_of_equal_units_has_the_simple_form(n_units):
    group = UnitGroup(Neuron(), 25, 700, n_units, amplitude_mv=0.3)
    assert pool_snr([group]) == pytest.approx(group.snr)
    assert pool_snr([group], noise_rms_mv=1000) == pytest.approx(0.5)


def test_a_rate_at_kappa_is_refused():
    with pytest.raises(InputError, match="not below κ = 63"):
        channel_snr(63, 128)
