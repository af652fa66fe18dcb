"""The plateau rule, on constructed MAPs whose marks are known."""

from dataclasses import replace

import numpy as np
import pytest
import scipy
from scipy.special import expit

from compute.cardiac.measurement import MeasureSettings, measure_beats
from compute.errors import InputError
from compute.signal import Signal
from tests.compute.cardiac.measurement.constructed import Shape, as_signal, random_shape, train
from tests.compute.support import codes

STARTS_MS = 200 + 700 * np.arange(8)
PEAK = MeasureSettings(reference="peak")


def column(found, name):
    return np.array([getattr(beat, name) for beat in found.beats])


def assert_measures(found, shape, starts_ms=STARTS_MS, within_ms=3):
    assert column(found, "activation_ms") == pytest.approx(starts_ms, abs=2)
    for percent in (30, 50, 90):
        median_ms = getattr(found.summary, f"median_apd{percent}_ms")
        assert median_ms == pytest.approx(shape.apd_ms(percent), abs=within_ms)


def test_a_trapezoid_gives_its_closed_form():
    time_ms = np.arange(1000.0)
    values = 3 + 20 * expit(time_ms - 100.3) * np.clip((400.3 - time_ms) / 100, 0, 1)
    settings = MeasureSettings(levels_percent=(20, 75))
    [beat] = measure_beats(Signal(values / 1e3, 1000, "V", start_s=2), settings).beats
    assert beat.activation_ms == pytest.approx(2100.3, abs=0.05)
    assert (beat.baseline, beat.amplitude) == pytest.approx((3, 20), abs=1e-3)
    assert (beat.apd30_ms, beat.apd50_ms, beat.apd90_ms) == pytest.approx((230, 250, 290), abs=0.1)
    assert beat.apd_ms == pytest.approx((220, 275), abs=0.1)
    assert beat.triangulation_ms == pytest.approx(60, abs=0.1)
    assert beat.upstroke_per_ms == pytest.approx(20 / 4, rel=0.05)


@pytest.mark.parametrize("rate_hz", [500, 977, 2034.5, 10_000])
@pytest.mark.parametrize(
    "shape",
    [
        Shape(),
        Shape(spike=1.2),
        Shape(spike=1.0, spike_ms=10),
        Shape(spike=1.0, notch=0.6, notch_at_ms=25),
        Shape(dip=0.6, dip_ms=6),
        Shape(spike=1.0, notch=0.4, dip=0.4),
    ],
    ids=["sound", "spike", "wide spike", "notch", "dip", "all"],
)
def test_spike_notch_and_dip_move_no_mark(shape, rate_hz):
    found = measure_beats(as_signal(train(shape, STARTS_MS, 5800, rate_hz)[1], rate_hz))
    assert_measures(found, shape)
    assert found.summary.median_amplitude == pytest.approx(15, rel=0.03)
    assert (found.reference, found.form.kind, codes(found)) == ("plateau", "map", set())


def test_the_peak_reference_takes_the_spike_for_the_top():
    shape = Shape(spike=1.2)
    time_ms, values = train(shape, STARTS_MS, 5800)
    plateau, peak = (measure_beats(as_signal(values), one) for one in (None, PEAK))
    assert peak.summary.median_amplitude == pytest.approx(15 * values.max(), rel=0.02)
    assert plateau.beats[0].spike_height == pytest.approx(15 * (values.max() - 1), rel=0.05)
    lost = time_ms[:700][values[:700] >= 0.7 * values.max()][-1] + 0.5
    assert peak.summary.median_apd30_ms == pytest.approx(lost - STARTS_MS[0], abs=1)


@pytest.mark.parametrize("lead_ms", [8, 25, 65, -150])
@pytest.mark.parametrize("height", [6, -6])
def test_a_stimulus_taller_than_the_beat_is_passed_over(lead_ms, height):
    time_ms, values = train(Shape(), STARTS_MS, 5800)
    values += height * ((time_ms - STARTS_MS[0] + lead_ms) % 700 < 3)
    for settings in (None, PEAK):
        assert_measures(measure_beats(as_signal(values), settings), Shape())


