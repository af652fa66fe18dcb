"""The activation of one beat: the steepest part of its upstroke, after any stimulus artefact.

Only a rise to new heights counts. The climb out of a dip or a notch therefore never competes
with the upstroke, however steep it is.
"""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray, running_mean
from compute.cardiac.measurement.apd import steepest_point
from compute.cardiac.measurement.detection import Candidate
from compute.cardiac.measurement.smoothing import (
    STIMULUS_MEDIAN_MS,
    Traces,
    first_true,
    last_true,
    samples_to_average,
)
from compute.statistics import median

REACH_SHARE, LONGEST_REACH_MS = 0.25, 45.0
"""Of the beat's width, and at most: how far a spike and notch can lead the outline's rise."""
FOOT = 0.1
"""Of the plateau: a trace that has moved this far from rest has left diastole."""
LOWEST_UPSTROKE = 0.2
"""Of the plateau. A step that stays under this is far field or stimulus, however steep."""
REST_BAND = 0.15
"""Of the plateau: within this of the level before the beat, the tissue has not yet fired."""
STIMULUS_RETURN, STIMULUS_JUMP = 1 / 3, 0.75
"""A deflection is a stimulus if it falls back below this share of the plateau, and gained this
share of its height in a millisecond, which no tissue does."""
FILTERED_JUMP, STIMULUS_HEIGHT, STIMULUS_LATENCY_MS = 0.15, 3.0, 10.0
"""The amplifier's filter blunts a stimulus. This smaller jump is enough if it is this many times
the plateau, or if the trace then rests this long, where a biphasic spike only passes through."""
FIRED, PAUSE_MS = 0.4, 10.0
"""Above this share of the plateau the tissue has fired. If the upstroke then pauses, what follows
is more likely the dome, and its slope is discounted by e for each pause this long."""
SLOPE_NOISE = 1 / 30
"""The upstroke is smoothed until the noise of its slope is about this share of the slope."""
LEAD_IN_RANGE = (-0.1, 0.2)
"""Of the height: how far from the beat's trough a brief lead-in can be and still be rest."""


@dataclass(frozen=True)
class Upstroke:
    """Positions are steps of the working grid, and levels are the trace's own."""

    activation: float
    level: float
    slope: float
    """The steepest, per step."""
    rise_time_ms: float
    """How long the whole deflection, spike included, would take at that slope."""
    foot: int
    """Where the upstroke starts."""
    quiet_until: int
    """Where diastole ends: at the foot, or at a stimulus or dip before it."""


