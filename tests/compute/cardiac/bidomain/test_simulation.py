import threading
from dataclasses import replace

import numpy as np
import pytest

from compute.cardiac.bidomain import Disc, PressureRamp, Stimulus, simulate
from compute.cardiac.bidomain.recording import Traces, record, record_all, recording_warnings
from compute.cardiac.bidomain.settling import latest_settling_ms
from compute.electrode import PRESETS, Electrode, correct_electrode
from compute.errors import CancelledError, DivergenceError
from tests.compute.cardiac.slabs import SMALL, TINY, reference, reference_errors, tiny


@pytest.fixture(scope="module")
def small():
    return simulate(SMALL)


def codes(simulation):
    """Nearly every slab here has the published spacing, which is known to be coarse."""
    return {warning.code for warning in simulation.warnings} - {"grid_coarse"}


def test_every_trace_matches_the_reference_solver(small):
    expected = reference("slab-small")
    np.testing.assert_allclose(small.time_ms, expected["time_ms"])
    errors = reference_errors(small, expected)
    assert len(errors) == 7
    assert max(errors.values()) < 1e-4
    assert [warning.code for warning in small.warnings] == ["grid_coarse", "far_field"]


def test_attenuation_does_not_turn_a_slow_map_into_an_ecg_wave():
    experiment, time_ms = replace(SMALL, cycle_length_ms=400), np.arange(0, 450, 0.5)
    beat_mv = 1.5 * (1 + np.tanh((time_ms - 90) / 12)) * (1 - np.tanh((time_ms - 260) / 35))
    found = record(experiment, SMALL.electrodes[1], time_ms, Traces(*[beat_mv] * 5))
    assert found.recorded.summary.median_amplitude < 1.2
    assert (found.composite.form.kind, found.recorded.form.kind) == ("map", "map")


def test_only_the_pressed_electrode_records_a_map(small):
    floating, pressed = small.electrodes
    assert floating.recorded.form.kind != "map"
    assert pressed.recorded.form.kind == "map"
    true_ms = pressed.truth.summary.median_apd90_ms
    assert true_ms == pytest.approx(floating.truth.summary.median_apd90_ms, abs=3)
    assert pressed.composite.summary.median_apd90_ms == pytest.approx(true_ms, abs=12)


def test_the_wave_is_plane_and_has_the_reference_speed(small):
    (wave,) = small.waves
    assert wave.conduction_velocity_m_per_s == pytest.approx(0.226, rel=0.02)
    assert wave.surface_velocity_m_per_s > wave.conduction_velocity_m_per_s
    fired_ms = small.activation_map.activation_ms
    assert (np.diff(fired_ms[4:, 0]) > 0).all()
    assert np.ptp(fired_ms[-1]) < 1


def test_the_composite_mixes_in_the_ring_and_correction_gives_it_back():
    electrode = Electrode(PRESETS["agcl_on_tissue"], 0.5)
    disc = Disc("E", 1.5, 3, ring_weight=0.3, electrode=electrode)
    (found,) = simulate(tiny(electrodes=(disc,))).electrodes
    mixed = 0.7 * found.traces.junction_mv + 0.3 * found.traces.ring_mv
    np.testing.assert_allclose(found.composite_mv, mixed)
    assert np.ptp(found.recorded_mv) < 0.7 * np.ptp(mixed)
    np.testing.assert_allclose(
        correct_electrode(found.recorded_mv, 2000, electrode), mixed, atol=1e-4
    )


@pytest.mark.slow
def test_a_ramp_ends_as_if_the_pressure_had_been_that_hard_all_along():
    ramp = simulate(tiny(beats=3, cycle_length_ms=300, pressure_ramp=PressureRamp()))
    assert [wave.pressure_ratio for wave in ramp.waves] == [1, 0.55, 0.1]
    amplitudes = [beat.amplitude for beat in ramp.electrodes[0].composite.beats]
    assert len(amplitudes) == 3
    assert amplitudes == sorted(amplitudes)
    hard = Disc("E", 1.5, 3, compressed_ratio=0.1, junction_ratio=0.1)
    steady = simulate(tiny(beats=3, cycle_length_ms=300, electrodes=(hard,)))
    last = ramp.time_ms > 700
    ends = [each.electrodes[0].traces.junction_mv[last] for each in (ramp, steady)]
    np.testing.assert_allclose(*ends, atol=0.2)


