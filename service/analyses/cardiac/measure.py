"""map/measure: the action potentials of one channel, beat by beat."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from api_schemas.cardiac.measure import (
    MapBeat,
    MapMeasureRequest,
    MapMeasureResult,
    MapSummary,
    MapTrace,
)
from api_schemas.common import Finding
from api_schemas.recordings import ChannelInfo
from compute.cardiac.measurement import Measurement, MeasureSettings, measure_beats, measure_sweeps
from compute.electrode import correct_electrode
from compute.signal import Signal, outline
from service.analyses.cardiac.measure_plot import plot_beats
from service.analyses.channels import is_voltage
from service.analyses.context import Context
from service.analyses.conversions import inline_signal, to_dataclass
from service.analyses.declaration import Analysis, Uploads
from service.analyses.electrode.circuits import (
    CITATION,
    describe_electrode,
    resolve_electrode,
    warn_if_coupling_assumed,
)
from service.analyses.reporting import Table, finding, from_columns, from_records

_TRACE_POINTS = 6000
_EXCERPT_POINTS = 1500
_TOPS = {"plateau": "the crest of the plateau, after any initial spike", "peak": "the peak"}
_BASELINES = {
    "before_upstroke": "the diastolic baseline before the upstroke",
    "diastolic_minimum": "the maximum diastolic potential",
}


def run(request: MapMeasureRequest, context: Context) -> MapMeasureResult:
    prefer = (_is_recorded, is_voltage)
    if request.all_sweeps:
        signals = context.sweeps(request.signal, prefer=prefer)
    else:
        signals = [context.signal(request.signal, prefer=prefer)]
    if request.high_pass_hz is not None:
        signals = [replace(one, high_pass_hz=request.high_pass_hz or None) for one in signals]
    signal = signals[0]
    electrode = resolve_electrode(request.electrode, context) if request.electrode else None
    if request.electrode:
        warn_if_coupling_assumed(request.electrode, context)

    reached = 0.0

    def progress(done: float) -> None:
        """Correcting one trace for the electrode takes about as long as measuring it."""
        nonlocal reached
        reached = (1 + done) / 2 if electrode and len(signals) == 1 else done
        context.progress(reached)

    def correct(trace: Signal) -> Signal:
        assert electrode is not None

        def report(done: float) -> None:
            context.progress(done / 2 if len(signals) == 1 else reached)

        values = correct_electrode(trace.values, trace.sampling_rate_hz, electrode, report)
        return replace(trace, values=values)

    settings = to_dataclass(MeasureSettings, request, levels_percent=tuple(request.levels_percent))
    if len(signals) > 1:
        found, each = measure_sweeps(signals, settings, progress, correct if electrode else None)
    else:
        found = measure_beats(signal, settings, progress, correct if electrode else None)
        each = [found] if request.all_sweeps else []
    context.warn(found.warnings)
    decided = {"reference": found.reference, "baseline": found.baseline, "polarity": found.polarity}
    context.choices |= {**decided, "high_pass_hz": signal.high_pass_hz}
    return MapMeasureResult.model_validate(
        {
            **decided,
            "summary": found.summary,
            "form": found.form,
            "convention": (
                f"Amplitude runs from {_BASELINES[found.baseline]} to {_TOPS[found.reference]}. "
                "APDx runs from the steepest upstroke until x% of that amplitude is lost."
            ),
            "levels_percent": request.levels_percent,
            "unit": found.signal.unit,
            "channel": signal.name,
            "sampling_rate_hz": signal.sampling_rate_hz,
            "high_pass_hz": signal.high_pass_hz,
            "high_pass_undone": request.undo_high_pass,
            "electrode": describe_electrode(electrode) if electrode else None,
            "beats": found.beats,
            "trace": _thinned(found.signal, 0, found.signal.values.size, _TRACE_POINTS),
            "excerpt": _excerpt(found),
            "estimated_high_pass_hz": found.estimated_high_pass_hz,
            "sweeps": [
                {"sweep": one.signal.sweep or 0, "form": one.form, "summary": one.summary}
                for one in each
            ],
        }
    )


def _is_recorded(channel: ChannelInfo) -> bool:
    """As opposed to a channel that carries the stimulus."""
    return not re.search(r"stim|pac(e|ing)|trig|marker|command|ttl", channel.name, re.I)


def _thinned(signal: Signal, start: int, stop: int, most_points: int) -> MapTrace:
    positions, values = outline(signal.values[start:stop], most_points)
    time_ms = 1e3 * signal.times_s(start + positions)
    return MapTrace(time_ms=time_ms.round(4).tolist(), values=values.tolist())


def _excerpt(found: Measurement) -> MapTrace:
    signal = found.signal
    per_ms = signal.sampling_rate_hz / 1e3
    shown = [beat for beat in found.beats if beat.sweep == found.beats[0].sweep]
    whole = [beat for beat in shown if math.isfinite(beat.apd90_ms)]
    first_ms, length_ms = 0.0, 1000.0
    if found.beats:
        beat = (
            sorted(whole, key=lambda one: one.apd90_ms)[len(whole) // 2]
            if whole
            else found.beats[0]
        )
        apd_ms = max(beat.apd90_ms, 20) if whole else 400
        first_ms, length_ms = beat.activation_ms - 1e3 * signal.start_s - 0.3 * apd_ms, 1.7 * apd_ms
    start, stop = math.floor(first_ms * per_ms), math.ceil((first_ms + length_ms) * per_ms)
    return _thinned(signal, max(0, start), stop + 1, _EXCERPT_POINTS)


def findings(result: MapMeasureResult) -> list[Finding]:
    summary = result.summary
    found = [
        finding(summary, "n_beats", "Beats"),
        Finding(name="form", label="Form of the trace", text=result.form.kind),
        finding(result, "reference", "Amplitude measured to"),
        finding(summary, "median_apd30_ms", "Median APD30", "ms"),
        finding(summary, "median_apd50_ms", "Median APD50", "ms"),
        finding(summary, "median_apd90_ms", "Median APD90", "ms"),
        finding(summary, "median_cycle_length_ms", "Median cycle length", "ms"),
        finding(summary, "median_amplitude", "Median amplitude", result.unit),
        finding(summary, "median_triangulation_ms", "Median triangulation", "ms"),
        finding(summary, "short_term_variability_ms", "Short-term variability of APD90", "ms"),
    ]
    if summary.alternans:
        verdict = "present" if summary.alternans.present else "absent"
        found.append(Finding(name="alternans", label="Alternans", text=verdict))
    if summary.early_afterdepolarisations is not None and result.form.kind != "neither":
        label = "Beats with early afterdepolarisations"
        found.append(finding(summary, "early_afterdepolarisations", label))
    if summary.protocol:
        found.append(finding(summary, "protocol", "Rhythm or pacing protocol"))
    if summary.restitution:
        slope = finding(summary.restitution, "max_slope", "Steepest restitution")
        found.append(slope.model_copy(update={"name": "restitution_slope"}))
    if result.estimated_high_pass_hz:
        found.append(finding(result, "estimated_high_pass_hz", "Undeclared high-pass", "Hz"))
    return found


def _sweeps_table(result: MapMeasureResult) -> Table:
    summaries = [one.summary for one in result.sweeps]
    return {
        "sweep": [one.sweep for one in result.sweeps],
        "form": [one.form.kind for one in result.sweeps],
        **from_records(MapSummary, summaries, "median_apd_ms", "alternans", "restitution"),
    }


def _beats_table(result: MapMeasureResult) -> Table:
    """With a column for each further level, such as apd80_ms."""
    table = dict(from_records(MapBeat, result.beats, "apd_ms"))
    for index, level in enumerate(result.levels_percent):
        name = f"apd{level:g}_ms".replace(".", "_")
        table[name] = [beat.apd_ms[index] for beat in result.beats]
    return table


def example() -> dict[str, Any]:
    """Two beats of a made-up MAP with a spike, 600 ms apart."""
    since_ms = np.arange(0, 1200, 2) % 600 - 100.0
    rise, fall = 1 + np.tanh(since_ms / 2), 1 - np.tanh((since_ms - 240) / 35)
    plateau = 14 - since_ms / 100 + 10 * np.exp(-np.abs(since_ms) / 5)
    values = (rise * fall / 4 * plateau).round(2) + 0.0
    return {"signal": inline_signal(values, 500)}


MEASURE = Analysis(
    name="map/measure",
    title="Action potential durations",
    method=(
        "Finds each beat of a monophasic action potential (MAP), or of a microelectrode, patch "
        "or optical trace, after correcting for the electrode if one is given. Amplitude runs "
        "from the diastolic baseline, interpolated between beats, to the crest of the plateau "
        "or to the peak. APDx runs from the steepest upstroke until x% of the amplitude is "
        "lost. The beats are summarised by their medians, variability, alternans and "
        "restitution, and their shape is classed as a MAP, an intermediate form or neither."
    ),
    citation=CITATION,
    request=MapMeasureRequest,
    result=MapMeasureResult,
    run=run,
    findings=findings,
    plot=plot_beats,
    tables={
        "beats": _beats_table,
        "sweeps": _sweeps_table,
        "trace": lambda result: from_columns(result.trace, "time_ms", "values"),
    },
    example=example,
    uploads=Uploads("channels", ("signal",)),
)
