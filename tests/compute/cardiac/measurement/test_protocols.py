"""What an EP lab runs: pacing protocols, fast rhythms, filters, gaps and sweeps."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

from compute.cardiac.measurement import MeasureSettings, measure_beats, measure_sweeps
from compute.cardiac.measurement.apd import clean_beat_apds_ms
from compute.cardiac.measurement.restitution import fit_restitution
from compute.cardiac.measurement.summary import median_interval
from compute.signal import Signal
from tests.compute.cardiac.measurement.constructed import Shape, as_signal, train
from tests.compute.cardiac.measurement.families import Triangle, paced_map
from tests.compute.support import codes

STARTS_MS = 200 + 700 * np.arange(10)


def paced(protocol):
    _, values, _, apds_ms = paced_map(Shape(), protocol, np.random.default_rng(0))
    return measure_beats(as_signal(values, noise=0.002)), apds_ms


@pytest.mark.parametrize("protocol", ["steady", "s1_s2", "dynamic", "irregular"])
def test_the_protocol_is_recognised_and_each_beat_measured(protocol):
    found, apds_ms = paced(protocol)
    assert found.summary.protocol == protocol
    assert [beat.apd90_ms for beat in found.beats] == pytest.approx(apds_ms, abs=3)


def test_an_unfinished_tail_is_no_baseline_and_the_slope_is_the_true_one():
    found, _ = paced("s1_s2")
    fit, rested_ms = found.summary.restitution, Shape().apd_ms(90)
    assert max(abs(beat.baseline) for beat in found.beats) < 0.05
    assert fit.shortest_interval_ms == pytest.approx(0.05 * rested_ms, abs=2)
    assert fit.max_slope == pytest.approx(0.3 / 0.35 * np.exp(-0.05 / 0.35), abs=0.05)
    assert fit.max_slope_low < fit.max_slope < fit.max_slope_high < 1 and fit.n_beats == 14


def test_the_intervals_cover_the_truth():
    random, interval_ms = np.random.default_rng(0), np.geomspace(10, 400, 10)
    curve_ms = 250 - 70 * np.exp((10 - interval_ms) / 70)
    fits = [fit_restitution(interval_ms, random.normal(curve_ms, 2)) for _ in range(40)]
    assert sum(fit.max_slope_low < 1 < fit.max_slope_high for fit in fits) >= 35
    drifting = scipy.signal.lfilter([1], [1, -0.7], random.normal(size=(200, 60)))[:, 20:]
    assert 180 <= sum(low < 0 < high for low, high in map(median_interval, drifting)) < 199
    assert np.isnan(median_interval(np.arange(5.0))).all()


def test_a_mouse_is_measured_from_the_peak_and_its_alternans_is_seen():
    shapes = [Triangle(60), Triangle(40)] * 10
    values = train(shapes, 50 + 85 * np.arange(20), 1850, 2000, [1, 0.55] * 10)[1]
    found = measure_beats(as_signal(values, 2000))
    assert (found.summary.n_beats, found.reference, found.form.kind) == (20, "peak", "map")
    assert found.summary.alternans.present and "no_plateau" in codes(found)
    assert found.beats[0].apd50_ms == pytest.approx(shapes[0].apd_ms(50), abs=1.5)


@pytest.mark.parametrize("corner_hz", [0.05, 0.2, 0.5])
def test_an_undeclared_high_pass_is_estimated_and_drift_is_not_one(corner_hz):
    time_ms, values = train(Shape(), STARTS_MS, 7200)
    butter = scipy.signal.butter(1, corner_hz, "high", fs=1000)
    found = measure_beats(as_signal(scipy.signal.lfilter(*butter, values - values.mean()) + 2))
    assert found.estimated_high_pass_hz == pytest.approx(corner_hz, rel=0.2)
    assert "ac_coupling" in codes(found)
    assert not codes(measure_beats(as_signal(values + corner_hz * time_ms / 1e3)))


def test_noise_is_not_variability_and_true_variability_is_kept():
    noisy = measure_beats(as_signal(train(Shape(), STARTS_MS, 7200)[1], noise=0.08))
    assert np.isnan(noisy.summary.short_term_variability_ms)
    assert {"variability_within_noise", "noisy_trace"} <= codes(noisy)
    falls_ms = np.random.default_rng(0).normal(240, 8, 10)
    values = train([Shape(fall_at_ms=at) for at in falls_ms], STARTS_MS, 7200)[1]
    variability_ms = measure_beats(as_signal(values)).summary.short_term_variability_ms
    assert variability_ms == pytest.approx(np.abs(np.diff(falls_ms)).mean() / 2**0.5, rel=0.1)


def test_a_blanked_stimulus_is_bridged_and_no_figure_rests_on_a_long_gap():
    time_ms, values = train(Shape(), STARTS_MS, 7200)
    values[(time_ms - 190) % 700 < 4] = np.nan
    values[1100:1160] = values[2800:3500] = np.nan
    found = measure_beats(as_signal(values))
    assert {"gaps_bridged", "gaps_left_out"} <= codes(found) and found.summary.n_beats == 9
    assert "gap" in found.beats[1].flags and np.isnan(found.beats[1].apd90_ms)
    assert np.isnan(found.beats[4].cycle_length_ms)
    assert found.summary.median_apd90_ms == pytest.approx(Shape().apd_ms(90), abs=1.5)


def test_a_clipped_diastole_is_flagged():
    recorded = as_signal(train(Shape(), STARTS_MS, 7200)[1])
    found = measure_beats(replace(recorded, values=np.maximum(recorded.values, 3)))
    assert {beat.flags for beat in found.beats} == {("floor_clipped",)}
    assert "clipping" in codes(found)


def test_a_cell_is_measured_from_its_lowest_potential_unless_it_is_paced():
    time_ms, values = train(Shape(), STARTS_MS, 7200)
    millivolts = 100 * values - 70 + 8 * np.clip((time_ms - 550) % 700 / 350, 0, 1) * (1 - values)
    spontaneous = measure_beats(Signal(millivolts, 1000, "mV"))
    assert spontaneous.baseline == "diastolic_minimum"
    assert spontaneous.beats[4].baseline == pytest.approx(-70, abs=1)
    stimulated = millivolts + 50 * ((time_ms - 170) % 700 < 2)
    assert measure_beats(Signal(stimulated, 1000, "mV")).baseline == "before_upstroke"


def test_a_recorded_and_a_simulated_cell_share_one_rule():
    millivolts = 120 * train(Shape(spike=0.2), [100], 700, 10_000)[1] - 85
    [beat] = measure_beats(Signal(millivolts, 10_000, "mV")).beats
    assert beat.apd_ms == pytest.approx(clean_beat_apds_ms(millivolts, 0.1, (30, 50, 90)), abs=0.2)


def test_sweeps_are_measured_by_one_convention_and_pooled():
    shapes = [Shape(), None, Shape(fall_at_ms=200), Triangle(90)]
    sweeps = [
        as_signal(train(shape, [100, 700] if shape else [], 1300)[1], seed=index, sweep=index)
        for index, shape in enumerate(shapes)
    ]
    pooled, each = measure_sweeps(sweeps, MeasureSettings())
    assert [beat.sweep for beat in pooled.beats] == [0, 0, 2, 2, 3, 3]
    assert [one.summary.n_beats for one in each] == [2, 0, 2, 2] and each[3].reference == "plateau"
    assert np.isnan([beat.cycle_length_ms for beat in pooled.beats[::2]]).all()
    assert "sweeps_without_beats" in codes(pooled) and "no_beats" not in codes(pooled)
