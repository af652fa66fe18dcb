"""Telling beats from noise, and what the beats show together."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
import scipy

from compute.cardiac.measurement import MeasureSettings, measure_beats
from compute.cardiac.measurement.restitution import fit_restitution
from compute.errors import InputError
from compute.signal import Signal
from tests.compute.cardiac.measurement.constructed import Shape, as_signal, random_shape, train

STARTS_MS = 200 + 500 * np.arange(20)
NO_BEATS = {
    "flat": lambda random, time: np.full(time.size, 3.3),
    "white": lambda random, time: random.normal(size=time.size),
    "wander": lambda random, time: random.normal(size=time.size).cumsum(),
    "smooth": lambda random, time: scipy.ndimage.gaussian_filter1d(
        random.normal(size=time.size), 9
    ),
    "hum": lambda random, time: np.sin(time * np.pi / 10) + random.normal(0, 0.05, time.size),
    "sine": lambda random, time: np.sin(time / 70) + random.normal(0, 0.01, time.size),
    "counts": lambda random, time: np.round(np.sin(time / 300) + random.normal(0, 0.3, time.size)),
    "step": lambda random, time: (time > 2000) + random.normal(0, 0.01, time.size),
    "no capture": lambda random, time: 9 * (time % 500 < 3) + random.normal(0, 0.01, time.size),
}


@pytest.mark.parametrize("kind", NO_BEATS)
def test_noise_has_no_beats(kind):
    for seed in range(5):
        values = NO_BEATS[kind](np.random.default_rng(seed), np.arange(8000.0))
        found = measure_beats(Signal(values, 1000))
        assert (found.beats, found.form.kind) == ((), "neither")
        assert [warning.code for warning in found.warnings] == ["no_beats"]


def test_a_pause_and_a_small_bump_hold_no_beat_unless_min_amplitude_says_so():
    starts_ms = [500, 1300, 9000, 20_000, 20_800]
    signal = as_signal(train(Shape(), starts_ms, 22_000, heights=[1, 1, 0.15, 1, 1])[1])
    assert [round(beat.activation_ms) for beat in measure_beats(signal).beats] == [
        500, 1300, 20_000, 20_800
    ]  # fmt: skip
    assert measure_beats(signal, MeasureSettings(min_amplitude=1)).summary.n_beats == 5
    assert measure_beats(signal, MeasureSettings(min_amplitude=20)).summary.n_beats == 0


def test_alternans_and_variability_of_a_long_short_rhythm():
    long, short = Shape(fall_at_ms=250), Shape(fall_at_ms=220)
    values = train([long, short] * 10, STARTS_MS, 10_200, heights=[1, 0.6] * 10)[1]
    found = measure_beats(as_signal(values, noise=0.002))
    difference_ms = long.apd_ms(90) - short.apd_ms(90)
    alternans = found.summary.alternans
    assert alternans.present and alternans.longest_run_beats == 20
    assert alternans.apd90_ms == pytest.approx(difference_ms, abs=1)
    assert alternans.amplitude_percent == pytest.approx(50, abs=2)
    assert found.summary.short_term_variability_ms == pytest.approx(difference_ms / 2**0.5, abs=1)
    assert found.beats[1].diastolic_interval_ms == pytest.approx(500 - long.apd_ms(90), abs=1)
    assert found.summary.restitution is None


def test_scatter_is_not_alternans():
    random = np.random.default_rng(0)
    for _ in range(10):
        shapes = [Shape(fall_at_ms=at) for at in random.normal(240, 8, 20)]
        found = measure_beats(as_signal(train(shapes, STARTS_MS, 10_200)[1]))
        assert not found.summary.alternans.present


def test_restitution_recovers_its_curve_and_needs_one():
    interval_ms = np.linspace(40, 600, 15)
    fit = fit_restitution(interval_ms, 280 - 150 * np.exp(-interval_ms / 80))
    assert (fit.plateau_ms, fit.time_constant_ms) == pytest.approx((280, 80), rel=0.02)
    assert fit.max_slope == pytest.approx(150 / 80 * np.exp(-0.5), rel=0.02)
    assert fit_restitution(interval_ms, np.random.default_rng(0).normal(250, 5, 15)) is None


def test_scale_and_offset_change_no_time():
    signal = replace(as_signal(train(Shape(spike=1), STARTS_MS, 10_200)[1]), unit=None)
    expected = measure_beats(signal).summary.median_apd_ms
    for scale, offset in ((1e-9, 0), (1e6, -3e8), (1, 2000)):
        found = measure_beats(replace(signal, values=scale * signal.values + offset))
        assert found.summary.median_apd_ms == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("electrode", "kind"),
    [("A", "intermediate"), ("B", "map"), ("D", "map"), ("E", "map"), ("R", "intermediate")],
)
def test_simulated_electrodes_have_the_papers_forms(real_data, electrode, kind):
    slab = np.genfromtxt(real_data / "cardiac/slab-published.csv", delimiter=",", names=True)
    found = measure_beats(Signal(slab[f"ve_{electrode}_mV"], 2000, "mV"))
    assert (found.summary.n_beats, found.form.kind) == (1, kind)


@pytest.mark.parametrize(
    ("model", "apd50_ms", "apd90_ms"), [("mahajan", 142.5, 185.6), ("beeler-reuter", 228.0, 285.2)]
)
def test_model_cells_match_an_independent_solver(real_data, model, apd50_ms, apd90_ms):
    values = np.loadtxt(real_data / f"cardiac/cell-{model}.csv", delimiter=",", skiprows=1)[:, 1]
    found = measure_beats(Signal(values, 10_000, "mV"))
    assert found.reference == "peak"
    assert found.beats[0].apd_ms[1:] == pytest.approx((apd50_ms, apd90_ms), abs=1)


@pytest.mark.slow
def test_any_trace_gives_ordered_marks_or_an_input_error():
    random = np.random.default_rng(0)
    for _ in range(300):
        rate_hz = float(random.choice([20, 47, 100, 333, 1000, 2500, 7000]))
        starts_ms = np.sort(random.uniform(-100, 1500, random.integers(0, 7)))
        shapes = [random_shape(random) for _ in starts_ms]
        heights = random.normal(0.7, 0.7, starts_ms.size)
        time_ms, values = train(shapes, starts_ms, random.uniform(40, 1500), rate_hz, heights)
        junk = NO_BEATS[random.choice(list(NO_BEATS))](random, time_ms)
        values = (values + random.choice([0, 0.02, 0.5]) * junk) * random.choice([1, 1e-200, 1e9])
        settings = MeasureSettings(
            reference=random.choice(["plateau", "peak"]),
            levels_percent=(1, 30, 60, 99),
            baseline=random.choice(["auto", "diastolic_minimum"]),
            min_amplitude=random.choice([None, None, 1e-12, 0.1]),
        )
        with contextlib.suppress(InputError):
            beats = measure_beats(Signal(values, rate_hz), settings).beats
            assert not any(beat.cycle_length_ms <= 0 for beat in beats)
            for beat in beats:
                assert beat.amplitude > 0 and np.isfinite([beat.baseline, beat.crest_ms]).all()
                assert not (np.diff([0, *beat.apd_ms]) < 0).any()


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (Signal(np.zeros(20), 1000), "too short"),
        (Signal(-(np.arange(1_100_000.0) % 5), 20), "at most 200,000 beats"),
        (Signal(np.zeros(500), 1), "at least 20 Hz"),
        (Signal(np.full(500, np.nan), 1000), "missing"),
        (Signal(np.full(500, 1e300), 1000), "rescale"),
    ],
)
def test_refusals_name_their_cause(signal, cause):
    with pytest.raises(InputError, match=cause):
        measure_beats(signal)
