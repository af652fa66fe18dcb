"""electrode/filter: a trace through an electrode, or corrected for one."""

from dataclasses import replace
from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.electrode import ElectrodeFilterRequest, ElectrodeFilterResult
from api_schemas.electrode.circuit import CircuitParameters
from compute.electrode import Electrode, Wiring, apply_electrode, correct_electrode, wired_transfer
from compute.errors import InputError
from compute.notices import Notice
from compute.quality.gaps import bridge_gaps
from compute.signal import Signal
from service.analyses.channels import is_voltage
from service.analyses.context import Context
from service.analyses.conversions import inline_signal, to_trace
from service.analyses.declaration import Analysis, Uploads
from service.analyses.electrode.circuits import (
    CITATION,
    describe_electrode,
    example_beats,
    resolve_circuit,
    resolve_electrode,
    warn_if_coupling_assumed,
)
from service.analyses.electrode.plots import plot_filter
from service.analyses.reporting import Table, finding

_MOST_SAMPLES = 4_000_000  # The result holds every one of them.
_TRACE_POINTS = 4000
_LONGEST_BRIDGE_S = 0.002  # About as long as an upstroke.
_BEAT_HZ = 2.0
_MOST_DRIFT_GAIN = 3.0
"""Over the gain of a beat. Without a ring, the paper's electrodes give under 1.1."""


def run(request: ElectrodeFilterRequest, context: Context) -> ElectrodeFilterResult:
    electrode = resolve_electrode(request.electrode, context)
    ring = resolve_circuit(request.ring, context, "ring") if request.ring else None
    wiring = Wiring(ring, request.bootstrap_gain or 0, request.ring_model == "exact")
    signal = context.signal(request.signal, prefer=[is_voltage])
    _require_filterable(signal)
    gaps = bridge_gaps(signal, _LONGEST_BRIDGE_S)
    context.warn(gaps.warnings)
    if gaps.left_out.any():
        message = (
            "The filter ran over a straight line across each long gap: do not use the values "
            "within left_out_s, and doubt those just after."
        )
        context.warn([Notice("gaps_left_out", message, "caution")])
    signal, rate_hz = gaps.signal, signal.sampling_rate_hz
    if request.direction == "apply":
        filtered = apply_electrode(signal.values, rate_hz, electrode, wiring)
    else:
        filtered = correct_electrode(signal.values, rate_hz, electrode, context.progress, wiring)
        warn_if_coupling_assumed(request.electrode, context)
        context.warn(_drift_warnings(electrode, wiring))
        if signal.high_pass_hz:
            message = (
                f"The file states a {signal.high_pass_hz:g} Hz high-pass filter in the amplifier. "
                "Only the electrode was corrected for."
            )
            context.warn([Notice("amplifier_filter_remains", message, "note")])
    alone = None
    if ring or request.bootstrap_gain:
        source = signal.values if request.direction == "apply" else filtered
        alone = replace(signal, values=apply_electrode(source, rate_hz, electrode))
    given_range = float(np.ptp(signal.values))
    return ElectrodeFilterResult(
        values=filtered.tolist(),
        sampling_rate_hz=rate_hz,
        channel=signal.name,
        unit=signal.unit,
        start_s=signal.start_s,
        direction=request.direction,
        electrode=describe_electrode(electrode),
        dc_gain=float(wired_transfer(electrode, wiring, np.zeros(1))[0].real),
        peak_to_peak_ratio=float(np.ptp(filtered)) / given_range if given_range else None,
        input_trace=to_trace(signal, _TRACE_POINTS),
        left_out_s=gaps.left_out_s.tolist(),
        ring=CircuitParameters.model_validate(ring) if ring else None,
        bootstrap_gain=request.bootstrap_gain,
        alone_trace=to_trace(alone, _TRACE_POINTS) if alone else None,
    )


def _drift_warnings(electrode: Electrode, wiring: Wiring) -> list[Notice]:
    slow, beat = np.abs(wired_transfer(electrode, wiring, np.array([0, _BEAT_HZ])))
    if beat <= _MOST_DRIFT_GAIN * slow:
        return []
    message = (
        f"Little passes at 0 Hz, so the correction amplifies an offset or drift {beat / slow:.3g} "
        f"times more than a wave of {_BEAT_HZ:g} Hz. Check the baseline."
    )
    return [Notice("correction_amplifies_drift", message, "caution")]


def _require_filterable(signal: Signal) -> None:
    if signal.values.size > _MOST_SAMPLES:
        raise InputError(
            f"The signal has {signal.values.size} samples, and a result holds {_MOST_SAMPLES}. "
            f"Choose up to {_MOST_SAMPLES / signal.sampling_rate_hz:g} s with start_s and end_s.",
            "signal",
        )


def findings(result: ElectrodeFilterResult) -> list[Finding]:
    return [
        finding(result, "direction", "Direction"),
        finding(result, "dc_gain", "Gain of the electrode at 0 Hz"),
        finding(result, "peak_to_peak_ratio", "Peak-to-peak, after over before"),
    ]


def _trace_table(result: ElectrodeFilterResult) -> Table:
    time_s = result.start_s + np.arange(len(result.values)) / result.sampling_rate_hz
    values: list[float | None] = list(result.values)
    for span_s in result.left_out_s:
        start, stop = (
            round((end_s - result.start_s) * result.sampling_rate_hz) for end_s in span_s
        )
        values[start:stop] = [None] * (stop - start)
    return {"time_s": time_s.tolist(), "values": values}


def example() -> dict[str, Any]:
    return {
        "signal": inline_signal(example_beats(200, 500).round(2), 500),
        "electrode": {"preset": "agcl_on_tissue"},
        "direction": "apply",
    }


FILTER = Analysis(
    name="electrode/filter",
    title="Signal through an electrode, or corrected for it",
    method=(
        "Apply multiplies the spectrum of the trace, padded with its end values, by the "
        "electrode's transfer function H = η Z / ((η + 1) Z - Rs). A ring multiplies H by "
        "Z_ring / (Z_tip + Z_ring), and feedback gives H / (1 - β H). Correct is the exact inverse "
        "of that, ends included, found by iteration. The corrected amplitude is inversely "
        "proportional to about η / (1 + η), which an impedance sweep does not measure."
    ),
    citation=CITATION,
    request=ElectrodeFilterRequest,
    result=ElectrodeFilterResult,
    run=run,
    findings=findings,
    plot=plot_filter,
    tables={"trace": _trace_table},
    example=example,
    uploads=Uploads("channels", ("signal",)),
)
