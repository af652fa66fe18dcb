"""Measuring every action potential of a trace."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from compute.cardiac.measurement import baseline, high_pass
from compute.cardiac.measurement.beats import (
    TAIL_LEVELS_PERCENT,
    Defects,
    Fiducials,
    apd90_noise_ms,
    report_beats,
)
from compute.cardiac.measurement.detection import (
    Candidate,
    are_upright,
    find_beats,
    upstroke_advantage,
)
from compute.cardiac.measurement.morphology import classify
from compute.cardiac.measurement.records import (
    STANDARD_LEVELS_PERCENT,
    BaselineRule,
    Measurement,
    MeasureSettings,
    Polarity,
    Reference,
)
from compute.cardiac.measurement.repolarisation import follow_repolarisation, plateau_shape
from compute.cardiac.measurement.rows import batches
from compute.cardiac.measurement.smoothing import LONGEST_BEAT_MS, Traces, smooth_trace
from compute.cardiac.measurement.summary import summarise
from compute.cardiac.measurement.upstroke import Upstroke, find_upstrokes
from compute.cardiac.measurement.warnings import beat_warnings, plateau_warning, trace_warnings
from compute.errors import InputError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress
from compute.quality.clipping import BAND_WIDTHS, Clipping, find_clipping
from compute.quality.gaps import bridge_gaps
from compute.quality.hum_removal import without_hum
from compute.signal import Signal, millivolts_per
from compute.statistics import median

SHORTEST_TRACE_S, FEWEST_SAMPLES, LOWEST_RATE_HZ = 0.05, 5, 20.0
"""A mouse's beat fills this time, and a human's this many samples at this rate."""
LARGEST_VALUE = 1e15
"""No recording is larger, and squares of this do not overflow."""
LONGEST_BRIDGE_S = 0.01
"""Covers a blanked stimulus. A line this long across an upstroke moves it by under 5 ms."""
CLIPPING_PROBE_S = 10.0
"""Holds enough beats for clipped tops or diastoles to pile up."""
SMALLEST_BEAT_MV = 0.05
"""About the noise of a clinical amplifier."""
RESTING_RANGE_MV, CELL_BEAT_MV = (-110.0, -25.0), 35.0
"""A cell rests in this range and its beats are taller than this. No MAP is both."""
DIASTOLIC_QUANTILE = 0.2
"""The lowest fifth of the samples is diastole at any rate."""
SMALLEST_CELL_BEAT_MV = 12.0
"""A smaller rise of a cell's potential is below threshold."""


def measure_beats(
    signal: Signal,
    settings: MeasureSettings | None = None,
    progress: Progress = ignore_progress,
    correct: Callable[[Signal], Signal] | None = None,
) -> Measurement:
    """Find the action potentials of a trace, and measure each.

    A beat's activation is the steepest point of its upstroke. APDx is the time from then until
    the trace has fallen by x% of the amplitude, from the plateau's crest or the peak towards the
    baseline.

    Parameters
    ----------
    signal : Signal
        A MAP, or a microelectrode, patch or optical trace. A voltage is converted to mV.
        NaN marks a gap, such as a blanked stimulus.
    settings : MeasureSettings or None
        None takes the defaults.
    progress : callable
        Called with the fraction done. It may raise `CancelledError` to stop.
    correct : callable or None
        Undoes the electrode. It is applied here so that clipping is judged before it.

    Returns
    -------
    Measurement
        The beats and their summary. A trace with no beat gives an empty measurement.

    Raises
    ------
    InputError
        If the signal is sampled below 20 Hz, is shorter than 50 ms or 5 samples, is all gaps, or
        exceeds 1e15.

    Examples
    --------
    >>> import numpy as np
    >>> from compute.cardiac.measurement import measure_beats
    >>> from compute.signal import Signal
    >>> beat = np.interp(np.arange(800), [100, 104, 250, 350], [0, 20, 18, 0])
    >>> found = measure_beats(Signal(np.tile(beat, 3), 1000, "mV"))
    >>> found.summary.n_beats, round(found.summary.median_cycle_length_ms)
    (3, 800)
    """
    settings = settings or MeasureSettings()
    gaps = bridge_gaps(signal, LONGEST_BRIDGE_S)
    _check(gaps.signal)
    recorded = _in_millivolts(gaps.signal)
    trace = high_pass.undo_high_pass(recorded) if settings.undo_high_pass else recorded
    trace, hum_warnings = without_hum(correct(trace) if correct else trace)
    traces, found, polarity = _upright_beats(trace, settings)
    clipping = _clipping(recorded)
    warnings = [*gaps.warnings, *high_pass.high_pass_notices(signal, settings.undo_high_pass)]
    if polarity == "negative":
        trace, clipping = (
            replace(trace, values=traces.native),
            Clipping(clipping.low, clipping.high),
        )
        if settings.polarity == "auto":
            message = (
                "The beats point downwards, so the trace was inverted. Set polarity to overrule."
            )
            warnings.append(Notice("trace_inverted", message, "note"))
    measured = _measure(trace, traces, found, Defects(clipping, gaps.left_out), settings, progress)
    warnings += [*(hum_warnings if measured.beats else ()), *measured.warnings]
    return replace(measured, polarity=polarity, warnings=tuple(warnings))