@pytest.mark.parametrize("height", [2, 8])
def test_a_stimulus_with_a_slow_decay_is_passed_over(height):
    time_ms, values = train(Shape(spike=0.5), STARTS_MS, 5800)
    values += height * np.exp(-((time_ms - STARTS_MS[0] + 22) % 700) / 4)
    assert_measures(measure_beats(as_signal(values)), Shape())


@pytest.mark.parametrize(
    "disturb",
    [
        lambda time_ms, values: values + time_ms / 2000,
        lambda time_ms, values: values - time_ms / 2000,
        lambda time_ms, values: values + 0.3 * np.sin(time_ms / 1000),
        lambda time_ms, values: values + 0.15 * np.sin(time_ms * np.pi / 10),
        lambda time_ms, values: values * np.exp(-time_ms / 5000),
    ],
    ids=["drift up", "drift down", "wander", "hum", "fading"],
)
def test_drift_hum_and_fading(disturb):
    values = disturb(*train(Shape(spike=0.5), STARTS_MS, 5800))
    assert_measures(measure_beats(as_signal(values)), Shape(), within_ms=5)


def test_clipped_tops_are_flagged_and_a_clipped_spike_does_no_harm():
    recorded = as_signal(train(Shape(spike=1), STARTS_MS, 5800)[1])
    spike = measure_beats(replace(recorded, values=np.minimum(recorded.values, 18)))
    assert_measures(spike, Shape())
    assert {beat.flags for beat in spike.beats} == {("spike_clipped",)}
    top = measure_beats(replace(recorded, values=np.minimum(recorded.values, 12)))
    assert {beat.flags for beat in top.beats} == {("clipped",)}
    assert "clipping" in codes(top) - codes(spike)


def test_a_beat_without_its_upstroke_is_left_out_and_one_without_its_end_has_no_apd():
    found = measure_beats(as_signal(train(Shape(), STARTS_MS, 5800)[1][300:5250]))
    assert column(found, "activation_ms") == pytest.approx(STARTS_MS[1:] - 300, abs=1)
    assert found.beats[-1].flags == ("cut_off",) and np.isnan(found.beats[-1].apd50_ms)
    assert column(found, "apd90_ms")[:-1] == pytest.approx(Shape().apd_ms(90), abs=2)
    assert "incomplete_beats" in codes(found)


@pytest.mark.parametrize("lead_in_ms", [1, 4, 12, 25, 50])
def test_single_cut_out_beats_of_a_few_millivolts(lead_in_ms):
    random = np.random.default_rng(lead_in_ms)
    for seed in range(40):
        shape = random_shape(random)
        values = train(shape, [lead_in_ms], 370)[1] + random.uniform(-2, 2)
        found = measure_beats(as_signal(values, noise=0.01, plateau_mv=2, seed=seed))
        assert found.summary.n_beats == 1, shape
        assert found.summary.median_apd50_ms == pytest.approx(shape.apd_ms(50), abs=7), shape
        assert found.summary.median_apd90_ms == pytest.approx(shape.apd_ms(90), abs=7), shape
        assert "low_amplitude" in codes(found)


@pytest.mark.parametrize("notch_at_ms", [12, 20, 30])
def test_the_climb_out_of_a_deep_notch_is_not_the_upstroke(notch_at_ms):
    shape = Shape(notch=0.85, notch_at_ms=notch_at_ms)
    assert_measures(measure_beats(as_signal(train(shape, STARTS_MS, 5800)[1])), shape)


@pytest.mark.parametrize("height", [-4, 4])
def test_an_artefact_on_the_first_samples_of_a_cut_out(height):
    values = train(Shape(), [30], 370)[1]
    values[:2] += height
    assert_measures(measure_beats(as_signal(values)), Shape(), [30])


