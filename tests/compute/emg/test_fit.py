"""The Planck fit, against SciPy's Welch and optimisers and against signals of known f0."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy

from compute import emg
from compute.emg import planck
from compute.emg.curves import fit_band_pass
from compute.errors import InputError
from tests.compute.emg.support import steady, with_rest, with_tones
from tests.compute.support import codes

AS_RECORDED = emg.SpectrumSettings(mains_hz=None, exclude_rest=False)
FREQUENCY_HZ = np.arange(20.0, 451)


def fit_spectrum(power, unit="V", muscle=None):
    segments = emg.ready_spectrum(FREQUENCY_HZ, power, unit, (20, 450))
    return emg.fit_periodograms(segments, muscle=muscle or emg.Muscle())


@pytest.mark.parametrize("rate_hz", [250, 1000, 1259.259, 44_100])
def test_the_spectrum_is_scipys(rate_hz):
    signal = steady(duration_s=4.3, rate_hz=rate_hz)
    signal = replace(signal, values=signal.values + 2048)
    fit = emg.fit_signal(signal, AS_RECORDED)
    frequency_hz, power = scipy.signal.welch(signal.values, rate_hz, nperseg=round(rate_hz))
    inside = (frequency_hz >= 20) & (frequency_hz <= 450) & (frequency_hz < rate_hz / 2)
    np.testing.assert_allclose(fit.frequency_hz, frequency_hz[inside])
    np.testing.assert_allclose(fit.power, power[inside], rtol=1e-7)
    assert ("band_capped" in codes(fit)) == (rate_hz < 900)


@pytest.mark.parametrize("f0_hz", [4, 18, 44, 150])
def test_an_exact_spectrum_gives_back_its_parameters(f0_hz):
    fit = fit_spectrum(planck.spectrum(FREQUENCY_HZ, f0_hz, 3e-4, planck.PUBLISHED))
    assert fit.characteristic_frequency_hz == pytest.approx(f0_hz, rel=1e-4)
    assert fit.implied.emitting_area_m2 == pytest.approx(3e-4, rel=1e-3)
    assert fit.implied.temperature_c == pytest.approx(f0_hz / 1.1891, rel=1e-4)
    assert fit.implied.conduction_velocity_m_per_s == pytest.approx(0.126 * f0_hz, rel=1e-4)
    assert fit.goodness.r_squared == pytest.approx(1)
    assert fit.goodness.aic < fit.band_pass_goodness.aic
    assert ("temperature_out_of_range" in codes(fit)) == (f0_hz != 18)
    assert not {"mains_hum", "mains_notch"} & codes(fit)


def test_a_measured_temperature_implies_a_instead():
    fit = fit_spectrum(emg.planck_shape(FREQUENCY_HZ, 28), muscle=emg.Muscle(temperature_c=35))
    assert fit.implied.a_hz_per_c == pytest.approx(0.8, rel=1e-4)
    assert math.isnan(fit.implied.temperature_c)


def test_the_area_needs_a_voltage_and_is_the_same_in_any():
    signal = steady()
    in_mv = emg.fit_signal(signal).implied
    in_uv = emg.fit_signal(replace(signal, values=1000 * signal.values, unit="µV")).implied
    assert in_uv.emitting_area_m2 == pytest.approx(in_mv.emitting_area_m2, rel=1e-4)
    assert in_mv.irradiance_v2_per_m2 / in_mv.model_irradiance_v2_per_m2 == pytest.approx(
        1, abs=0.05
    )
    counts = emg.fit_signal(replace(signal, unit=None))
    assert math.isnan(counts.implied.emitting_area_m2)
    assert math.isnan(counts.implied.model_irradiance_v2_per_m2)
    assert "no_voltage_unit" in codes(counts)


def band_pass(f, gain, low, high):
    return gain * f**2 / ((f**2 + low**2) * (f**2 + high**2) ** 2)


@pytest.mark.parametrize("seed", range(20))
def test_the_band_pass_fit_is_as_good_as_scipys_from_the_truth(seed):
    random = np.random.default_rng(seed)
    truth = (1e8, random.uniform(15, 70), random.uniform(90, 250))
    power = band_pass(FREQUENCY_HZ, *truth) * random.gamma(50, 1 / 50, FREQUENCY_HZ.size)
    best, _ = scipy.optimize.curve_fit(band_pass, FREQUENCY_HZ, power, truth)
    ours = np.sum((fit_band_pass(FREQUENCY_HZ, power).at(FREQUENCY_HZ) - power) ** 2)
    assert ours <= 1.001 * np.sum((band_pass(FREQUENCY_HZ, *best) - power) ** 2)


def test_aic_prefers_the_band_pass_model_for_a_band_pass_spectrum():
    fit = fit_spectrum(band_pass(FREQUENCY_HZ, 1, 30, 160))
    corners_hz = (fit.band_pass.low_corner_hz, fit.band_pass.high_corner_hz)
    assert corners_hz == pytest.approx((30, 160), rel=2e-3)
    assert fit.band_pass_goodness.aic < fit.goodness.aic


@pytest.mark.parametrize("power", [FREQUENCY_HZ**3, np.exp(-2 * FREQUENCY_HZ)])
def test_a_spectrum_without_a_hump_fixes_no_f0(power):
    fit = fit_spectrum(power)
    assert math.isnan(fit.characteristic_frequency_hz)
    assert math.isnan(fit.implied.temperature_c)
    assert "f0_not_fixed" in codes(fit)


@pytest.mark.slow
def test_the_interval_covers_the_truth_and_is_no_wider_than_it_must_be():
    fits = [emg.fit_signal(steady(25, 10, seed=seed)) for seed in range(150)]
    low, high = np.array([fit.interval_hz for fit in fits]).T
    estimates = np.array([fit.characteristic_frequency_hz for fit in fits])
    assert 0.9 <= np.mean((low < 25) & (high > 25)) < 1
    assert np.mean(high - low) < 1.5 * 2 * 1.96 * estimates.std()
    assert estimates.mean() == pytest.approx(25, rel=0.005)
    assert not any(fit.warnings for fit in fits if fit.goodness.r_squared > 0.8)


def test_the_seed_moves_only_the_interval_and_only_a_little():
    first, again, other = (emg.fit_signal(steady(), seed=seed) for seed in (0, 0, 1))
    assert first.interval_hz == again.interval_hz != other.interval_hz
    assert other.interval_hz == pytest.approx(first.interval_hz, rel=0.01)
    assert other.characteristic_frequency_hz == first.characteristic_frequency_hz


def test_a_long_signal_has_a_narrow_interval():
    low, high = emg.fit_signal(steady(duration_s=600)).interval_hz
    assert 24.7 < low < 25 < high < 25.3


def test_one_segment_gives_no_interval():
    fit = emg.fit_signal(steady(duration_s=1.2))
    assert math.isnan(fit.interval_hz[0])
    assert "no_f0_interval" in codes(fit)


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("drift_hz", [0, 0.15])
def test_hum_is_found_and_left_out(mains_hz, drift_hz):
    clean = steady()
    lines_hz = [order * (mains_hz + drift_hz) for order in (1, 3, 5)]
    fit, truth = emg.fit_signal(with_tones(clean, *lines_hz, amplitude=3)), emg.fit_signal(clean)
    assert fit.hum.detected_hz == mains_hz
    assert fit.hum.lines_hz == (mains_hz, 3 * mains_hz, 5 * mains_hz)
    assert fit.characteristic_frequency_hz == pytest.approx(
        truth.characteristic_frequency_hz, rel=0.02
    )
    assert fit.measured.median_frequency_hz == pytest.approx(
        truth.measured.median_frequency_hz, abs=2
    )


@pytest.mark.parametrize("setting", [None, 60])
def test_hum_that_is_left_in_is_still_reported(setting):
    fit = emg.fit_signal(
        with_tones(steady(), 50, amplitude=3), emg.SpectrumSettings(mains_hz=setting)
    )
    assert fit.measured.peak_frequency_hz == 50
    assert "still in" in next(w.message for w in fit.warnings if w.code == "mains_hum")


def test_a_stated_mains_frequency_is_left_out_even_if_unseen():
    fit = emg.fit_signal(steady(), emg.SpectrumSettings(mains_hz=60))
    expected = [60 * order + step for order in range(1, 8) for step in range(-2, 3)]
    assert fit.frequency_hz[fit.hum.excluded].tolist() == expected
    assert not fit.warnings


def test_a_notch_filter_is_reported():
    signal = steady()
    notched = scipy.signal.filtfilt(*scipy.signal.iirnotch(60, 8, fs=1000), signal.values)
    assert "60 Hz" in emg.fit_signal(replace(signal, values=notched)).warnings[0].message


def test_rest_is_left_out_of_the_spectrum():
    signal = with_rest(steady(duration_s=40), lambda t: t > 10, noise_rms=0.2)
    fit, mixed = emg.fit_signal(signal), emg.fit_signal(signal, AS_RECORDED)
    assert fit.measured.rms == pytest.approx(1, abs=0.06)
    assert fit.measured.mean_frequency_hz == pytest.approx(3.832 * 25, rel=0.03)
    assert mixed.measured.mean_frequency_hz > 1.08 * fit.measured.mean_frequency_hz
    assert "rest_excluded" in codes(fit)
    assert "rest_included" in codes(mixed)


def test_clipping_is_told_from_a_coarse_converter():
    signal = steady()
    assert "clipping" in codes(
        emg.fit_signal(replace(signal, values=signal.values.clip(None, 2.8)))
    )
    assert "clipping" not in codes(emg.fit_signal(replace(signal, values=signal.values.round())))


def test_a_declared_filter_inside_the_band_is_reported():
    assert "filter_in_band" in codes(emg.fit_signal(replace(steady(), low_pass_hz=200)))
    assert not emg.fit_signal(replace(steady(), high_pass_hz=10, low_pass_hz=500)).warnings


def test_trials_count_equally_whatever_their_length_rate_and_unit():
    short, long = steady(20, 5), steady(35, 30, rate_hz=2000, unit="uV", rms=1000)
    trials = [emg.periodograms_of(signal, AS_RECORDED) for signal in (short, long)]
    expected = (trials[0].power.mean(axis=0) + trials[1].power.mean(axis=0) / 1e6) / 2
    np.testing.assert_allclose(emg.fit_periodograms(emg.pool(trials)).power, expected)


def test_trials_in_unrelated_units_are_refused():
    trials = [emg.periodograms_of(steady(unit=unit), AS_RECORDED) for unit in ("mV", None)]
    with pytest.raises(InputError, match="not stated") as refusal:
        emg.pool(trials)
    assert refusal.value.parameter == "trials/1/unit"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": np.full(5000, 0.1)}, "flat"),
        ({"values": np.append(np.full(1200, 0.1), 1)}, "no power"),
        ({"values": np.arange(999.0)}, "too short"),
        ({"values": np.full(2000, np.inf)}, "missing"),
        ({"values": 1e300 * np.arange(2000.0)}, "Rescale"),
        ({"sampling_rate_hz": 100}, "too slow"),
    ],
)
def test_refusals_name_their_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        emg.fit_signal(replace(steady(), **change))


def test_a_band_beyond_the_nyquist_frequency_is_refused():
    with pytest.raises(InputError, match="600 to 900 Hz holds 0 points"):
        emg.fit_signal(steady(), emg.SpectrumSettings(band_hz=(600, 900)))
