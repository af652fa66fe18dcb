"""Trends and verdicts, on signals whose f0 moves in a known way."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy

from compute import emg
from compute.emg.fatigue import fit_trend
from compute.errors import InputError
from tests.compute.emg.support import steady, times, with_rest, with_tones
from tests.compute.support import codes


def test_a_known_fall_is_measured_through_hum():
    fatigue = emg.track_fatigue(with_tones(steady(30, 60, final_f0_hz=20), 50))
    assert fatigue.verdict == "fatigue"
    assert fatigue.characteristic_frequency.slope_per_s == pytest.approx(-10 / 60, rel=0.15)
    assert fatigue.median.slope_low_per_s < -3.503 * 10 / 60 < fatigue.median.slope_high_per_s
    assert abs(fatigue.rms.change_percent) < 10
    assert codes(fatigue) == {"mains_hum"}


def test_a_rise_is_no_evidence():
    fatigue = emg.track_fatigue(steady(20, 30, final_f0_hz=30))
    assert fatigue.median.p_value < 0.001
    assert fatigue.verdict == "no evidence"


def test_steady_contractions_are_seldom_called_fatigue():
    verdicts = [emg.track_fatigue(steady(seed=seed)).verdict for seed in range(60)]
    assert verdicts.count("fatigue") <= 4


def test_rest_before_a_steady_contraction_would_look_like_fatigue():
    signal = with_rest(steady(duration_s=120), lambda t: (t < 60) & (t % 4 < 2))
    assert (
        emg.track_fatigue(signal, 2, emg.SpectrumSettings(exclude_rest=False)).verdict == "fatigue"
    )
    fatigue = emg.track_fatigue(signal)
    assert fatigue.verdict == "no evidence"
    assert [window.used for window in fatigue.windows] == [False, True] * 15 + [True] * 30


def test_a_flat_window_is_unused_even_if_rest_is_kept():
    signal = with_rest(steady(), lambda t: t < 2, noise_rms=0)
    fatigue = emg.track_fatigue(signal, 2, emg.SpectrumSettings(exclude_rest=False))
    assert not fatigue.windows[0].used
    assert math.isfinite(fatigue.median.slope_per_s)


def test_one_burst_gives_no_trend():
    fatigue = emg.track_fatigue(with_rest(steady(), lambda t: abs(t - 9) > 1))
    assert math.isnan(fatigue.median.slope_per_s)
    assert fatigue.verdict == "no evidence"
    assert "few_windows" in codes(fatigue)


def test_a_large_change_of_amplitude_is_reported():
    signal = steady()
    fading = replace(signal, values=signal.values * (1 - times(signal) / 30))
    assert "amplitude_changed" in codes(emg.track_fatigue(fading))


def test_fewer_than_three_windows_are_refused():
    with pytest.raises(InputError, match=r"too short.*at least 6 s"):
        emg.track_fatigue(steady(duration_s=5.9))


def test_a_trend_of_uncorrelated_residuals_is_scipys():
    time_s = np.arange(12.0)
    values = 80 - 0.4 * time_s + (-1) ** time_s * np.linspace(1, 3, 12)
    trend, expected = fit_trend(time_s, values), scipy.stats.linregress(time_s, values)
    assert trend.slope_per_s == pytest.approx(expected.slope)
    assert trend.p_value == pytest.approx(expected.pvalue)
    assert trend.correlation == pytest.approx(expected.rvalue)
    reach = scipy.stats.t.ppf(0.975, 10) * expected.stderr
    assert trend.slope_high_per_s == pytest.approx(expected.slope + reach)


def test_wandering_values_are_seldom_called_a_trend():
    noise = np.random.default_rng(0).standard_normal((300, 60))
    series, time_s = scipy.signal.lfilter([1], [1, -0.6], noise), np.arange(60.0)
    assert np.mean([fit_trend(time_s, values).p_value < 0.05 for values in series]) < 0.11
    assert np.mean([scipy.stats.linregress(time_s, row).pvalue < 0.05 for row in series]) > 0.25
