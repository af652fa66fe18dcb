"""electrode/filter: a trace through an electrode, or corrected for one."""

from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.electrode import ElectrodeFilterRequest, ElectrodeFilterResult
from compute.electrode import apply_electrode, correct_electrode, dc_gain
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
    resolve_electrode,
)
from service.analyses.electrode.plots import plot_filter
from service.analyses.reporting import Table, finding

_MOST_SAMPLES = 4_000_000  # The result holds every one of them.
_TRACE_POINTS = 4000
_LONGEST_BRIDGE_S = 0.002  # About as long as an upstroke.


def run(request: ElectrodeFilterRequest, context: Context) -> ElectrodeFilterResult:
    electrode = resolve_electrode(request.electrode, context)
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
        filtered = apply_electrode(signal.values, rate_hz, electrode)
    else:
        filtered = correct_electrode(signal.values, rate_hz, electrode, context.progress)
        if signal.high_pass_hz:
            message = (
                f"The file states a {signal.high_pass_hz:g} Hz high-pass filter in the amplifier. "
                "Only the electrode was corrected for."
            )
            context.warn([Notice("amplifier_filter_remains", message, "note")])
    given_range = float(np.ptp(signal.values))
    return ElectrodeFilterResult(
        values=filtered.tolist(),
        sampling_rate_hz=rate_hz,
        channel=signal.name,
        unit=signal.unit,
        start_s=signal.start_s,
        direction=request.direction,
        electrode=describe_electrode(electrode),
        dc_gain=dc_gain(electrode),
        peak_to_peak_ratio=float(np.ptp(filtered)) / given_range if given_range else None,
        input_trace=to_trace(signal, _TRACE_POINTS),
        left_out_s=gaps.left_out_s.tolist(),
    )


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
        "electrode's transfer function H = η Z / ((η + 1) Z - Rs). Correct is the exact inverse "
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
