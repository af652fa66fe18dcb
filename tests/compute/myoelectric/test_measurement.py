"""The measured SNR, against distributions whose moments are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from compute.errors import InputError
from compute.myoelectric import (
    Neuron,
    SimulationSettings,
    SnrSettings,
    UnitGroup,
    measure_snr,
    simulate_channel,
)
from compute.signal import Signal
from tests.compute.emg.support import times, with_rest, with_tones
from tests.compute.support import codes

GAUSSIAN = Signal(np.random.default_rng(0).standard_normal(200_000), 2000)


def measure(signal, **settings):
    return measure_snr(signal, SnrSettings(**settings))


def ratios(measured):
    return [each.snr for each in measured.processors.values()]


def test_gaussian_noise_whatever_its_offset():
    measured = measure(replace(GAUSSIAN, values=GAUSSIAN.values + 2048))
    rectified = 2 / (math.pi - 2)
    assert ratios(measured) == pytest.approx([0.5, rectified, rectified], rel=0.02)
    assert measured.processors["square"].median_window_snr == pytest.approx(0.5, rel=0.03)
    assert math.isnan(measured.contraction_to_rest_db)
    assert codes(measured) == {"no_rest", "not_raw_emg"}


def test_laplacian_noise():
    signal = Signal(np.random.default_rng(0).laplace(size=400_000), 2000)
    assert ratios(measure(signal)) == pytest.approx([0.2, 1, 1], rel=0.04)


def test_smoothing_over_n_samples_multiplies_the_snr_by_n():
    expected = [50 * 0.5, 50 * 2 / (math.pi - 2), 50 * 2]
    assert ratios(measure(GAUSSIAN, smoothing_ms=25)) == pytest.approx(expected, rel=0.07)
    assert "window_short_for_smoothing" in codes(measure(GAUSSIAN, smoothing_ms=250))


@pytest.mark.parametrize("rate_hz", [8.744, 28.136])
def test_a_simulated_unit_measures_as_the_closed_form(rate_hz):
    unit = UnitGroup(Neuron(), rate_hz)
    signal = Signal(simulate_channel([unit], SimulationSettings()).emg_mv, 10_000)
    assert measure(signal).processors["square"].snr == pytest.approx(unit.snr, rel=0.015)


def test_rest_is_kept_out_of_the_snr_and_sets_the_contrast():
    signal = with_rest(GAUSSIAN, lambda t: t % 10 < 5, noise_rms=0.05)
    measured, mixed = measure(signal), measure(signal, exclude_rest=False)
    assert measured.processors["square"].snr == pytest.approx(0.5, rel=0.03)
    assert measured.contraction_to_rest_db == pytest.approx(20 * math.log10(20), abs=0.2)
    assert measured.window_used.tolist() == ([False] * 5 + [True] * 5) * 10
    assert mixed.processors["square"].snr == pytest.approx(0.2, rel=0.03)
    assert codes(mixed) == {"rest_included", "unsteady_contraction"}


def test_bursts_shorter_than_a_window_are_scored_in_it():
    measured = measure(with_rest(GAUSSIAN, lambda t: t % 1 >= 0.4))
    assert measured.processors["square"].median_window_snr == pytest.approx(0.5, rel=0.08)


def test_drift_is_reported_and_can_be_filtered_out():
    signal = replace(GAUSSIAN, values=GAUSSIAN.values + times(GAUSSIAN))
    assert "baseline_drift" in codes(measure(signal))
    filtered = measure(signal, high_pass_hz=20)
    assert filtered.processors["square"].snr == pytest.approx(0.5, rel=0.02)
    assert codes(filtered) == {"no_rest", "not_raw_emg"}


def test_hum_and_slow_sampling_are_reported():
    assert "mains_hum" in codes(measure(with_tones(GAUSSIAN, 60)))
    assert "undersampled" in codes(measure(replace(GAUSSIAN, sampling_rate_hz=100)))


def test_an_output_that_does_not_vary_has_no_snr():
    measured = measure(Signal(np.tile([1.0, -1.0], 1000), 1000))
    assert np.isnan(ratios(measured)).all()
    assert "snr_not_fixed" in codes(measured)


@pytest.mark.parametrize(
    "setting", [{"window_s": 0.01}, {"smoothing_ms": 600}, {"high_pass_hz": 1000}]
)
def test_settings_that_the_signal_cannot_meet_are_refused(setting):
    with pytest.raises(InputError) as refusal:
        measure(GAUSSIAN, **setting)
    assert refusal.value.parameter in setting