@pytest.mark.slow
def test_an_extracellular_stimulus_captures_and_its_artefact_is_not_measured(small):
    found = simulate(replace(SMALL, stimulus=Stimulus("extracellular"), cycle_length_ms=300))
    pressed = found.electrodes[1]
    assert codes(found) == {"far_field"}
    assert pressed.traces.junction_mv.min() < -20
    amplitude = small.electrodes[1].composite.summary.median_amplitude
    assert pressed.composite.summary.median_amplitude == pytest.approx(amplitude, rel=0.05)


def test_samples_between_steps_are_interpolated():
    on_steps, between = (simulate(tiny(output_interval_ms=ms)) for ms in (0.1, 0.25))
    expected = np.interp(between.time_ms, on_steps.time_ms, on_steps.electrodes[0].traces.ring_mv)
    np.testing.assert_allclose(between.electrodes[0].traces.ring_mv, expected, atol=1e-6)


def test_the_tiny_slab_warns_only_that_its_beat_is_cut_short():
    assert codes(simulate(TINY)) == {"apd_not_measured"}


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"stimulus": Stimulus(amplitude_ua_per_cm2=2)}, "no_capture"),
        ({"tissue_mm": (6, 6, 1), "electrodes": (Disc("E", 3, 3, 3),)}, "wave_escaped"),
        ({"tissue_mm": (1, 12, 0.5), "cycle_length_ms": 20, "electrodes": ()}, "wave_incomplete"),
        ({"tissue_mm": (1, 1.5, 0.5), "electrodes": ()}, "velocity_not_fixed"),
        ({"bath_mm": 0.8}, "grid_rounded"),
        ({"dt_ms": 0.2}, "step_near_limit"),
        ({"settle_ms": 0}, "short_settling"),
        ({"cycle_length_ms": 5, "probes_mm": ((1, 4, 1),)}, "probe_not_activated"),
    ],
)
def test_each_warning_is_given(changes, code):
    assert code in codes(simulate(tiny(**changes)))


def apd90_error_ms(recording):
    return recording.composite.summary.median_apd90_ms - recording.truth.summary.median_apd90_ms


def test_a_reference_is_subtracted_before_the_circuit_and_cancels_the_far_field(small):
    a, e = small.electrodes
    discs = (replace(a.disc, reference="E"), replace(e.disc, reference="A"))
    bipolar = list(
        record_all(replace(SMALL, electrodes=discs), small.time_ms, [a.traces, e.traces])
    )
    np.testing.assert_allclose(bipolar[1].composite_mv, e.composite_mv - a.composite_mv)
    np.testing.assert_allclose(bipolar[1].recorded_mv, e.recorded_mv - a.recorded_mv, atol=1e-9)
    np.testing.assert_allclose(bipolar[0].composite_mv, -bipolar[1].composite_mv)
    assert abs(apd90_error_ms(bipolar[1])) < 3
    assert "far_field" not in {warning.code for warning in recording_warnings(bipolar)}


def test_the_section_passes_through_the_tip_and_reverses_on_the_plateau(small):
    section, pressed = small.section, small.electrodes[1]
    junction, under = section.height_mm == 0.125, np.abs(section.x_mm - 5.5) < 0.5
    assert (section.electrode, section.rest_ms) == ("E", 50)
    for time_ms, ve in ((50, section.rest_mv), (section.plateau_ms, section.plateau_mv)):
        expected = np.interp(time_ms, small.time_ms, pressed.traces.junction_mv)
        assert ve[junction][0, under].mean() == pytest.approx(expected, rel=0.15)
        assert (np.isnan(ve) == np.outer(section.height_mm > 0.25, under)).all()
    assert np.nanmin(section.rest_mv) < -10
    assert np.nanmax(section.plateau_mv) > 2


@pytest.mark.slow
def test_a_real_tip_waits_for_the_tissue_and_then_captures():
    discs = (Disc("A", 1, 4, pressed=False), Disc("E", 6, 4, 2.3, reference="A"))
    slab = replace(SMALL, tissue_mm=(9, 8, 2.5), cycle_length_ms=300, electrodes=discs)
    fractions = []
    found = simulate(replace(slab, waits_for_recovery=True), fractions.append)
    assert codes(found) == {"settled_after_wave"}
    assert 300 < found.waves[0].stimulus_ms < 500
    assert found.time_ms[-1] == found.waves[0].stimulus_ms + 299.5
    assert abs(apd90_error_ms(found.electrodes[1])) < 3
    assert fractions == sorted(fractions)


