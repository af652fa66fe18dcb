"""The top of one beat, and where it crosses each level on the way down.

The trace is smoothed no more than its noise calls for, and never into the next upstroke.
"""

from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.cardiac.measurement import rows
from compute.cardiac.measurement.apd import level_crossings
from compute.cardiac.measurement.baseline import Baseline
from compute.cardiac.measurement.detection import Candidate
from compute.cardiac.measurement.smoothing import (
    STIMULUS_MEDIAN_MS,
    Traces,
    deepest_dips,
    samples_to_average,
    spread_out,
)
from compute.cardiac.measurement.upstroke import LOWEST_PLATEAU, REST_BAND, Upstroke
from compute.statistics import median

NOISE_LEFT = 0.005
"""Of the height, after smoothing: about 1 ms of a human APD90."""
WIDEST_SMOOTHING = 1 / 12
"""Of the beat's width. A wider mean would itself lengthen APD90 by over 1 ms."""
SPIKE_SHARE, LONGEST_SPIKE_MS = 0.25, 60.0
"""Of the beat's width, and at most: the time after the activation in which a spike can fall."""
SPIKE_PARTS = 8
"""Its fall is taken over this part of that time, which is enough to outlast noise."""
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
    smoothing: float
    """The width of the mean that the crossings were read from."""
    crossings: dict[float, float]
    """By per cent of repolarisation; NaN where the level is not reached."""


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
    beats: list[tuple[Candidate, Upstroke, Baseline, int]],
    from_peak: bool,
    levels_percent: list[float],
) -> list[Repolarisation | None]:
    """Follow each beat to rising levels, until its stop. None if it stays near its baseline."""
    activation, top, least, line_at, line_level, drift = np.array(
        [
            (up.activation, beat.top, REST_BAND * beat.height, line.at, line.level, line.slope)
            for beat, up, line, _ in beats
        ]
    ).T
    end, stop = np.array([(beat.end, stop) for beat, _, _, stop in beats]).T
    start = np.ceil(activation).astype(np.int64).clip(0, traces.size - 1)
    under = line_level + drift * (start - line_at)
    length, width, height = np.maximum(stop - start, 1), np.maximum(end - start, 3), top - under
    needed = samples_to_average(traces.noise, NOISE_LEFT * height)
    smoothing = np.minimum(needed, WIDEST_SMOOTHING * width)
    heights = rows.cut(traces.despiked, start, stop) - under[:, None]
    heights -= drift[:, None] * np.minimum(np.arange(heights.shape[1]), length[:, None] - 1)
    heights = rows.smoothed(heights, length, smoothing)
    crest_at = _crests(traces, heights, length, width, height)
    crest = rows.at(heights, crest_at)
    peak_at, tip, tip_length = _tips(traces, activation, start, start + crest_at, height, width)
    tip -= (under + drift * (peak_at - start))[:, None]
    peak_at, peak = np.where(tip[:, 0] > crest, peak_at, start + crest_at), tip[:, 0].clip(crest)
    top_at, amplitude = (peak_at, peak) if from_peak else (start + crest_at, crest)
    # Levels below the crest are counted from it, so that a notch never ends a beat.
    falling = np.where(rows.before(heights, crest_at), crest[:, None], heights)
    tip = np.column_stack([np.where(rows.before(tip, tip_length), tip, crest[:, None]), crest])
    crossings = [activation]
    for percent in levels_percent:
        level = amplitude * (1 - percent / 100)
        reached = start + level_crossings(falling, level)
        if (on_spike := level >= crest).any():
            reached[on_spike] = (peak_at + level_crossings(tip, level) / traces.stride)[on_spike]
        crossings.append(np.where(reached < crossings[-1], crossings[-1], reached))
    marks = (
        top_at,
        start + crest_at,
        amplitude,
        peak - crest,
        np.maximum(0, -rows.cut(heights, 0 * start, 2 * width).min(axis=1)),
        deepest_dips(rows.cut(heights, 0 * start, crest_at + 1)),
        _rebounds(heights, np.maximum(crest_at, rows.share_of(SPIKE_SHARE, width)), crest),
        smoothing,
    )
    by_level = [
        dict(zip(levels_percent, one, strict=True)) for one in np.array(crossings[1:]).T.tolist()
    ]
    stands = (height > least) & (length > 1) & (crest > 0)
    return [
        Repolarisation(*one) if is_beat else None
        for is_beat, *one in zip(stands, *(mark.tolist() for mark in marks), by_level, strict=True)
    ]


def _rebounds(heights: FloatArray, late: IntArray, crest: FloatArray) -> FloatArray:
    """The greatest rise of each beat from step `late` until it is back at rest."""
    at_rest = (heights <= REST_BAND * crest[:, None]) & ~rows.before(heights, late)
    repolarising = rows.cut(heights, late, rows.firsts(at_rest, heights.shape[1]))
    rises: FloatArray = (repolarising - np.minimum.accumulate(repolarising, axis=1)).max(axis=1)
    return rises


def _crests(
    traces: Traces, heights: FloatArray, length: IntArray, width: IntArray, height: FloatArray
) -> IntArray:
    """The highest point of each beat after any spike.

    The spike is the early part that falls much faster than the beat as a whole. Half as long again
    is allowed for its tail to die away.
    """
    window = np.minimum(rows.share_of(SPIKE_SHARE, width), traces.steps(LONGEST_SPIKE_MS))
    span = np.maximum(1, window // SPIKE_PARTS)
    early = np.minimum(window + span + 1, length)
    plateau = np.maximum(rows.at(heights, early - 1), LOWEST_PLATEAU * height)
    later = rows.cut(heights, span, early)
    falling = (
        heights[:, : later.shape[1]] - later > (SPIKE_FALL_RATE * plateau * span / width)[:, None]
    )
    fallen = rows.lasts(falling & rows.before(later, early - span), -1) + 1
    begin = fallen + span // 2
    begin += (begin - rows.cut(heights, 0 * begin, begin).argmax(axis=1)) // 2
    begin = np.where(fallen, np.minimum(begin, length - 1), 0)
    crests: IntArray = rows.cut(heights, begin, rows.share_of(LATEST_CREST, width)).argmax(axis=1)
    return begin + crests


def _tips(
    traces: Traces,
    activation: FloatArray,
    start: IntArray,
    crest_at: IntArray,
    height: FloatArray,
    width: IntArray,
) -> tuple[FloatArray, FloatArray, IntArray]:
    """The position of each peak, the samples from there to the crest, and their number.

    The median clips a sharp peak, so it is read from the samples, but only near the upstroke,
    where a stray pulse is unlikely.
    """
    stride, margin, size = traces.stride, traces.steps(STIMULUS_MEDIAN_MS), traces.native.size
    first = np.ceil(traces.to_native(activation)).astype(np.int64).clip(0, size - 1)
    length = np.minimum((crest_at + margin) * stride, size) - first
    needed = samples_to_average(traces.sample_noise, NOISE_LEFT * height)
    widths = np.minimum(needed, WIDEST_SMOOTHING * width * stride)
    tip = rows.smoothed(rows.cut(traces.native, first, first + length), length, widths)
    highest = rows.cut(traces.despiked, start, crest_at + 1).argmax(axis=1)
    near = (np.minimum(highest, 2 * margin) + margin) * stride
    peak = rows.cut(tip, 0 * near, near).argmax(axis=1)
    highest = np.minimum(highest * stride, length - 1)
    peak = np.where(rows.at(tip, peak) < rows.at(tip, highest), highest, peak)
    return traces.from_native(1.0 * (first + peak)), rows.cut(tip, peak, length), length - peak
