from dataclasses import replace

import numpy as np
import pytest

from compute.cardiac.cells import MODELS, Pacing, check_pacing, pace_cell
from compute.errors import DivergenceError, InputError
from tests.compute.cardiac.slabs import reference


def pacing(name="mahajan", **changes):
    model = MODELS[name]
    usual = Pacing(
        name, model.cycle_length_ms, model.stimulus_ua_per_cm2, model.stimulus_duration_ms
    )
    return replace(usual, **changes)


def codes(cell):
    return [warning.code for warning in cell.warnings]


@pytest.mark.parametrize("name", MODELS)
def test_converges_on_cvodes_at_first_order(name):
    expected = reference("cell-" + name.replace("_", "-"))
    errors = []
    for dt_ms in (0.1, 0.02, 0.004):
        cell = pace_cell(pacing(name, dt_ms=dt_ms))
        np.testing.assert_allclose(cell.time_ms, expected["time_ms"])
        errors.append(np.sqrt(np.mean((cell.transmembrane_mv - expected["vm_mV"]) ** 2)))
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(5, rel=0.1)
    assert errors[-1] < 0.07


@pytest.mark.parametrize(
    ("name", "dt_ms", "expected", "tolerance"),
    [
        ("mahajan", 0.005, (-87.15, 35.3, 142.5, 185.6), 0.6),
        ("mahajan", 0.1, (-87.16, 46.1, 136.0, 184.0), 0.2),
        ("beeler_reuter", 0.01, (-84.42, 32.7, 228.0, 285.2), 0.2),
        ("ten_tusscher", 0.005, (-85.49, 39.26, 278.32, 306.90), 0.05),
        ("ten_tusscher", 0.1, (-85.50, 52.63, 270.90, 305.60), 0.05),
    ],
)
def test_the_fifth_beat_has_the_reference_figures(name, dt_ms, expected, tolerance):
    cell = pace_cell(pacing(name, dt_ms=dt_ms))
    beat = cell.beats[4]
    figures = (beat.resting_mv, beat.peak_mv, beat.apd50_ms, beat.apd90_ms)
    assert figures == pytest.approx(expected, abs=tolerance)
    assert not cell.warnings


@pytest.mark.parametrize("name", MODELS)
def test_the_compiled_cell_is_the_plain_one(name):
    paced = pacing(name, beats=1, cycle_length_ms=30, dt_ms=0.1)
    state, expected = MODELS[name].initial, []
    for step in range(300):
        expected.append(state.v)
        is_on = 100 <= step < 100 + 10 * paced.stimulus_duration_ms
        state = MODELS[name].lone_step(state, is_on * paced.stimulus_ua_per_cm2, 0.1)
    np.testing.assert_allclose(pace_cell(paced).transmembrane_mv, expected, atol=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_the_longest_step_allowed_keeps_the_duration(name):
    fine, coarse = (
        pace_cell(pacing(name, dt_ms=dt)) for dt in (0.02, MODELS[name].longest_step_ms)
    )
    assert coarse.beats[-1].apd90_ms == pytest.approx(fine.beats[-1].apd90_ms, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("row", range(6))
def test_s1_s2_restitution_is_that_of_cvodes(row):
    expected = reference("restitution-ten-tusscher")[row]
    intervals_ms = (600,) * 19 + (expected["s1_s2_ms"],)
    beats = pace_cell(pacing("ten_tusscher", intervals_ms=intervals_ms, cycle_length_ms=400)).beats
    assert (len(beats), beats[-1].interval_ms) == (21, expected["s1_s2_ms"])
    assert beats[-2].apd90_ms == pytest.approx(297.39, abs=0.2)
    assert beats[-1].resting_mv == pytest.approx(expected["takeoff_mV"], abs=0.02)
    assert beats[-1].apd50_ms == pytest.approx(expected["apd50_ms"], abs=0.4)
    assert beats[-1].apd90_ms == pytest.approx(expected["apd90_ms"], abs=0.2)
    # The reference's interval ends at the stimulus, and ours at the upstroke that follows it.
    latency_ms = beats[-1].activation_ms - beats[-1].stimulus_ms
    assert beats[-1].diastolic_interval_ms - latency_ms == pytest.approx(expected["di_ms"], abs=0.2)


def test_equal_intervals_are_steady_pacing():
    steady = pace_cell(pacing(dt_ms=0.1, beats=3))
    listed = pace_cell(pacing(dt_ms=0.1, intervals_ms=(400, 400)))
    np.testing.assert_array_equal(steady.transmembrane_mv, listed.transmembrane_mv)
    assert steady.beats[-1] == listed.beats[-1]


@pytest.mark.parametrize("interval_ms", [100, 240, 270, 285])
def test_a_stimulus_in_the_refractory_period_is_no_beat(interval_ms):
    cell = pace_cell(pacing("ten_tusscher", intervals_ms=(interval_ms, 500), dt_ms=0.05))
    assert [beat.captured for beat in cell.beats] == [True, False, True]
    assert "no_capture" in codes(cell)
    assert np.isnan([cell.beats[1].apd90_ms, cell.beats[2].diastolic_interval_ms]).all()


def test_a_step_that_does_not_divide_the_cycle_keeps_time():
    even, odd = (pace_cell(pacing(dt_ms=dt_ms, beats=7)) for dt_ms in (0.01, 0.0107))
    assert np.abs(even.transmembrane_mv - odd.transmembrane_mv).mean() < 0.05


def test_a_weak_stimulus_warns_and_gives_no_duration():
    cell = pace_cell(pacing(stimulus_ua_per_cm2=1, dt_ms=0.1))
    assert codes(cell) == ["no_capture"]
    assert np.isnan(cell.beats[-1].apd90_ms)


def test_a_beat_that_outlasts_its_cycle_warns():
    cell = pace_cell(pacing(cycle_length_ms=100, beats=1, dt_ms=0.1))
    assert codes(cell) == ["repolarisation_incomplete"]


@pytest.mark.parametrize("name", MODELS)
def test_divergence_is_an_error(name):
    with pytest.raises(DivergenceError, match="beat 1"):
        pace_cell(pacing(name, stimulus_ua_per_cm2=1e5, dt_ms=0.1))


@pytest.mark.parametrize(
    ("changes", "parameter", "advice"),
    [
        ({"dt_ms": 1}, "dt_ms", "0.25 or less"),
        ({"dt_ms": 1e-4, "cycle_length_ms": 5000}, "dt_ms", "0.001 or more"),
        ({"dt_ms": 0.2, "stimulus_duration_ms": 0.1}, "stimulus_duration_ms", "least 0.2 ms"),
        ({"stimulus_start_ms": 399}, "stimulus_duration_ms", "above 402"),
        ({"output_interval_ms": 0.001, "cycle_length_ms": 1000}, "output_interval_ms", "0.002"),
        ({"intervals_ms": (400, 3)}, "intervals_ms/1", "longer than 3 ms"),
        ({"intervals_ms": (300,), "beats": 20}, "beats", "Leave beats out"),
        ({"intervals_ms": (9000,), "dt_ms": 0.001}, "dt_ms", "0.0018 or more"),
    ],
)
def test_refusals_say_what_would_work(changes, parameter, advice):
    with pytest.raises(InputError, match=advice) as raised:
        check_pacing(pacing(**changes))
    assert raised.value.parameter == parameter
