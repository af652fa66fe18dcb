"""Measuring every action potential of a trace."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from compute.cardiac.measurement import baseline
from compute.cardiac.measurement.beats import Outlines, clipped_samples, measure_each
from compute.cardiac.measurement.cut_out import is_cut_out, with_clear_ends
from compute.cardiac.measurement.detection import falls_faster_than_it_rises, find_humps
from compute.cardiac.measurement.doubts import CELL_BEAT_MV, RESTING_RANGE_MV, beat_doubts
from compute.cardiac.measurement.form import classify
from compute.cardiac.measurement.high_pass import high_pass_notices, undo_high_pass
from compute.cardiac.measurement.humps import Hump, foot_of
from compute.cardiac.measurement.records import (
    BaselineRule,
    Measurement,
    MeasureSettings,
    Polarity,
    Reference,
)
from compute.cardiac.measurement.summary import summarise
from compute.cardiac.measurement.views import Views, make_views
from compute.errors import InputError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress
from compute.quality.hum_removal import without_hum
from compute.signal import Signal, millivolts_per
from compute.statistics import median

SHORTEST_TRACE_S = 0.05
LOWEST_RATE_HZ = 20.0
FEWEST_SAMPLES = 5
LARGEST_VALUE = 1e15
SMALLEST_BEAT_MV = 0.05
SMALLEST_CELL_BEAT_MV = 12.0  # In the smoothed outline, which lowers a brief beat.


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
        If the signal is sampled below 20 Hz, is shorter than 50 ms or 5 samples, or holds values
        that are not finite or exceed 1e15.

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
    _check(signal)
    recorded = _in_millivolts(signal)
    settings = settings or MeasureSettings()
    trace = undo_high_pass(recorded) if settings.undo_high_pass else recorded
    trace = correct(trace) if correct else trace
    trace, hum_notices = without_hum(trace)
    views, humps, polarity = _upright_humps(trace, settings)
    reference = _reference_for(trace, humps) if settings.reference == "auto" else settings.reference
    settings = replace(settings, reference=reference)
    sign = 1 if polarity == "positive" else -1
    ends = [0, *(hump.end for hump in humps)]
    feet = [foot_of(views, hump, earliest) for hump, earliest in zip(humps, ends, strict=False)]
    rule, lines = _baselines(views, humps, feet, settings)
    at_limit = clipped_samples(sign * recorded.values, signal.sampling_rate_hz)
    outlines = Outlines(views, humps, feet, lines, at_limit, 1e3 * signal.start_s)
    beats = tuple(measure_each(outlines, settings, progress)) if humps else ()
    form = classify(beats, trace)
    warnings = high_pass_notices(signal, settings.undo_high_pass)
    if polarity == "negative" and settings.polarity == "auto":
        message = "The beats point downwards, so the trace was inverted. Set polarity to overrule."
        warnings.append(Notice("trace_inverted", message, "note"))
    warnings += hum_notices if beats else []
    warnings += beat_doubts(beats, form, trace, reference, views.noise)
    summary = summarise(beats, len(settings.levels_percent))
    upright = trace if sign > 0 else replace(trace, values=-trace.values)
    return Measurement(upright, reference, rule, polarity, beats, summary, form, tuple(warnings))


def _check(signal: Signal) -> None:
    if signal.sampling_rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"The sampling rate is {signal.sampling_rate_hz:g} Hz, and an action potential needs "
            f"at least {LOWEST_RATE_HZ:g} Hz. If the file's times are in ms, give the rate.",
            "signal/sampling_rate_hz",
        )
    shortest_s = max(SHORTEST_TRACE_S, FEWEST_SAMPLES / signal.sampling_rate_hz)
    signal.require_duration(shortest_s, "an action potential")
    signal.require_finite()
    if (largest := max(signal.values.max(), -signal.values.min())) > LARGEST_VALUE:
        message = f"The signal reaches {largest:g}; rescale it to within ±{LARGEST_VALUE:g}."
        raise InputError(message, "signal")


def _in_millivolts(signal: Signal) -> Signal:
    scale = millivolts_per(signal.unit)
    values = np.asarray(signal.values, dtype=np.float64)
    if scale is None:
        return replace(signal, values=values)
    return replace(signal, values=values if scale == 1 else values * scale, unit="mV")


def _upright_humps(trace: Signal, settings: MeasureSettings) -> tuple[Views, list[Hump], Polarity]:
    views = make_views(trace.values, trace.sampling_rate_hz)
    smallest = SMALLEST_BEAT_MV if trace.unit == "mV" else 0.0
    if settings.reference == "peak" and _rests_like_a_cell(trace):
        smallest = SMALLEST_CELL_BEAT_MV

    def find(upright: Views) -> tuple[Views, list[Hump]]:
        cleared = with_clear_ends(upright)
        trusted = bool(settings.min_amplitude)
        return cleared, find_humps(cleared, settings.min_amplitude or smallest, trusted)

    if settings.polarity == "negative":
        return *find(views.inverted()), "negative"
    upright, humps = find(views)
    if (
        settings.polarity == "auto"
        and not _rests_like_a_cell(trace)
        and falls_faster_than_it_rises(upright)
    ):
        inverted, others = find(views.inverted())
        several = _count_wide(views, others) > max(1, len(others) / 2)
        if (several and _typical_rise(others) > 1.2 * _typical_rise(humps)) or (
            _is_lone_beat(inverted, others) and not _count_wide(views, humps)
        ):
            return inverted, others, "negative"
    return upright, humps, "positive"


def _count_wide(views: Views, humps: list[Hump]) -> int:
    return sum(hump.width > views.steps(40) for hump in humps)


def _is_lone_beat(views: Views, humps: list[Hump]) -> bool:
    """Whether a cut-out holds one wide beat, whose upstroke spans most of its range."""
    lone = is_cut_out(views) and len(humps) == _count_wide(views, humps) == 1
    return lone and humps[0].rise > 0.7 * float(np.ptp(views.body))


def _typical_rise(humps: list[Hump]) -> float:
    return median(np.array([hump.rise for hump in humps] or [0.0]))


def _rests_like_a_cell(trace: Signal) -> bool:
    sparse = trace.values[:: trace.values.size // 10_000 + 1]
    resting = float(np.quantile(sparse, 0.2))
    return trace.unit == "mV" and RESTING_RANGE_MV[0] < resting < RESTING_RANGE_MV[1]


def _reference_for(trace: Signal, humps: list[Hump]) -> Reference:
    """The peak for a transmembrane potential, which no MAP equals in both rest and height."""
    if not humps or not _rests_like_a_cell(trace):
        return "plateau"
    return "peak" if median(np.array([hump.height for hump in humps])) > CELL_BEAT_MV else "plateau"


def _baselines(
    views: Views, humps: list[Hump], feet: list[int], settings: MeasureSettings
) -> tuple[BaselineRule, list[baseline.Baseline]]:
    rule: BaselineRule = "before_upstroke" if settings.baseline == "auto" else settings.baseline
    if not humps:
        return rule, []
    lines = baseline.before_upstrokes(views, humps, feet)
    from_peak = settings.baseline == "auto" and settings.reference == "peak"
    if rule == "diastolic_minimum" or (
        from_peak and baseline.depolarises_in_diastole(humps, lines)
    ):
        return "diastolic_minimum", baseline.through_minima(views, humps, feet)
    return rule, lines
