"""Electrode correction

Ten constructed 20 mV beats at 1 kHz go through the `agcl_on_tissue` preset, which distorts most,
with η 0.2. They are then corrected and measured as `map/measure` does; errors are against the same
measurement of the original beats. Noise is white, added after the electrode, and given as a share
of the recorded amplitude. The round trip starts and ends within a beat, and takes the worst preset.
"""

import numpy as np

from benchmarks.harness import Row, best_seconds
from compute.cardiac.measurement import MeasureSettings, measure_beats
from compute.electrode import PRESETS, Electrode, apply_electrode, correct_electrode
from compute.signal import Signal
from service.analyses.electrode.circuits import example_beats

RATE_HZ = 1000.0
TRUE = Electrode(PRESETS["agcl_on_tissue"])
BEATS = example_beats(4000, RATE_HZ)


def measured(trace):
    summary = measure_beats(Signal(trace, RATE_HZ, "mV"), MeasureSettings()).summary
    return np.array([summary.median_amplitude, summary.median_apd50_ms, summary.median_apd90_ms])


def errors(what, trace):
    truth, found = measured(BEATS), measured(trace)
    _, apd50, apd90 = found - truth
    return Row(
        what,
        f"amplitude × {found[0] / truth[0]:.2f}, APD50 {apd50:+.1f} ms, APD90 {apd90:+.1f} ms",
    )


def round_trip_error(electrode):
    trace = BEATS[52:-230]
    restored = correct_electrode(apply_electrode(trace, RATE_HZ, electrode), RATE_HZ, electrode)
    return np.abs(restored - trace).max() / np.ptp(trace)


def run():
    worst = max(round_trip_error(Electrode(circuit)) for circuit in PRESETS.values())
    yield Row(
        "Apply then correct: largest error, ends included",
        f"{worst:.0e} of the amplitude",
        "0.1%",
        bool(worst < 1e-3),
    )
    recorded = apply_electrode(BEATS, RATE_HZ, TRUE)
    yield errors("Not corrected", recorded)
    for coupling in (0.05, 0.1, 0.2, 0.4, 0.8):
        corrected = correct_electrode(recorded, RATE_HZ, Electrode(TRUE.circuit, coupling))
        yield errors(f"Corrected with η {coupling}", corrected)
    for share in (0.01, 0.05):
        noise = share * np.ptp(recorded) * np.random.default_rng(0).normal(size=recorded.size)
        corrected = correct_electrode(recorded + noise, RATE_HZ, TRUE)
        left = np.std(corrected - BEATS) / np.ptp(BEATS)
        yield errors(f"Corrected with {share:.0%} noise, of which {left:.1%} remains", corrected)
    hour = np.resize(recorded, 3_600_000)
    [seconds] = best_seconds(lambda: correct_electrode(hour, RATE_HZ, TRUE), repeats=1)
    yield Row("Time to correct an hour at 1 kHz", f"{seconds:.1f} s")