@pytest.mark.slow
def test_waiting_is_the_same_as_asking_for_that_long():
    wide = tiny(electrodes=(Disc("E", 1.5, 3, 2),), cycle_length_ms=20)
    waited = simulate(replace(wide, waits_for_recovery=True))
    asked = simulate(replace(wide, settle_ms=waited.waves[0].stimulus_ms))
    assert waited.waves[0].captured
    assert codes(waited) == codes(asked)
    assert "settled_after_wave" in codes(asked)
    np.testing.assert_array_equal(waited.electrodes[0].traces, asked.electrodes[0].traces)


def test_waiting_stays_within_the_limit_on_work_and_says_so():
    wide = tiny(electrodes=(Disc("E", 1.5, 3, 2),), cycle_length_ms=20, waits_for_recovery=True)
    found = simulate(wide, most_cell_steps=wide.grid.cells * (wide.steps + 60 / wide.dt_ms))
    assert found.waves[0].stimulus_ms == 100
    [escaped] = [each for each in found.warnings if each.code == "wave_escaped"]
    assert "limits on work" in escaped.message
    assert "settle_ms" not in escaped.message


def test_waiting_stays_within_the_limit_on_samples():
    dense = tiny(output_interval_ms=0.001, waits_for_recovery=True)
    assert latest_settling_ms(dense) + dense.cycle_length_ms == pytest.approx(250)


def test_a_box_turns_the_wave_and_a_probe_averages_the_cells_that_touch_it():
    """The same strip of tissue, laid along y and then along x."""
    strip = tiny(bath_mm=0, electrodes=(), settle_ms=10, tissue_mm=(0.5, 6, 0.25))
    along_y = simulate(replace(strip, probes_mm=((0, 2.9, 0), (0, 3.1, 0), (0.25, 3, 0.25))))
    turned = {"tissue_mm": (6, 0.5, 0.25), "stimulus": Stimulus(box_mm=(1, 9, 9))}
    along_x = simulate(replace(strip, probes_mm=((3, 0, 0),), **turned))
    near, far, between = (probe.activation_ms for probe in along_y.probes)
    velocity = along_y.waves[0].conduction_velocity_m_per_s
    assert far - near == pytest.approx(0.25 / velocity, rel=0.03)
    assert between == pytest.approx((near + far) / 2)
    assert between == pytest.approx(2 / velocity + 1, abs=1.5)
    assert along_x.probes[0].activation_ms == pytest.approx(between, abs=1e-3)
    assert along_x.waves[0].conduction_velocity_m_per_s == pytest.approx(velocity, rel=1e-4)


def test_intervals_time_the_stimuli_and_the_blanking():
    stimulus = Stimulus("extracellular", 40)
    found = simulate(tiny(intervals_ms=(20, 35), stimulus=stimulus, cycle_length_ms=15))
    assert [wave.stimulus_ms for wave in found.waves] == [50, 70, 105]
    assert found.time_ms[-1] == 119.5
    (electrode,) = found.electrodes
    jumps = np.abs(np.diff(electrode.composite_mv)) > 2
    assert found.time_ms[1:][jumps].tolist()[-6:] == [50, 52, 70, 72, 105, 107]
    assert np.abs(np.diff(electrode.composite.signal.values)).max() < 2


def test_a_beat_in_the_refractory_period_does_not_capture():
    found = simulate(tiny(beats=2, cycle_length_ms=100))
    assert [wave.captured for wave in found.waves] == [True, False]
    assert found.activation_map.beat == 0


def test_divergence_is_an_error():
    with pytest.raises(DivergenceError, match=r"at 50\.1 ms"):
        simulate(tiny(stimulus=Stimulus(amplitude_ua_per_cm2=1e5)))


def test_progress_rises_from_nothing_to_all():
    fractions = []
    simulate(TINY, fractions.append)
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)


def test_a_cancel_ends_the_run_and_its_threads():
    def cancel(fraction):
        if fraction > 0:
            raise CancelledError

    before = set(threading.enumerate())
    with pytest.raises(CancelledError):
        simulate(replace(SMALL, beats=1000, output_interval_ms=10), cancel, threads=2)
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()
