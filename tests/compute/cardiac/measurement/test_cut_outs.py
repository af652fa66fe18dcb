"""Single beats of 370 ms, with what spoils their ends, their baseline and their detection."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from compute.cardiac.measurement import measure_beats
from tests.compute.cardiac.measurement.constructed import Shape, as_signal, train
from tests.compute.support import codes

SHAPE = Shape(spike=0.5, notch=0.15)
TIME_MS, BEAT = train(SHAPE, [25], 370)


def assert_measures(found, within_ms=3, start_ms=25):
    [beat] = found.beats
    assert beat.activation_ms == pytest.approx(start_ms, abs=3)
    assert beat.apd50_ms == pytest.approx(SHAPE.apd_ms(50), abs=within_ms)
    assert beat.apd90_ms == pytest.approx(SHAPE.apd_ms(90), abs=within_ms)


@pytest.mark.parametrize("lead_in_ms", [20, 25, 32, 45])
@pytest.mark.parametrize(
    ("tail", "tenth_at_ms"),
    [([0.1, -0.06, -0.12], 280), ([0.2, 0.14, 0.1], 330)],
    ids=["after-dip", "slow tail"],
)
def test_a_flat_lead_in_outranks_a_tail_that_is_not_at_rest(lead_in_ms, tail, tenth_at_ms):
    times_ms = [0, lead_in_ms, lead_in_ms + 4, lead_in_ms + 17, 90, 200, 250, 280, 300, 330, 420]
    values = PchipInterpolator(times_ms, [0, 0, 1.5, 0.85, 1, 0.85, 0.45, *tail, 0])(TIME_MS)
    [beat] = measure_beats(as_signal(values, noise=0.001)).beats
    assert beat.apd90_ms == pytest.approx(tenth_at_ms - (lead_in_ms + 2), abs=2)
    assert beat.flags == ("baseline_uncertain",)


def test_a_dip_that_fills_the_lead_in_is_not_the_baseline():
    found = measure_beats(as_signal(BEAT - 0.15 * (TIME_MS < 25)))
    assert_measures(found)
    assert "baseline_uncertain" in codes(found)
    assert not codes(measure_beats(as_signal(BEAT)))


@pytest.mark.parametrize("depth", [0.2, 0.4])
def test_the_start_of_a_wide_dip_is_not_the_baseline_of_a_tail_that_is_settling(depth):
    shape = Shape(fall_at_ms=254, fall_ms=18, spike=0.5)
    values = train(shape, [22], 370)[1] - depth * np.exp(-(((TIME_MS - 12) / 7) ** 2))
    [beat] = measure_beats(as_signal(values, noise=0)).beats
    assert beat.apd90_ms == pytest.approx(shape.apd_ms(90), abs=3)


@pytest.mark.parametrize("rate_hz", [500, 1000, 4000])
@pytest.mark.parametrize("mains_hz", [50, 59.9])
def test_hum_on_a_small_beat_is_subtracted(mains_hz, rate_hz):
    for phase, start_ms in enumerate(range(5, 33, 4)):
        time_ms, values = train(SHAPE, [start_ms], 370, rate_hz)
        hum = 0.2 * np.sin(2 * np.pi * mains_hz * time_ms / 1e3 + phase)
        found = measure_beats(as_signal(values + hum, rate_hz, 0.015, 1.6, seed=phase))
        assert_measures(found, 5, start_ms)
        [message] = [one.message for one in found.warnings if one.code == "mains_hum"]
        assert message.startswith(f"{mains_hz:.0f} Hz")


def test_the_harmonics_of_a_fast_rhythm_are_not_hum():
    values = train(Shape(fall_at_ms=30, fall_ms=6), 50 + 100 * np.arange(20), 2050)[1]
    assert "mains_hum" not in codes(measure_beats(as_signal(values)))


@pytest.mark.parametrize("samples", [1, 3])
@pytest.mark.parametrize("height", [-7, -0.4, 7])
def test_an_artefact_on_the_last_samples(height, samples):
    found = measure_beats(as_signal(BEAT + height * (370 - samples <= TIME_MS)))
    assert_measures(found)
    assert not codes(found)


@pytest.mark.parametrize("at_ms", [0, 3])
@pytest.mark.parametrize("height", [2, 8, -8])
def test_a_stimulus_with_a_slow_decay_is_not_the_upstroke(height, at_ms):
    stimulus = height * (at_ms <= TIME_MS) * np.exp(-(TIME_MS - at_ms) / 4)
    assert_measures(measure_beats(as_signal(BEAT + stimulus)))


def test_an_inverted_single_beat_is_turned_over():
    found = measure_beats(as_signal(-BEAT))
    assert_measures(found)
    assert codes(found) == {"trace_inverted"}


def test_a_small_beat_in_heavy_noise_is_found_and_the_noise_alone_is_not():
    for seed in range(30):
        found = measure_beats(as_signal(BEAT, noise=0.2, plateau_mv=1.5, seed=seed))
        assert found.summary.median_apd50_ms == pytest.approx(SHAPE.apd_ms(50), abs=15)
        assert not measure_beats(as_signal(0 * BEAT, noise=0.2, plateau_mv=1.5, seed=seed)).beats


@pytest.mark.parametrize("at_ms", [355, 365, 372])
@pytest.mark.parametrize("depth", [0.3, 1])
def test_the_next_beats_dip_is_not_the_baseline(depth, at_ms):
    found = measure_beats(as_signal(BEAT - depth * np.exp(-(((TIME_MS - at_ms) / 6) ** 2))))
    assert_measures(found)
    assert found.form.kind == "map" and found.signal.values.size == 370