def _measure(
    trace: Signal,
    traces: Traces,
    found: list[Candidate],
    defects: Defects,
    settings: MeasureSettings,
    progress: Progress,
) -> Measurement:
    """Measure the beats that were `found` in an upright trace."""
    earliest, upstrokes = np.array([0, *(one.end for one in found[:-1])]), []
    for batch in batches(traces, len(found)):
        progress(batch.start / len(found) / 2)
        upstrokes += find_upstrokes(traces, found[batch], earliest[batch])
    is_cell = (
        _rests_like_a_cell(trace) and median(np.array([one.height for one in found])) > CELL_BEAT_MV
    )
    has_plateau, is_spiked = plateau_shape(traces, found, upstrokes)
    reference: Reference = "peak" if is_cell or not (has_plateau or is_spiked) else "plateau"
    reference = reference if settings.reference == "auto" else settings.reference
    diastoles = baseline.true_diastoles(traces, found, upstrokes) if found else []
    rule, lines = _baselines(traces, found, upstrokes, diastoles, settings, is_cell)
    levels = sorted({*STANDARD_LEVELS_PERCENT, *TAIL_LEVELS_PERCENT, *settings.levels_percent})
    marked = _mark(traces, found, upstrokes, lines, reference, levels, progress)
    beats = report_beats(traces, marked, defects, 1e3 * trace.start_s, settings.levels_percent)
    saturated = sum({"clipped", "floor_clipped"} <= set(beat.flags) for beat in beats)
    is_triangular = reference == "peak" and not has_plateau
    form = classify(traces, marked, trace, 2 * saturated > len(beats), is_triangular)
    # A pacemaker's diastoles differ by its own doing, which is not noise.
    rests = diastoles if rule == "before_upstroke" else []
    noise_ms = apd90_noise_ms(traces, marked, rests) if marked else math.nan
    summary = summarise(beats, len(settings.levels_percent), noise_ms)
    warnings = [*trace_warnings(trace, summary, form, settings, is_cell, traces.noise)]
    corner_hz = math.nan
    warnings += beat_warnings(beats, summary, may_be_ecg=form.kind == "neither" and not is_cell)
    if form.kind != "neither":
        if not has_plateau and settings.reference != "peak" and not is_cell:
            warnings.append(plateau_warning(reference))
        # A high-pass would leave no mean like a cell's, whether or not the file states the unit.
        mean, height = float(traces.coarse.mean()), summary.median_amplitude
        if (
            not (RESTING_RANGE_MV[0] < mean < RESTING_RANGE_MV[1] and height > CELL_BEAT_MV)
            and not is_cell
        ):
            corner_hz = high_pass.estimate_corner_hz(traces, diastoles, trace)
            warnings += high_pass.coupling_notices(corner_hz)
    return Measurement(
        trace, reference, rule, "positive", tuple(beats), summary, form, tuple(warnings), corner_hz
    )


def _check(signal: Signal) -> None:
    if signal.sampling_rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"The sampling rate is {signal.sampling_rate_hz:g} Hz, and an action potential needs "
            f"at least {LOWEST_RATE_HZ:g} Hz. If the file's times are in ms, give the rate.",
            "signal/sampling_rate_hz",
        )
    shortest_s = max(SHORTEST_TRACE_S, FEWEST_SAMPLES / signal.sampling_rate_hz)
    signal.require_duration(shortest_s, "an action potential")
    if (largest := max(signal.values.max(), -signal.values.min())) > LARGEST_VALUE:
        message = f"The signal reaches {largest:g}; rescale it to within ±{LARGEST_VALUE:g}."
        raise InputError(message, "signal")


