"""Finding spikes in traces as amplifiers give them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from compute.errors import InputError
from compute.iap import Detection, find_spikes, fit_spike
from compute.iap.traces import moving_average
from compute.signal import Signal
from tests.compute.iap.recordings import SPIKE_COUNTS, sweeps_of
from tests.compute.iap.synthetic import Truth, random_truth, spike_of, train
from tests.compute.support import codes

TIME_MS = np.arange(20_000) / 20


def peaks_ms(*sweeps, **settings):
    return [spike.peak_ms for spike in find_spikes(sweeps, Detection(**settings)).spikes]


def test_every_spike_of_a_train_is_found_once_in_its_own_window():
    onsets = np.array([20, 28, 100, 400, 420, 900])
    spikes = find_spikes([train(onsets, 1000, 0.5)]).spikes
    assert [spike.peak_ms for spike in spikes] == pytest.approx(onsets + 1.47, abs=0.15)
    for spike, following in zip(spikes, onsets[1:], strict=False):
        assert spike.time_ms[-1] < following + 0.5


def test_notches_and_afterpotentials_belong_to_their_spike():
    for seed in range(200, 400):
        truth = random_truth(seed)
        spike = spike_of(truth.signal(0.5 * (seed % 2), seed))
        assert spike.time_ms[0] < truth.onset_ms < spike.time_ms[-1] - 10


@pytest.mark.parametrize(("unit", "scale"), [("V", 1e-3), ("uV", 1e3), (None, 1e-3), (None, 1)])
def test_units_become_millivolts(unit, scale):
    found = find_spikes([Signal(Truth(resting_mv=-110).signal().values * scale, 20_000, unit)])
    assert found.spikes[0].peak_mv == pytest.approx(-16.64, abs=0.1)
    assert codes(found) == (set() if unit else {"unit_assumed"})


def test_current_steps_and_synaptic_potentials_are_passed_over():
    step = np.clip(1 - np.exp(-(TIME_MS - 200).clip(0) / 15), 0, 1)
    step *= np.exp(-(TIME_MS - 700).clip(0) / 15)
    since = (TIME_MS - 50).clip(0) / 6
    background = 15 * since * np.exp(1 - since)
    quiet = train([], 1000, 0.2).values + background
    sweeps = [quiet - 30 * step, quiet + 25 * step, train([300, 500], 1000, 0.2).values + 30 * step]
    found = find_spikes([Signal(v, 20_000, "mV", sweep=n) for n, v in enumerate(sweeps)])
    assert [spike.sweep for spike in found.spikes] == [2, 2]
    assert [spike.peak_ms for spike in found.spikes] == pytest.approx([301.47, 501.47], abs=0.1)


@pytest.mark.parametrize(
    "artefact",
    [
        [150],
        [-60, -60],
        [120, 120, -120, -120],
        [70] * 10,
        [-40] * 20,
        140 * np.exp(-np.arange(20) / 2.5),
        gaussian_filter1d([0.0, 0, 0, 0, 150, 150, 0, 0, 0, 0], 0.8),
    ],
)
def test_a_stimulus_artefact_is_neither_a_spike_nor_fitted(artefact):
    signal = Truth(onset_ms=5).signal(0.1)
    signal.values[75 : 75 + len(artefact)] += artefact
    found = find_spikes([signal])
    assert [spike.peak_ms for spike in found.spikes] == pytest.approx([6.47], abs=0.1)
    assert "stimulus_artefact" in codes(found)
    assert fit_spike(found.spikes[0]).assessment.rmse_mv < 0.2


@pytest.mark.parametrize("ceiling_mv", [10.0, -10.0, -35.0])
def test_a_clipped_spike_is_fitted_without_its_flat_top(ceiling_mv):
    signal = Truth().signal(0.1)
    found = find_spikes([replace(signal, values=signal.values.clip(max=ceiling_mv))])
    assert "clipping" in codes(found)
    model = fit_spike(found.spikes[0]).assessment.model
    assert model.potential_mv(np.array([2.013 + 1.47]))[0] == pytest.approx(
        13.36, abs=0.1 * (13.36 - ceiling_mv) + 0.3
    )


@pytest.mark.parametrize("resolution_mv", [0.03, 0.3, 1.0])
def test_a_coarsely_digitised_summit_is_not_clipped(resolution_mv):
    signal = Truth().signal(rate_hz=100_000)
    values = np.round(signal.values / resolution_mv) * resolution_mv
    assert not spike_of(replace(signal, values=values)).clipped


def test_the_user_can_set_the_window_and_the_limits():
    signal = train([100, 300, 500, 700, 900], 1000)
    (spike, *_) = find_spikes([signal], Detection(before_peak_ms=3, after_peak_ms=7)).spikes
    assert spike.time_ms[[0, -1]] - spike.peak_ms == pytest.approx([-3, 7])
    assert peaks_ms(signal, max_spikes=3) == pytest.approx([101.45, 501.45, 901.45])
    small = train([200], 1000).values * 0.1 + signal.values
    assert len(peaks_ms(replace(signal, values=small))) == 5
    assert len(peaks_ms(replace(signal, values=small), min_height_mv=5)) == 6


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (Signal(np.full(500, -80.0), 20_000, "mV"), "No spike"),
        (train([], 1000, 2.0), "No spike"),
        (Signal(-80 + TIME_MS / 10, 20_000, "mV"), "No spike"),
        (Signal(-80 + 30.0 * (abs(TIME_MS - 500) < 250), 20_000, "mV"), "No spike"),
        (Signal(-Truth().signal().values - 160, 20_000, "mV"), "No spike"),
        (Truth().signal(rate_hz=2000, duration_ms=7), "Too few samples"),
        (Signal(-80 + 90.0 * (np.arange(99) == 50), 500, "mV"), "too few samples"),
        (replace(Truth().signal(), unit="pA"), "'pA'"),
        (replace(Truth().signal(), sampling_rate_hz=1), "sampling rate is 1 Hz"),
        (Signal(np.full(30, np.nan), 1000, "mV"), "the signal has 0"),
        (Signal(np.tile([0, 0, 0, np.nan, np.nan], 20), 1000, "mV"), "gaps leave fewer"),
        (Signal(np.r_[np.zeros(30), 1e300], 1000, "mV"), "reaches 1e\\+300"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(signal, cause):
    with pytest.raises(InputError, match=cause):
        find_spikes([signal])


def test_a_spike_of_few_samples_is_flagged():
    assert "undersampled" in codes(find_spikes([Truth().signal(rate_hz=2000)]))


def test_the_moving_average_narrows_at_the_ends():
    values = np.array([1.0, 4, 2, 8, 5, 7])
    assert moving_average(values, 5) == pytest.approx([1, 7 / 3, 4, 26 / 5, 20 / 3, 7])


def bump(at_ms, height_mv, half_width_ms):
    return height_mv * 0.5 ** ((2 * (TIME_MS - at_ms) / half_width_ms) ** 2)


def cell(potential_mv):
    return Signal(potential_mv + np.random.default_rng(0).normal(0, 0.1, 20_000), 20_000, "mV")


def test_spikes_that_shrink_and_broaden_are_kept_and_the_failing_one_is_counted():
    sizes = [(100, 1), (70, 3), (50, 8), (35, 15), (24, 15)]
    bumps = sum(bump(100 * n, *size) for n, size in enumerate(sizes, start=1))
    found = find_spikes([cell(bumps - 35)])
    assert [spike.peak_ms for spike in found.spikes] == pytest.approx([100, 200, 300, 400], abs=1)
    (warning,) = found.warnings
    assert (found.n_passed_over, warning.severity) == (1, "caution")
    assert "1 as too small" in warning.message


def test_a_fast_burst_on_a_slow_wave_keeps_each_spike():
    burst = sum(bump(at, 50, 1.2) for at in (494, 498, 502, 506))
    assert peaks_ms(cell(burst + bump(500, 35, 60) - 75)) == pytest.approx(
        [494, 498, 502, 506], abs=0.11
    )


def test_a_spike_after_one_that_is_cut_off_is_found():
    found = find_spikes([train([-1.6, 20, 40], 60, 0.1)])
    assert [spike.peak_ms for spike in found.spikes] == pytest.approx([21.47, 41.47], abs=0.1)
    assert "spike_cut_off" in codes(found)


def test_the_rebound_between_two_wide_dips_is_no_spike():
    dips = bump(100, -45, 3) + bump(106, -45, 3)
    assert peaks_ms(cell(dips + bump(300, 90, 2) - 80)) == pytest.approx([300], abs=0.1)
    with pytest.raises(InputError, match="hardly above the baseline"):
        peaks_ms(cell(dips - 80))


def test_a_slow_spike_that_fills_the_trace_is_no_rebound():
    plateau = 90 * np.sin(np.linspace(0, np.pi, 500)).clip(0) ** 0.5
    assert len(peaks_ms(Signal(plateau - 80, 20_000, "mV"))) == 1


def test_subthreshold_waves_count_only_if_the_user_sets_a_height():
    waves = cell(8 * np.sin(TIME_MS / 10) - 62)
    with pytest.raises(InputError, match="as subthreshold"):
        peaks_ms(waves)
    assert len(peaks_ms(waves, min_height_mv=10)) == 15


def test_a_tall_brief_wave_with_no_spike_to_compare_is_fitted_with_a_caution():
    assert codes(find_spikes([cell(bump(100, 20, 10) - 70)])) == {"possibly_subthreshold"}


def test_a_large_end_plate_potential_beside_a_spike_is_subthreshold():
    found = find_spikes([cell(bump(100, 35, 2) + bump(300, 120, 1) - 85)])
    assert (found.n_found, found.n_passed_over) == (1, 1)


@pytest.mark.parametrize("offset_mv", [-60, 0, 80])
def test_an_electrodes_offset_loses_no_spike(offset_mv):
    assert len(peaks_ms(cell(bump(100, 90, 1) + bump(300, 70, 2) - 80 + offset_mv))) == 2


def test_a_voltage_clamp_step_is_no_spike():
    with pytest.raises(InputError, match="rectangular"):
        peaks_ms(cell(gaussian_filter1d(90.0 * (abs(TIME_MS - 500) < 20), 2) - 80))


def test_short_gaps_are_not_fitted_and_long_ones_end_the_window():
    signal = train([20, 100, 200], 300, 0.1)
    signal.values[[415, 416, 500]] = np.nan
    signal.values[1900:2300] = signal.values[4200:4400] = np.nan
    found = find_spikes([signal])
    first, last = found.spikes
    assert codes(found) == {"gaps_bridged", "gaps_left_out"}
    assert not np.isin([415, 416, 500], np.round(first.time_ms * 20)).any()
    assert (last.peak_ms, last.time_ms[-1]) == pytest.approx((201.47, 209.95), abs=0.1)


def test_a_noisy_rail_is_clipping():
    signal = train(np.arange(8) * 40.013 + 10, 330)
    noise = np.random.default_rng(0).normal(0, 0.1, signal.values.size)
    found = find_spikes([replace(signal, values=signal.values.clip(max=-10) + noise)])
    assert [spike.clipped for spike in found.spikes] == [True] * 8


@pytest.mark.parametrize(("name", "count"), SPIKE_COUNTS.items())
def test_real_spikes_are_counted_to_within_one_percent(field_data, name, count):
    sweeps = sweeps_of(field_data.parent / name)
    if not count:
        with pytest.raises(InputError, match="No spike"):
            find_spikes(sweeps)
        return
    found = find_spikes(sweeps)
    assert found.n_found == pytest.approx(count, rel=0.01)
    assert "clipping" not in codes(found)