def find_upstroke(traces: Traces, beat: Candidate, earliest: int) -> Upstroke:
    """Time the upstroke of `beat`, which comes after step `earliest`."""
    longest, shortest = traces.steps(LONGEST_REACH_MS), traces.steps(STIMULUS_MEDIAN_MS) + 1
    reach = max(shortest, min(round(REACH_SHARE * beat.width), longest))
    earliest = min(earliest, beat.rise_at)
    rest = median(traces.despiked[max(earliest, beat.rise_at - 2 * reach) : beat.rise_at + 1])
    if beat.rise_at < 2 * reach and beat.falls:
        lowest, highest = (
            beat.trough + share * (beat.top - beat.trough) for share in LEAD_IN_RANGE
        )
        rest = min(max(rest, lowest), highest)
    body = float(traces.outline[(2 * beat.last_rise_at + beat.end) // 3])
    plateau = max(body - rest, beat.height / 4)
    first = max(earliest, beat.rise_at - reach)
    stop = min(traces.size, beat.last_rise_at + reach, max(beat.end, beat.last_rise_at + 2))
    if earliest:  # The beat before may still be falling.
        first += first_true(traces.despiked[first : beat.rise_at] <= rest + FOOT * plateau / 2)
    first = max(0, min(first, stop - 2))
    heights = traces.despiked[first:stop] - rest
    quiet_until = first + first_true(np.abs(heights) > FOOT * plateau + traces.noise)
    start = _after_stimuli(traces, first, stop, rest, plateau)
    part = heights[start - first :]
    climb = np.count_nonzero((part > REST_BAND * plateau) & (part < (1 - 2 * REST_BAND) * plateau))
    return _steepest(traces, (start, stop), rest, plateau, max(1, int(climb)), quiet_until)


def _after_stimuli(traces: Traces, start: int, stop: int, rest: float, plateau: float) -> int:
    """Where the last stimulus artefact between `start` and `stop` has died away; else `start`."""
    width = samples_to_average(traces.noise, REST_BAND * plateau / 3)
    while stop - start > 2:
        heights = (
            running_mean(traces.coarse[start:stop], min(width, stop - start)) - rest
        ) / plateau
        highest = np.maximum.accumulate(heights)
        if (highest - heights).max() < REST_BAND / 2:  # The usual case: nothing falls back.
            break
        back = first_true(
            (heights < np.minimum(highest / 2, STIMULUS_RETURN)) & (highest > REST_BAND)
        )
        if not back:
            break
        after = heights[back:]
        lowest = np.minimum.accumulate(after)
        again = first_true(after > np.maximum(lowest + REST_BAND, STIMULUS_RETURN))
        if not again:
            break
        height = float(highest[back])
        rested = np.count_nonzero(np.abs(after[:again]) < REST_BAND)
        jump = _greatest_jump(traces, start, start + back, rest) / (height * plateau)
        stands_apart = height > STIMULUS_HEIGHT or rested >= traces.steps(STIMULUS_LATENCY_MS)
        filtered_jump = FILTERED_JUMP * max(1, traces.step_ms) if stands_apart else 1
        if jump < min(STIMULUS_JUMP, filtered_jump):
            break
        start += back + last_true(after[:again] <= max(float(lowest[again]), 0) + FOOT / 4)
    return min(start, max(0, stop - 2))


def _greatest_jump(traces: Traces, start: int, stop: int, rest: float) -> float:
    """In one step. The trace is taken to have been at rest before its first sample."""
    stride = traces.stride
    samples = np.maximum(traces.native[max(0, start - 1) * stride : (stop + 1) * stride], rest)
    jump = float((samples[stride:] - samples[:-stride]).max())
    return max(jump, float(samples[0]) - rest) if start == 0 else jump


def _steepest(
    traces: Traces, span: tuple[int, int], rest: float, plateau: float, climb: int, quiet_until: int
) -> Upstroke:
    stride, offset = traces.stride, span[0] * traces.stride
    samples = traces.native[offset : span[1] * stride]
    # Over w samples, the slope's noise is about σ / w^1.5 and the slope about plateau / climb.
    noisiness = traces.sample_noise * climb * stride / (SLOPE_NOISE * plateau)
    width = min(noisiness ** (2 / 3), climb * stride, samples.size / 4)
    apart = max(1, round(width))
    smooth = running_mean(samples, width)
    highest: FloatArray = np.maximum.accumulate(np.maximum(smooth, rest))
    counted = np.maximum(highest, rest + LOWEST_UPSTROKE * plateau)
    slopes = counted[apart:] - counted[:-apart]
    paused = (slopes <= FOOT * slopes.max()) & (highest[:-apart] > rest + FIRED * plateau)
    weights = np.exp(paused.cumsum() * (-traces.step_ms / stride / PAUSE_MS))
    position = steepest_point(slopes * weights) + apart / 2
    if math.isnan(position):  # The trace starts at the top.
        return Upstroke(span[0], float(smooth[0]), math.nan, math.nan, span[0], span[0])
    fired = first_true(highest > highest[0] + FIRED * plateau, int(position))
    left_rest = last_true(smooth[:fired] <= highest[0] + FOOT * plateau) + 1
    foot = int(
        traces.from_native(offset + max(0, min(left_rest, position) - climb * stride / 4 - 1))
    )
    slope = float(slopes.max()) / apart * stride
    return Upstroke(
        activation=traces.from_native(offset + position),
        level=float(smooth[int(position)] + smooth[math.ceil(position)]) / 2,
        slope=slope,
        rise_time_ms=float(highest[-1] - rest) / slope * traces.step_ms,
        foot=foot,
        quiet_until=min(quiet_until, foot),
    )
