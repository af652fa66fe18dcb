"""MAP simulation: the paper's findings.

The published experiment is run for one beat, then with a smaller step, at half the spacing, with
Beeler-Reuter cells, and under a pressure ramp. A MAP's amplitude is the rise of the junction
potential from rest to 60 ms after the stimulus, when the whole slab is on its plateau. The leak is
one cell thick, so half the spacing also halves it, unless its conductance is doubled. "Settled"
runs wait 350 ms for the stimulus, so that any wave from the pressure has passed. For APD, each
recorded signal is measured as `map/measure` does, without and with correction for the electrode,
and compared with the cells 2 mm below. R is the ring of E. This benchmark takes a few minutes.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.harness import Row
from compute.cardiac.bidomain import Experiment, PressureRamp, simulate
from compute.cardiac.bidomain.recording import activation_error_ms, record
from compute.cardiac.measurement import MeasureSettings, measure_beats
from compute.electrode import correct_electrode
from compute.signal import Signal

PUBLISHED = Experiment()
PLATEAU_MS = 60
SETTLED = replace(PUBLISHED, settle_ms=350, cycle_length_ms=280)
HALVED = replace(SETTLED, dx_mm=0.125, dt_ms=0.05)
VARIANTS = {
    "Beeler-Reuter": replace(PUBLISHED, cell_model="beeler_reuter"),
    "Settled": SETTLED,
    "Settled, half the step": replace(SETTLED, dt_ms=0.05),
    "Settled, half the step and spacing": HALVED,
    "The same, with the leak doubled": replace(HALVED, press_conductance_s_per_m2=20),
}


def listed(values, digits=2):
    return ", ".join(f"{value:.{digits}f}" for value in values)


def rest_and_amplitude(simulation, electrode, beat=0):
    stimulus_ms = simulation.waves[beat].stimulus_ms
    times_ms = [stimulus_ms - 1, stimulus_ms + PLATEAU_MS]
    rest, plateau = np.interp(times_ms, simulation.time_ms, electrode.traces.junction_mv)
    return rest, plateau - rest


def amplitudes(simulation):
    return [rest_and_amplitude(simulation, each)[1] for each in simulation.electrodes[1:]]


def overview(what, simulation):
    velocity = simulation.waves[0].conduction_velocity_m_per_s
    true_ms = simulation.electrodes[0].truth.summary.median_apd90_ms
    figures = f"{listed(amplitudes(simulation))} mV; {velocity:.3f} m/s; {true_ms:.1f} ms"
    warned = "".join(f"; `{each.code}`" for each in simulation.warnings if "wave" in each.code)
    return Row(f"{what}: amplitude of B to E; conduction; true APD90", figures + warned)


def finding_rows(simulation, ring):
    a, b, _, _, e = simulation.electrodes
    forms = [each.composite.form.kind for each in simulation.electrodes]
    is_as_published = forms[0] != "map" and set(forms[1:]) == {"map"}
    yield Row("Form of A to E", ", ".join(forms), "B to E are MAPs, A is not", is_as_published)
    size_b, size_c, size_d, size_e = sizes = amplitudes(simulation)
    yield Row("Compression alone, C over B", f"{size_c / size_b:.2f}", "above 1", size_c > size_b)
    yield Row("The junction alone, D over B", f"{size_d / size_b:.2f}", "above 1", size_d > size_b)
    yield Row("Both, E over B", f"{size_e / size_b:.2f}", "the largest", size_e == max(sizes))
    yield Row("Amplitude of E", f"{size_e:.1f} mV", "above 10 mV", size_e > 10)
    rests = [each.resting_intracellular_mv for each in (a, b, e)]
    yield Row(
        "Resting Vi at A, B, E",
        f"{listed(rests, 0)} mV",
        "A < E < B",
        rests[0] < rests[2] < rests[1],
    )
    beat = simulation.time_ms >= PUBLISHED.settle_ms
    parts = np.column_stack([a.composite_mv, e.composite_mv, np.ones(beat.size)])[beat]
    weights, (residual,), *_ = np.linalg.lstsq(parts, ring.composite_mv[beat])
    explained = 1 - residual / beat.sum() / ring.composite_mv[beat].var()
    mixture = f"{weights[0]:.2f} A + {weights[1]:.2f} E, R² {explained:.3f}"
    yield Row("R as a mixture", mixture, "both weights positive", min(weights[:2]) > 0)
    kept = e.recorded.summary.median_amplitude / e.composite.summary.median_amplitude
    yield Row(
        "Share of E's amplitude that platinum passes",
        f"{kept:.2f}",
        "about η, 0.2",
        0.15 < kept < 0.25,
    )


def ramp_rows():
    simulation = simulate(replace(PUBLISHED, beats=4, pressure_ramp=PressureRamp()))
    e = simulation.electrodes[-1]
    rests, sizes = np.transpose([rest_and_amplitude(simulation, e, beat) for beat in range(4)])
    ratios = listed([wave.pressure_ratio for wave in simulation.waves], 1)
    yield Row(
        f"Amplitude of E at ratios {ratios}",
        f"{listed(sizes)} mV",
        "grows",
        (np.diff(sizes) > 0).all(),
    )
    share = (rests[0] - rests[-1]) / (sizes[-1] - sizes[0])
    yield Row("Share of that growth from a lower rest", f"{share:.0%}", "most", share > 0.5)


def corrected(electrode, signal):
    return replace(
        signal, values=correct_electrode(signal.values, signal.sampling_rate_hz, electrode)
    )


def recovery_row(what, electrode):
    """The first 25 ms, which hold the pressure's onset, are left out."""
    signal = Signal(electrode.recorded_mv[50:], 2000, "mV", start_s=0.025)
    settings, truth = MeasureSettings(reference="plateau"), electrode.truth.summary
    raw = measure_beats(signal, settings)
    found = measure_beats(signal, settings, correct=partial(corrected, electrode.disc.electrode))
    what = f"{what}: error in APD90 uncorrected; corrected APD50, APD90 and upstroke time"
    if not found.beats or not raw.beats:
        return Row(what, "no beat found")
    errors = (
        found.summary.median_apd50_ms - truth.median_apd50_ms,
        found.summary.median_apd90_ms - truth.median_apd90_ms,
        activation_error_ms(found, electrode.truth),
    )
    shown = ", ".join(f"{error:+.1f}" for error in errors)
    uncorrected = raw.summary.median_apd90_ms - truth.median_apd90_ms
    return Row(what, f"{uncorrected:+.1f} ms; {shown} ms ({found.form.kind})")


def run():
    simulation = simulate(PUBLISHED)
    e = simulation.electrodes[-1]
    ring = record(PUBLISHED, replace(e.disc, name="R", ring_weight=1), simulation.time_ms, e.traces)
    yield from finding_rows(simulation, ring)
    yield from ramp_rows()
    yield overview("Published", simulation)
    onset = simulate(replace(HALVED, settle_ms=PUBLISHED.settle_ms, cycle_length_ms=5))
    escapes = any(warning.code == "wave_escaped" for warning in onset.warnings)
    yield Row("At half the spacing, the pressure's onset starts a wave", "yes" if escapes else "no")
    for what, experiment in VARIANTS.items():
        yield overview(what, simulate(experiment))
    for electrode in (*simulation.electrodes, ring):
        yield recovery_row(electrode.disc.name, electrode)
