"""From fiducial points to measured beats, in milliseconds and with their flags."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import BoolArray, running_mean
from compute.cardiac.measurement.baseline import LONGEST_WINDOW_MS, Baseline
from compute.cardiac.measurement.detection import CUT_UPSTROKE_MS, Candidate
from compute.cardiac.measurement.records import Beat
from compute.cardiac.measurement.repolarisation import Repolarisation
from compute.cardiac.measurement.smoothing import Traces, spread_out
from compute.cardiac.measurement.upstroke import Upstroke
from compute.quality.clipping import Clipping
from compute.statistics import median, robust_sd

AFTERDEPOLARISATION, AFTERDEPOLARISATION_SD = 0.1, 4.0
"""A rise during repolarisation counts from this share of the amplitude, and this many noise SDs."""
RAISED_TAKE_OFF = 0.3
"""Of the amplitude: a beat that starts higher fires from tissue that is still partly refractory."""
TAIL_LEVELS_PERCENT = (85.0, 95.0)
"""The time between these gives the slope at APD90, which turns noise into an error of time."""
ABRUPT_FLOOR = 4.0
"""A tail that meets the lower limit within this many times its 85 to 90% time was cut by 2% or
more. One that takes longer has only settled on a noiseless baseline."""


@dataclass(frozen=True)
class Fiducials:
    """Everything that was marked on one beat, in steps of the working grid."""

    candidate: Candidate
    upstroke: Upstroke
    baseline: Baseline
    repolarisation: Repolarisation
    earliest: int
    """Where the beat before has mostly repolarised."""
    stop: int
    """Where the next beat starts, or the trace ends."""


@dataclass(frozen=True)
class Defects:
    """The native samples that cannot be trusted, with the beats pointing upwards."""

    clipping: Clipping
    missing: BoolArray


def report_beats(
    traces: Traces,
    marked: list[Fiducials],
    defects: Defects,
    start_ms: float,
    levels_percent: tuple[float, ...],
) -> list[Beat]:
    """Put the beats on the recording's clock. No figure is given that rests on a long gap."""
    step_ms, stride = traces.step_ms, traces.stride
    start_ms += traces.to_native(0) * step_ms / stride
    is_clipped, has_gaps = defects.clipping.either.any(), defects.missing.any()
    beats: list[Beat] = []
    for index, one in enumerate(marked):
        upstroke, line, fall = one.upstroke, one.baseline, one.repolarisation
        activation_ms = start_ms + upstroke.activation * step_ms
        apd_ms = {
            level: (at - upstroke.activation) * step_ms for level, at in fall.crossings.items()
        }
        cycle_ms = activation_ms - beats[-1].activation_ms if beats else math.nan
        flags = _flags(traces, one, [apd_ms[level] for level in (90, *levels_percent)])
        if is_clipped:
            flags = _clipping_flags(traces, one, defects.clipping) + flags
        if has_gaps:
            end = fall.crossings[max(90, *levels_percent)]
            stop = math.ceil(end) + 1 if math.isfinite(end) else one.stop
            start = int(upstroke.activation) * stride
            if defects.missing[start : stop * stride].any():
                flags, apd_ms = (*flags, "gap"), dict.fromkeys(apd_ms, math.nan)
            since = defects.missing[int(marked[index - 1].upstroke.activation) * stride : start + 1]
            if since[-1:].any() or np.count_nonzero(since) > traces.beat_width * stride / 2:
                cycle_ms = math.nan  # The gap may hide a beat.
        beats.append(
            Beat(
                index=index,
                activation_ms=activation_ms,
                cycle_length_ms=cycle_ms,
                diastolic_interval_ms=cycle_ms - beats[-1].apd90_ms if beats else math.nan,
                activation_level=upstroke.level,
                baseline=line.under(upstroke.activation),
                baseline_drift_per_ms=line.slope / step_ms,
                crest_ms=start_ms + fall.top_at * step_ms,
                amplitude=fall.amplitude,
                spike_height=fall.spike_height,
                undershoot=fall.undershoot,
                notch_depth=fall.notch_depth,
                upstroke_per_ms=upstroke.slope / step_ms,
                apd30_ms=apd_ms[30],
                apd50_ms=apd_ms[50],
                apd90_ms=apd_ms[90],
                apd_ms=tuple(apd_ms[level] for level in levels_percent),
                triangulation_ms=apd_ms[90] - apd_ms[30],
                flags=flags,
            )
        )
    return beats


