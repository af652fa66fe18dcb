"""What a signal is, and what is left out of it, on synthetic EMG that is spoiled in known ways."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

from compute import emg
from compute.emg.heartbeats import find_heartbeats
from compute.errors import InputError
from compute.myoelectric import SnrSettings, measure_snr
from tests.compute.emg.support import changed, steady, times, with_rest, with_tones, with_waves
from tests.compute.support import codes

BEATS_S = np.arange(0.5, 19.8, 0.8)


def noise(values):
    return np.random.default_rng(1).standard_normal(values.size)


def pink(values):
    gains = np.arange(1, values.size // 2 + 2) ** -0.5
    return np.fft.irfft(np.fft.rfft(noise(values)) * gains)


def median_hz(signal, **settings):
    return emg.fit_signal(signal, emg.SpectrumSettings(**settings)).measured.median_frequency_hz


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (np.abs, "rectified"),
        (lambda x: np.maximum(x, 0) + 512, "rectified"),
        (lambda x: np.abs(x) - np.abs(x).mean(), "rectified"),
        (lambda x: scipy.ndimage.uniform_filter1d(x**2, 25) ** 0.5, "envelope"),
        (lambda x: scipy.ndimage.uniform_filter1d(100 * np.abs(x), 500).round(), "not a raw"),
        (lambda x: x[::5].repeat(5), "200 Hz"),
        (lambda x: np.interp(np.arange(x.size), np.arange(0, x.size, 5), x[::5]), "straight"),
        (noise, "flat"),
        (pink, "1 / f"),
    ],
)
def test_what_is_not_raw_is_named_and_is_never_fatigue(change, reason):
    fatigue = emg.track_fatigue(changed(steady(35, final_f0_hz=20), change))
    [warning] = [one for one in fatigue.warnings if one.code == "not_raw_emg"]
    assert reason in warning.message
    assert (warning.severity, fatigue.verdict) == ("serious", "no evidence")


def test_a_slow_recording_that_was_resampled_gets_a_caution():
    signal = changed(steady(), lambda x: scipy.signal.resample_poly(x[::5], 5, 1))
    assert "filter_in_band" in codes(emg.fit_signal(signal)) & codes(emg.track_fatigue(signal))
    narrow = emg.SpectrumSettings(band_hz=(20, 100))
    assert "filter_in_band" not in codes(emg.fit_signal(signal, narrow))


@pytest.mark.parametrize("rate_hz", [250, 1000, 4000])
@pytest.mark.parametrize(
    "change",
    [
        lambda x: 1e-6 * x,
        lambda x: (100 * x + 2048).round(),
        lambda x: (0.8 * x).round(),
        lambda x: x + 50 * np.exp(-np.linspace(0, 8, x.size)),
        lambda x: x + 10 * np.sin(np.linspace(0, 30, x.size)) + 100,
    ],
)
def test_units_offsets_coarse_steps_and_drift_are_still_raw(change, rate_hz):
    screening = emg.screen(changed(steady(duration_s=8, rate_hz=rate_hz), change))
    assert not codes(screening) - {"clipping"}


@pytest.mark.parametrize("rate_hz", [250, 1000, 2048])
def test_heartbeats_are_found_where_they_are(rate_hz):
    beats = find_heartbeats(with_waves(steady(rate_hz=rate_hz), BEATS_S, height=3))
    np.testing.assert_allclose(beats / rate_hz, BEATS_S, atol=0.02)


def test_an_irregular_heart_is_found():
    at_s = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.1, 24))
    found_s = find_heartbeats(with_waves(steady(), at_s)) / 1000
    assert np.abs(found_s - at_s[:, None]).min(axis=1).max() < 0.02
    assert found_s.size < 30


def test_gating_restores_the_median_and_the_rms_even_with_hum():
    clean = emg.fit_signal(steady()).measured
    signal = with_tones(with_waves(steady(), BEATS_S, height=10), 50, amplitude=3)
    fit = emg.fit_signal(signal)
    assert fit.measured.median_frequency_hz == pytest.approx(clean.median_frequency_hz, rel=0.03)
    assert fit.measured.rms == pytest.approx(clean.rms, rel=0.03)
    assert codes(fit) == {"ecg_contamination", "mains_hum"}
    assert median_hz(signal, exclude_ecg=False) < 0.8 * clean.median_frequency_hz


@pytest.mark.slow
@pytest.mark.parametrize("smoothing_ms", [0, 250])
def test_gating_restores_the_snr(smoothing_ms):
    settings = SnrSettings(smoothing_ms=smoothing_ms)
    clean, gated = (measure_snr(one, settings) for one in (steady(), with_waves(steady(), BEATS_S)))
    assert gated.processors["square"].snr == pytest.approx(clean.processors["square"].snr, rel=0.25)


def test_an_ecg_lead_is_not_emg():
    screening = emg.screen(with_waves(steady(rms=0.05), BEATS_S))
    assert "it is an ECG" in screening.warnings[0].message
    assert screening.heart_rate_per_min == pytest.approx(75, abs=1)


@pytest.mark.parametrize(
    ("interval_s", "width_s"),
    [(0.125, 0.004), (0.2, 0.012), (1.0, 0.002)],
    ids=["motor unit", "tremor", "stimulus"],
)
def test_other_regular_waves_are_no_heartbeat(interval_s, width_s):
    signal = with_waves(steady(rms=0.3), np.arange(0.5, 19.8, interval_s), width_s=width_s)
    assert not find_heartbeats(signal).size


def test_impacts_that_the_muscle_keeps_time_with_are_no_heartbeat():
    walking = with_rest(steady(), lambda t: (t - 0.5) % 0.8 > 0.4, noise_rms=0.1)
    assert not find_heartbeats(with_waves(walking, BEATS_S)).size


@pytest.mark.parametrize(
    "artefact",
    [
        lambda t: 20 * np.sin(2 * np.pi * 50 * t),
        lambda t: 60 * np.sign(np.sin(2 * np.pi * 1.3 * t)),
        lambda t: 20 * noise(t),
        lambda t: 80.0 * (abs(t - 2) < 0.002),
    ],
    ids=["tone", "steps", "hiss", "spike"],
)
def test_a_loud_artefact_is_left_out_and_the_contraction_kept(artefact):
    clean, time_s = steady(), times(steady())
    signal = changed(clean, lambda x: x + artefact(time_s) * (abs(time_s - 2.5) < 1.5))
    screening = emg.screen(signal)
    assert codes(screening) == {"artefact_suspected"}
    assert screening.activity.active[90:].all()
    assert median_hz(signal) == pytest.approx(median_hz(clean), rel=0.03)
    [kept] = [one for one in emg.screen(signal, True, False).warnings if "artefact" in one.code]
    assert kept.severity == "serious"


def test_a_brief_maximal_effort_is_no_artefact_and_leaves_the_hold_active():
    signal = with_rest(steady(), lambda t: (t > 2) & (t < 5), noise_rms=0.1)
    screening = emg.screen(changed(signal, lambda x: np.where(times(signal) < 2, 200 * x, x)))
    assert not screening.warnings
    assert screening.activity.rest_fraction == pytest.approx(0.15, abs=0.02)


@pytest.mark.parametrize(("samples", "code"), [(1, "gaps_bridged"), (3000, "gaps_left_out")])
def test_gaps_do_not_move_the_figures(samples, code):
    signal = changed(steady(), lambda x: x + 500)
    clean = emg.fit_signal(signal).measured
    signal.values[7000 : 7000 + samples] = np.nan
    fit = emg.fit_signal(signal)
    assert codes(fit) == {code}
    assert fit.measured.median_frequency_hz == pytest.approx(clean.median_frequency_hz, rel=0.03)
    assert fit.measured.rms == pytest.approx(clean.rms, rel=0.03)
    assert code in codes(emg.track_fatigue(signal))
    assert measure_snr(signal, SnrSettings()).processors["square"].snr == pytest.approx(
        0.5, abs=0.04
    )


def test_a_signal_that_is_nearly_all_gaps_is_refused():
    signal = steady()
    signal = replace(signal, values=np.where(times(signal) % 1 < 0.05, signal.values, np.nan))
    with pytest.raises(InputError, match="gaps"):
        emg.fit_signal(signal)
