"""Trends and verdicts, on signals whose f0 moves in a known way."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy

from compute import emg
from compute.emg.trend import fit_trend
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


def test_a_trend_has_the_lines_slope_and_the_parabolas_scatter():
    time_s = np.arange(12.0) ** 1.1
    values = 80 - 0.4 * time_s + 0.1 * time_s**2 + np.random.default_rng(0).standard_normal(12)
    trend, line = fit_trend(time_s, values), scipy.stats.linregress(time_s, values)
    assert trend.slope_per_s == pytest.approx(line.slope)
    assert trend.correlation == pytest.approx(line.rvalue)
    assert trend.slope_percent_per_s == pytest.approx(100 * line.slope / line.intercept)
    left = values - np.polyval(np.polyfit(time_s, values, 2), time_s)
    r = left[1:] @ left[:-1] / (left @ left)
    rho = np.clip(r + 4 * (1 + r) / 12, 0, 0.9)
    error = np.sqrt(left @ left / 9 * (1 + rho) / (1 - rho) / (12 * time_s.var()))
    assert trend.slope_high_per_s == pytest.approx(line.slope + scipy.stats.t.ppf(0.975, 9) * error)


@pytest.mark.parametrize("time_constant_s", [3, 6])
def test_an_exponential_fall_is_a_trend(time_constant_s):
    time_s, noise = np.arange(1.0, 30, 2), np.random.default_rng(0).normal(0, 3, (100, 15))
    trends = [fit_trend(time_s, 65 + 40 * np.exp(-time_s / time_constant_s) + row) for row in noise]
    assert np.mean([trend.slope_high_per_s < 0 for trend in trends]) >= 0.95


def test_the_intervals_of_the_start_and_the_change_cover_the_truth():
    time_s, noise = np.arange(30.0), np.random.default_rng(0).normal(0, 3, (200, 30))
    trends = [fit_trend(time_s, 100 - time_s + row) for row in noise]
    assert np.mean([one.start_value_low < 100 < one.start_value_high for one in trends]) > 0.92
    assert (
        np.mean([one.change_low_percent < -29 < one.change_high_percent for one in trends]) > 0.92
    )


def test_wandering_values_are_seldom_called_a_trend():
    noise = np.random.default_rng(0).standard_normal((300, 60))
    series, time_s = scipy.signal.lfilter([1], [1, -0.6], noise), np.arange(60.0)
    assert np.mean([fit_trend(time_s, values).p_value < 0.05 for values in series]) < 0.11
    assert np.mean([scipy.stats.linregress(time_s, row).pvalue < 0.05 for row in series]) > 0.25


def bursts(period_s, duty=0.7, growth=0.0, **options):
    """Half sines, on a floor of noise."""
    signal = steady(duration_s=40, **options)
    phase = times(signal) % period_s / (duty * period_s)
    gain = np.where(phase < 1, np.sin(np.pi * phase), 0) * (1 + growth * times(signal) / 40)
    floor = np.random.default_rng(1).normal(0, 0.02, gain.size)
    return replace(signal, values=gain * signal.values + floor)


@pytest.mark.parametrize("period_s", [0.97, 2.03, 3.95, 7.7])
def test_identical_bursts_do_not_change(period_s):
    fatigue = emg.track_fatigue(bursts(period_s))
    assert fatigue.trends_over == "bursts"
    assert abs(fatigue.rms.change_percent) < 10
    assert fatigue.verdict == "no evidence"


def test_bursts_are_timed_and_measured():
    fatigue = emg.track_fatigue(bursts(4, growth=0.5, f0_hz=30, final_f0_hz=22))
    onsets_s = np.arange(10) * 4
    np.testing.assert_allclose([one.start_s for one in fatigue.bursts], onsets_s, atol=0.25)
    np.testing.assert_allclose([one.end_s for one in fatigue.bursts], onsets_s + 2.8, atol=0.25)
    assert fatigue.bursts[0].rms == pytest.approx(0.5**0.5, rel=0.15)
    assert fatigue.rms.change_low_percent < 44 < fatigue.rms.change_high_percent
    assert fatigue.median.start_value == pytest.approx(3.503 * 30, rel=0.04)
    assert fatigue.verdict == "fatigue"


def test_a_burst_that_the_end_cuts_short_is_not_used():
    assert [one.used for one in emg.track_fatigue(bursts(7.7)).bursts] == [True] * 5 + [False]


def test_hum_does_not_reach_the_median_of_short_bursts():
    clean, signal = emg.track_fatigue(bursts(1)), with_tones(bursts(1), 50, amplitude=0.15)
    start_hz = emg.track_fatigue(signal).median.start_value
    assert start_hz == pytest.approx(clean.median.start_value, rel=0.03)