def apd90_noise_ms(traces: Traces, marked: list[Fiducials], diastoles: list[range | None]) -> float:
    """The SD that noise alone gives APD90: the noise of the smoothed trace over its slope there.

    The noise is how much true diastoles differ from each other, so hum and slow noise count too.
    """
    sample = spread_out(marked)
    falls = [one.repolarisation for one in sample]
    smoothing = int(median(np.array([fall.smoothing for fall in falls]))) | 1
    noise = traces.noise / smoothing**0.5
    rests = spread_out([rest for rest in diastoles[1:-1] if rest])
    if len(rests) > 2:
        length = min(
            2 * traces.steps(LONGEST_WINDOW_MS),
            int(median(np.array([len(one) for one in rests], float))),
        )
        rows = np.array(
            [
                running_mean(traces.despiked[one.stop - length : one.stop], smoothing)
                for one in rests
                if len(one) >= length
            ]
        )
        rows -= rows.mean(axis=1, keepdims=True)
        noise = max(noise, robust_sd(np.diff(rows, axis=0).ravel()) / 2**0.5)
    early, late = TAIL_LEVELS_PERCENT
    steps = np.array([[fall.crossings[level] for level in (early, 90, late)] for fall in falls])
    per_percent = np.fmax(
        median(steps[:, 2] - steps[:, 0]) / (late - early),
        median(steps[:, 1] - steps[:, 0]) / (90 - early),
    )
    amplitude = median(np.array([fall.amplitude for fall in falls]))
    return float(100 * noise / amplitude * per_percent * traces.step_ms)


def _flags(traces: Traces, beat: Fiducials, apds_ms: list[float]) -> tuple[str, ...]:
    upstroke, fall = beat.upstroke, beat.repolarisation
    unfinished = math.isnan(sum(apds_ms))
    # The median hides the first samples, which matter if the upstroke is among them.
    before = traces.despiked if upstroke.foot > traces.steps(CUT_UPSTROKE_MS) else traces.coarse
    take_off = float(before[min(beat.earliest, upstroke.foot) : upstroke.foot + 1].min())
    raised = take_off - beat.baseline.under(upstroke.foot) > RAISED_TAKE_OFF * fall.amplitude
    at_start = upstroke.activation < traces.steps(CUT_UPSTROKE_MS)
    least_rebound = max(AFTERDEPOLARISATION * fall.amplitude, AFTERDEPOLARISATION_SD * traces.noise)
    found = {
        "cut_off": unfinished and beat.stop == traces.size,
        "interrupted": unfinished and beat.stop < traces.size,
        "upstroke_cut": at_start and (raised or upstroke.activation < 1),
        "raised_take_off": raised and not at_start,
        "baseline_uncertain": not beat.baseline.certain,
        "afterdepolarisation": fall.rebound > least_rebound,
    }
    return tuple(flag for flag, applies in found.items() if applies)


def _clipping_flags(traces: Traces, beat: Fiducials, clipping: Clipping) -> tuple[str, ...]:
    stride, fall = traces.stride, beat.repolarisation
    top = max(0, round(traces.to_native(fall.top_at)))
    at_top = clipping.high[max(0, top - stride) : top + 3 * stride].any()
    in_beat = clipping.high[
        max(0, int(beat.upstroke.activation)) * stride : beat.candidate.end * stride
    ]
    flags = ("clipped",) if at_top else ("spike_clipped",) if in_beat.any() else ()
    early, end = fall.crossings[TAIL_LEVELS_PERCENT[0]], fall.crossings[90]
    if math.isfinite(end):
        stop = min(beat.stop, math.ceil(end + ABRUPT_FLOOR * (end - early)) + 1)
        if clipping.low[int(end) * stride : stop * stride].any():
            return (*flags, "floor_clipped")
    return flags