def _in_millivolts(signal: Signal) -> Signal:
    scale = millivolts_per(signal.unit)
    values = np.asarray(signal.values, dtype=np.float64)
    if scale is None:
        return replace(signal, values=values)
    return replace(signal, values=values if scale == 1 else values * scale, unit="mV")


def _clipping(recorded: Signal) -> Clipping:
    """A long trace is searched in full only if the stretches nearest its extremes are clipped."""
    values, length = recorded.values, round(CLIPPING_PROBE_S * recorded.sampling_rate_hz)
    if values.size < 4 * length:
        return find_clipping(values)
    highest, lowest = float(values.max()), float(values.min())
    band, starts = max(BAND_WIDTHS) * (highest - lowest), np.arange(0, values.size, length)
    for near in (values >= highest - band, values <= lowest + band):
        start = min(int(starts[np.add.reduceat(near, starts).argmax()]), values.size - length)
        if find_clipping(values[start : start + length]).share:
            return find_clipping(values)
    return Clipping(*np.zeros((2, values.size), dtype=bool))


def _rests_like_a_cell(trace: Signal) -> bool:
    sparse = trace.values[:: trace.values.size // 10_000 + 1]
    resting = float(np.quantile(sparse, DIASTOLIC_QUANTILE))
    return trace.unit == "mV" and RESTING_RANGE_MV[0] < resting < RESTING_RANGE_MV[1]


def _upright_beats(
    trace: Signal, settings: MeasureSettings
) -> tuple[Traces, list[Candidate], Polarity]:
    """The beats, with the trace turned so that they rise faster than they fall."""
    traces, at_cell_rest = (
        smooth_trace(trace.values, trace.sampling_rate_hz),
        _rests_like_a_cell(trace),
    )
    smallest = SMALLEST_BEAT_MV if trace.unit == "mV" else 0.0
    if settings.reference == "peak" and at_cell_rest:
        smallest = SMALLEST_CELL_BEAT_MV

    def find(upright: Traces) -> tuple[Traces, list[Candidate]]:
        least = settings.min_amplitude
        return upright, find_beats(upright, least or smallest, trust_smallest=bool(least))

    if settings.polarity == "negative":
        return *find(traces.inverted()), "negative"
    upright = find(traces)
    advantage = upstroke_advantage(*upright)
    is_tall = median(np.array([one.height for one in upright[1]])) > CELL_BEAT_MV
    if settings.polarity == "auto" and advantage < 1 and not (at_cell_rest and is_tall):
        inverted = find(traces.inverted())
        if are_upright(*inverted):
            return *inverted, "negative"
    return *upright, "positive"


def _baselines(
    traces: Traces,
    found: list[Candidate],
    upstrokes: list[Upstroke],
    diastoles: list[range | None],
    settings: MeasureSettings,
    is_cell: bool,
) -> tuple[BaselineRule, list[baseline.Baseline]]:
    rule: BaselineRule = "before_upstroke" if settings.baseline == "auto" else settings.baseline
    if not found:
        return rule, []
    lines = baseline.before_upstrokes(traces, found, upstrokes, diastoles)
    may_be_cell = settings.reference == "peak" or (is_cell and settings.reference == "auto")
    if rule == "diastolic_minimum" or (
        settings.baseline == "auto"
        and may_be_cell
        and baseline.is_pacemaker(traces, found, upstrokes, lines, is_cell)
    ):
        minima = baseline.through_minima(traces, found, upstrokes)
        return ("diastolic_minimum", minima) if minima else ("before_upstroke", lines)
    return rule, lines


def _mark(
    traces: Traces,
    found: list[Candidate],
    upstrokes: list[Upstroke],
    lines: list[baseline.Baseline],
    reference: Reference,
    levels_percent: list[float],
    progress: Progress,
) -> list[Fiducials]:
    nexts = [*(one.foot + 1 for one in upstrokes[1:]), traces.size]
    longest = traces.steps(LONGEST_BEAT_MS)
    stops = [min(stop, one.end + longest) for one, stop in zip(found, nexts, strict=False)]
    beats, falls = list(zip(found, upstrokes, lines, stops, strict=True)), []
    for batch in batches(traces, len(beats)):
        progress((1 + batch.start / len(beats)) / 2)
        falls += follow_repolarisation(traces, beats[batch], reference == "peak", levels_percent)
    return [
        Fiducials(beat, upstroke, line, fall, found[index - 1].end if index else 0, stop)
        for index, ((beat, upstroke, line, stop), fall) in enumerate(zip(beats, falls, strict=True))
        if fall
    ]
