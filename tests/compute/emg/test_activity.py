"""Rest and contraction, on signals whose timing is known."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from compute.emg import find_activity
from compute.myoelectric import Neuron, SimulationSettings, UnitGroup, simulate_channel
from compute.signal import Signal
from tests.compute.emg.support import steady, times, with_rest


def rest(signal):
    return np.array([astuple(period) for period in find_activity(signal).rest_periods()])


@pytest.mark.parametrize("rate_hz", [250, 1000, 1925.9])
def test_rest_is_found_on_the_recordings_clock_despite_offset_and_drift(rate_hz):
    signal = with_rest(steady(rate_hz=rate_hz), lambda t: (t < 3) | (abs(t - 10) < 1) | (t > 18))
    signal = replace(signal, values=signal.values + 60_000 + 40 * times(signal), start_s=100)
    np.testing.assert_allclose(rest(signal), [[100, 103], [109, 111], [118, 120]], atol=0.06)


def test_short_bursts_are_found():
    signal = with_rest(steady(), lambda t: t % 1 > 0.3)
    assert find_activity(signal).rest_fraction == pytest.approx(0.7, abs=0.03)


def test_a_fading_contraction_is_not_rest():
    signal = steady(duration_s=30)
    assert not rest(replace(signal, values=signal.values * np.exp(-times(signal) / 14))).size


def test_an_artefact_does_not_make_the_contraction_look_like_rest():
    signal = steady()
    gain = np.where(abs(times(signal) - 7) < 0.2, 50, 1)
    assert not rest(replace(signal, values=gain * signal.values)).size


def test_a_dropout_is_not_contraction():
    signal = with_rest(steady(), lambda t: abs(t - 5) < 1, noise_rms=0)
    np.testing.assert_allclose(rest(signal), [[4, 6]], atol=0.06)


@pytest.mark.parametrize("rate_hz", [6, 8.7, 20])
def test_the_pauses_of_one_motor_unit_are_not_rest(rate_hz):
    settings = SimulationSettings(duration_s=5, noise_rms_mv=0.005)
    emg_mv = simulate_channel([UnitGroup(Neuron(), rate_hz)], settings).emg_mv
    assert find_activity(Signal(emg_mv, 10_000)).rest_fraction < 0.04
