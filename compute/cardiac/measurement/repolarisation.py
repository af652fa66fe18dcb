"""The top of one beat, and where it crosses each level on the way down.

The trace is smoothed no more than its noise calls for, and never into the next upstroke.
"""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray, running_mean
from compute.cardiac.measurement.apd import level_crossing
from compute.cardiac.measurement.baseline import Baseline
from compute.cardiac.measurement.detection import Candidate
from compute.cardiac.measurement.smoothing import (
    STIMULUS_MEDIAN_MS,
    Traces,
    deepest_dip,
    first_true,
    last_true,
    samples_to_average,
    spread_out,
)
from compute.cardiac.measurement.upstroke import REST_BAND, Upstroke
from compute.statistics import median

NOISE_LEFT = 0.005
"""Of the height, after smoothing: about 1 ms of a human APD90."""
WIDEST_SMOOTHING = 1 / 12
"""Of the beat's width. A wider mean would itself lengthen APD90 by over 1 ms."""
SPIKE_SHARE, LONGEST_SPIKE_MS = 0.25, 60.0
"""Of the beat's width, and at most: the time after the activation in which a spike can fall."""
SPIKE_FALL_RATE = 2.0
"""A spike falls over this many times faster than a straight line from plateau to baseline."""
LATEST_CREST = 0.7
"""Of the beat's width. A later top is an afterdepolarisation."""
PLATEAU_SPAN, PLATEAU_HELD = (0.2, 0.5), 0.78
"""Between these shares of its width a plateau keeps this share of its height. A straight fall
keeps 0.74, an exponential one 0.66, and a human ventricular beat about 0.9."""
SPIKED_TRIANGLE = 1.6
"""A peak this many times the height at the span's start is a spike, unless the beat is a rodent's:
an exponential fall gives 1.3."""
RODENT_BEAT_MS = 100.0
"""Mouse and rat beats are narrower than this, and larger hearts' are wider."""


@dataclass(frozen=True)
class Repolarisation:
    """Positions are steps of the working grid, and heights are above the baseline."""

    top_at: float
    crest_at: int
    amplitude: float
    spike_height: float
    undershoot: float
    notch_depth: float
    rebound: float
    """The greatest rise during repolarisation."""
    crossings: dict[float, float]
    """By per cent of repolarisation; NaN where the level is not reached."""
    smoothing: float
    """The width of the mean that they were read from."""


def plateau_shape(
    traces: Traces, beats: list[Candidate], upstrokes: list[Upstroke]
) -> tuple[bool, bool]:
    """Whether the beats have a plateau, and whether their peak is a spike that is best left out."""
    held, peaks = [], []
    for beat, upstroke in spread_out(list(zip(beats, upstrokes, strict=True))):
        start = max(0, int(upstroke.activation))
        early, late = (
            float(traces.outline[start + round(share * (beat.end - start))]) - beat.trough
            for share in PLATEAU_SPAN
        )
        if beat.falls and early > 0 and beat.end > start:
            held.append(late / early)
            peaks.append((traces.coarse[start : beat.end].max() - beat.trough) / early)
    is_wide = traces.beat_width > traces.steps(RODENT_BEAT_MS)
    has_plateau = not median(np.array(held)) < PLATEAU_HELD
    return has_plateau, is_wide and median(np.array(peaks)) > SPIKED_TRIANGLE


def follow_repolarisation(
    traces: Traces,
    beat: Candidate,
    upstroke: Upstroke,
    line: Baseline,
    stop: int,
    from_peak: bool,
    levels_percent: list[float],
) -> Repolarisation | None:
    """Follow a beat until step `stop`, to rising levels. None if it stays near its baseline."""
    start = max(0, math.ceil(upstroke.activation))
    height, width = beat.top - line.under(start), max(beat.end - start, 3)
    if height <= REST_BAND * beat.height or stop - start < 2:
        return None
    smoothing = min(samples_to_average(traces.noise, NOISE_LEFT * height), WIDEST_SMOOTHING * width)
    heights = running_mean(traces.despiked[start:stop] - line.between(start, stop), smoothing)
    crest_at = _crest(traces, heights, width, height)
    crest = float(heights[crest_at])
    if crest <= 0:
        return None
    peak_at, tip = _tip(traces, upstroke, line, start + crest_at, height, width)
    peak = float(tip[0])
    if peak <= crest:
        peak_at, peak = start + crest_at, crest
    top_at, amplitude = (peak_at, peak) if from_peak else (start + crest_at, crest)
    falling, crossings, latest = heights[crest_at:], {}, upstroke.activation
    for percent in levels_percent:
        level = amplitude * (1 - percent / 100)
        if level < crest:  # Counted from the crest, so that a notch never ends a beat.
            reached = start + crest_at + level_crossing(falling, level)
        else:
            reached = peak_at + level_crossing(np.append(tip, crest), level) / traces.stride
        crossings[percent] = latest = latest if reached < latest else reached  # NaN stays NaN.
    late = max(crest_at, round(SPIKE_SHARE * width))
    repolarising = heights[late : late + first_true(heights[late:] <= REST_BAND * crest, stop)]
    return Repolarisation(
        top_at=top_at,
        crest_at=start + crest_at,
        amplitude=amplitude,
        spike_height=peak - crest,
        undershoot=max(0.0, -float(heights[: 2 * width].min())),
        notch_depth=deepest_dip(heights[: crest_at + 1]),
        rebound=float((repolarising - np.minimum.accumulate(repolarising)).max(initial=0)),
        crossings=crossings,
        smoothing=smoothing,
    )


def _crest(traces: Traces, heights: FloatArray, width: int, height: float) -> int:
    """The highest point after any spike.

    The spike is the early part that falls much faster than the beat as a whole. Half as long again
    is allowed for its tail to die away.
    """
    window = min(round(SPIKE_SHARE * width), traces.steps(LONGEST_SPIKE_MS))
    span = max(1, window // 8)
    early = heights[: window + span + 1]
    plateau = max(float(early[-1]), height / 4)
    falling = early[:-span] - early[span:] > SPIKE_FALL_RATE * plateau * span / width
    begin = last_true(falling, -1) + 1
    if begin:
        begin += span // 2
        begin = min(begin + (begin - int(early[:begin].argmax())) // 2, heights.size - 1)
    return begin + int(heights[begin : max(begin + 1, round(LATEST_CREST * width))].argmax())


def _tip(
    traces: Traces, upstroke: Upstroke, line: Baseline, crest_at: int, height: float, width: int
) -> tuple[float, FloatArray]:
    """The position of the peak, and the heights at the full rate from there to the crest.

    The median clips a sharp peak, so it is read from the samples, but only near the upstroke,
    where a stray pulse is unlikely.
    """
    stride, margin = traces.stride, traces.steps(STIMULUS_MEDIAN_MS)
    start = max(0, math.ceil(upstroke.activation))
    first = max(0, math.ceil(traces.to_native(upstroke.activation)))
    samples = traces.native[first : (crest_at + margin) * stride]
    needed = samples_to_average(traces.sample_noise, NOISE_LEFT * height)
    tip = running_mean(samples, min(needed, WIDEST_SMOOTHING * width * stride))
    highest = int(traces.despiked[start : crest_at + 1].argmax())
    peak = int(tip[: (min(highest, 2 * margin) + margin) * stride].argmax())
    if tip[peak] < tip[min(highest * stride, tip.size - 1)]:
        peak = min(highest * stride, tip.size - 1)
    peak_at = traces.from_native(first + peak)
    return peak_at, tip[peak:] - line.under(peak_at)