def test_a_cut_out_that_never_rests_says_its_baseline_is_estimated():
    shape = Shape(fall_at_ms=325)
    found = measure_beats(as_signal(train(shape, [10], 370)[1]))
    assert found.summary.median_apd50_ms == pytest.approx(shape.apd_ms(50), abs=5)
    assert "baseline_uncertain" in codes(found)


def test_an_afterdepolarisation_lengthens_its_beat_and_is_not_another():
    time_ms, values = train(Shape(), STARTS_MS, 5800)
    bump = 0.85 * np.exp(-(((time_ms - STARTS_MS[3] - 290) / 35) ** 2))
    found = measure_beats(as_signal(values + bump))
    assert [beat.flags for beat in found.beats] == [()] * 3 + [("afterdepolarisation",)] + [()] * 4
    assert found.beats[3].apd90_ms > Shape().apd_ms(90) + 50


def test_a_premature_beat_is_measured_from_the_resting_baseline():
    early = Shape(fall_at_ms=170)
    values = np.maximum(train(Shape(), STARTS_MS, 5800)[1], train(early, [1850], 5800)[1])
    found = measure_beats(as_signal(values))
    assert found.summary.n_beats == 9
    assert found.beats[2].flags == ("interrupted",)
    assert found.beats[2].apd50_ms == pytest.approx(Shape().apd_ms(50), abs=2)
    assert found.beats[3].apd90_ms == pytest.approx(early.apd_ms(90), abs=3)


@pytest.mark.parametrize(
    ("shape", "cycle_ms", "rate_hz"),
    [
        (Shape(fall_at_ms=30, fall_ms=6, rise_ms=0.3), 100, 5000),
        (Shape(fall_at_ms=1200, fall_ms=50), 6000, 1000),
        (Shape(fall_at_ms=300, fall_ms=30, rise_ms=5), 1000, 200),
    ],
    ids=["mouse", "slow cell", "camera"],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_other_time_scales_either_way_up(shape, cycle_ms, rate_hz, sign):
    starts_ms = cycle_ms * (0.5 + np.arange(8))
    values = sign * train(shape, starts_ms, 8.4 * cycle_ms, rate_hz)[1]
    polarity = "negative" if sign < 0 and cycle_ms == 100 else "auto"
    signal = replace(as_signal(values, rate_hz, noise=0.002), unit=None)
    found = measure_beats(signal, replace(PEAK, polarity=polarity))
    assert_measures(found, shape, starts_ms, within_ms=6)
    assert found.polarity == ("negative" if sign < 0 else "positive")


def high_passed(corner_hz):
    values = train(Shape(), 200 + 700 * np.arange(20), 14_200)[1]
    filtered = scipy.signal.lfilter(*scipy.signal.butter(1, corner_hz, "high", fs=1000), values)
    return as_signal(filtered + 0.1, high_pass_hz=corner_hz)


def test_a_high_pass_shortens_the_beat_and_is_undone_only_on_request():
    left = measure_beats(high_passed(0.5))
    assert left.summary.median_apd90_ms < Shape().apd_ms(90) - 20
    assert "high_pass_shortens_apd" in codes(left)
    undone = measure_beats(high_passed(0.5), MeasureSettings(undo_high_pass=True))
    assert_measures(undone, Shape(), 200 + 700 * np.arange(20))
    assert codes(undone) == {"high_pass_undone"}


def test_a_30_hz_high_pass_leaves_no_apd_worth_having():
    found = measure_beats(high_passed(30))
    assert "high_pass_destroys_apd" in codes(found) and found.form.kind == "neither"
    assert not codes(measure_beats(high_passed(0.05)))


def test_an_unknown_high_pass_cannot_be_undone():
    with pytest.raises(InputError, match="high_pass_hz"):
        measure_beats(as_signal(np.zeros(500)), MeasureSettings(undo_high_pass=True))
