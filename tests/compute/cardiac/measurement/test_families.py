"""Random MAPs and ECGs: what must not matter does not, and neither is taken for the other."""

from dataclasses import replace

import numpy as np
import pytest

from compute.cardiac.measurement import measure_beats
from compute.signal import Signal
from tests.compute.cardiac.measurement import drawn, families
from tests.compute.cardiac.measurement.constructed import Shape, as_signal, train


@pytest.mark.parametrize("kind", families.SHAPES)
def test_gain_offset_rate_and_lead_in_change_nothing_that_matters(kind):
    random = np.random.default_rng(1)
    for _ in range(3):
        shape = families.SHAPES[kind](random)

        def apds_ms(rate_hz=1000, lead_in_ms=60, gain=1, offset=0, shape=shape):
            values = train(shape, [lead_in_ms], lead_in_ms + 350, rate_hz)[1]
            [beat] = measure_beats(Signal(gain * values + offset, rate_hz)).beats
            return beat.apd50_ms, beat.apd90_ms

        usual = apds_ms()
        assert apds_ms(gain=3e4, offset=-1e6) == pytest.approx(usual, abs=0.01)
        for changed in (apds_ms(700), apds_ms(2034.5), apds_ms(lead_in_ms=64.3)):
            assert changed == pytest.approx(usual, abs=2.5)


def test_the_activation_glides_as_a_second_spike_outgrows_the_first():
    time_ms = np.arange(400.0)
    first = families.Dome(spike=0.8, trough=0.6)(time_ms - 50)
    activations_ms = [
        measure_beats(as_signal(first + height * families.bell(time_ms, 64, 2), noise=0.002))
        .beats[0]
        .activation_ms
        for height in np.linspace(0, 3, 31)
    ]
    assert activations_ms[0] == pytest.approx(50, abs=1) and activations_ms[-1] > 57
    assert np.abs(np.diff(activations_ms)).max() < 2.5


def test_a_biphasic_spike_and_slow_dome_is_one_map_however_it_is_cut():
    random = np.random.default_rng(0)
    rows, kinds = [], []
    for _ in range(40):
        truth = families.single_beat("dome", "none", random)
        found = measure_beats(truth.signal)
        rows += families.score(truth, found)
        kinds.append((found.summary.n_beats, found.form.kind))
    assert set(kinds) == {(1, "map")}
    assert sum(abs(error_ms) <= 5 or in_doubt for _, error_ms, in_doubt in rows) >= 38


@pytest.mark.parametrize("kind", families.ECG_KINDS)
def test_no_ecg_or_electrogram_is_a_map_either_way_up(kind):
    random = np.random.default_rng(0)
    for n_beats in (1, 5, 5):
        lead = families.ecg_lead(kind, random, n_beats)
        for sign in (1, -1):
            found = measure_beats(replace(lead, values=sign * lead.values, name="MAP"))
            assert found.form.kind != "map"
            assert "serious" in {warning.severity for warning in found.warnings}


@pytest.mark.parametrize("onset", drawn.ONSETS)
def test_a_drawn_beat_is_a_map_with_its_apd90_whatever_its_lead_in_gain_and_offset(onset):
    random = np.random.default_rng(2)
    for samples in (380, 700):
        beat, apds_ms = drawn.drawn_beat(onset, random, disturbed=False), []
        for lead_in_ms, gain, unit in ((50, 2, "mV"), (53, 1, None), (60, 12, "mV")):
            found = measure_beats(Signal(gain * beat.cut(lead_in_ms, samples) - 3, 1000, unit))
            assert (found.summary.n_beats, found.form.kind) == (1, "map")
            apds_ms.append(found.summary.median_apd90_ms)
        assert apds_ms == pytest.approx([beat.apd90_ms] * 3, abs=3)
        assert np.ptp(apds_ms) < 1


@pytest.mark.parametrize(
    ("shape", "cycle_ms"), [(Shape(130, 10), 230), (families.Triangle(50), 170)]
)
def test_the_decay_of_a_downward_stimulus_is_not_the_baseline(shape, cycle_ms):
    time_ms, values = train(shape, 100 + cycle_ms * np.arange(8), 100 + 8 * cycle_ms)
    stimuli = -5 * np.exp(-np.maximum((time_ms - 75) % cycle_ms - 2, 0) / 3)
    found = measure_beats(as_signal(values + stimuli))
    assert [one.apd90_ms for one in found.beats] == pytest.approx([shape.apd_ms(90)] * 8, abs=5)
    assert found.form.kind == "map" and not found.summary.n_flagged_beats


def test_a_small_slow_plateau_is_in_doubt_and_a_shape_lost_in_noise_is_not_vouched_for():
    values = train(Shape(rise_ms=3), 100 + 700 * np.arange(8), 5600)[1]
    assert measure_beats(as_signal(values, plateau_mv=5)).form.kind == "map"
    assert measure_beats(as_signal(values, plateau_mv=1)).form.kind == "intermediate"
    form = measure_beats(as_signal(values, noise=0.5)).form
    assert form.kind != "map" and any("hides the shape" in reason for reason in form.reasons)


def test_one_clipped_beat_in_a_minute_is_found():
    heights = 1 + 0.4 * (np.arange(75) == 31)
    values = as_signal(train(Shape(), 100 + 800 * np.arange(75), 60_000, heights=heights)[1]).values
    beats = measure_beats(Signal(np.minimum(values, 17), 1000, "mV")).beats
    assert [(one.index, one.flags) for one in beats if one.flags] == [(31, ("clipped",))]


def test_the_baseline_of_a_close_pair_of_beats_follows_the_drift():
    shapes = [Shape(), Shape(fall_at_ms=190)]
    time_ms, values = train(shapes, [260, 600], 1330)
    beats = measure_beats(as_signal(values + time_ms / 15e3, noise=0.002)).beats
    assert [one.baseline for one in beats] == pytest.approx([0.26, 0.6], abs=0.05)
    assert [one.apd90_ms for one in beats] == pytest.approx([s.apd_ms(90) for s in shapes], abs=1.5)
