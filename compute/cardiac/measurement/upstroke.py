"""The activation of one beat: the steepest part of its upstroke, after any stimulus artefact.

Only a rise to new heights counts. The climb out of a dip or a notch therefore never competes
with the upstroke, however steep it is.
"""

from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray, IntArray, running_mean
from compute.cardiac.measurement import rows
from compute.cardiac.measurement.apd import steepest_points
from compute.cardiac.measurement.detection import Candidate
from compute.cardiac.measurement.smoothing import (
    STIMULUS_MEDIAN_MS,
    Traces,
    first_true,
    last_true,
    samples_to_average,
)

REACH_SHARE, LONGEST_REACH_MS = 0.25, 45.0
"""Of the beat's width, and at most: how far a spike and notch can lead the outline's rise."""
LOWEST_PLATEAU = 0.25
"""Of the height. A beat that has fallen lower has no plateau, and this stands in as its scale."""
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
STIMULUS_PAUSE = 4.0
"""So is any, if the trace then stays down for this many times the deflection's rise time. The
trough of a biphasic spike lasts about two."""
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


def find_upstrokes(traces: Traces, beats: list[Candidate], earliest: IntArray) -> list[Upstroke]:
    """Time the upstroke of each of `beats`, which comes after its step of `earliest`."""
    first, stop, rest, plateau = _surroundings(traces, beats, earliest)
    heights = rows.cut(traces.despiked, first, stop) - rest[:, None]
    stirs = np.abs(heights) > (FOOT * plateau + traces.noise)[:, None]
    # A downward stimulus ends diastole too, though it is filled in.
    stirs |= rows.cut(traces.coarse, first, stop) < (rest - plateau - traces.noise)[:, None]
    quiet_until = first + rows.firsts(stirs)
    start = _starts(traces, first, stop, rest, plateau)
    shares = heights / plateau[:, None]
    climbing = (shares > REST_BAND) & (shares < 1 - 2 * REST_BAND)
    climbing &= rows.before(shares, stop - first) & ~rows.before(shares, start - first)
    climb = np.maximum(1, climbing.sum(axis=1))
    return _steepest(traces, (start, stop), rest, plateau, climb, quiet_until)


def _surroundings(
    traces: Traces, beats: list[Candidate], earliest: IntArray
) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """The steps between which each upstroke lies, the level before it, and the plateau's height."""
    rise_at, last_rise_at, end, width = np.array(
        [(one.rise_at, one.last_rise_at, one.end, one.width) for one in beats]
    ).T
    longest, shortest = traces.steps(LONGEST_REACH_MS), traces.steps(STIMULUS_MEDIAN_MS) + 1
    reach = np.maximum(shortest, np.minimum(rows.share_of(REACH_SHARE, width), longest))
    earliest = np.minimum(earliest, rise_at)
    rest = rows.medians(traces.despiked, np.maximum(earliest, rise_at - 2 * reach), rise_at + 1)
    for index in np.flatnonzero(rise_at < 2 * reach):
        if (beat := beats[index]).falls:
            lowest, highest = beat.trough + np.array(LEAD_IN_RANGE) * (beat.top - beat.trough)
            rest[index] = min(max(rest[index], lowest), highest)
    body = traces.outline[(2 * last_rise_at + end) // 3]
    plateau = np.maximum(body - rest, [LOWEST_PLATEAU * one.height for one in beats])
    first = np.maximum(earliest, rise_at - reach)
    stop = np.minimum(last_rise_at + reach, np.maximum(end, last_rise_at + 2)).clip(max=traces.size)
    # The beat before may still be falling.
    at_rest = rows.cut(traces.despiked, first, rise_at) <= (rest + FOOT * plateau / 2)[:, None]
    first += rows.firsts(at_rest) * (earliest > 0)
    return np.maximum(0, np.minimum(first, stop - 2)), stop, rest, plateau


def _starts(
    traces: Traces, first: IntArray, stop: IntArray, rest: FloatArray, plateau: FloatArray
) -> IntArray:
    """Where each search starts. Only a trace that falls back can hold a stimulus."""
    widths = np.minimum(samples_to_average(traces.noise, REST_BAND * plateau / 3), stop - first)
    levels = rows.smoothed(rows.cut(traces.coarse, first, stop), stop - first, widths)
    fallen = (np.maximum.accumulate(levels, axis=1) - levels).max(axis=1) / plateau
    starts = first.copy()
    for index in np.flatnonzero(fallen >= REST_BAND / 2):
        starts[index] = _after_stimuli(
            traces, int(first[index]), int(stop[index]), rest[index], plateau[index], widths[index]
        )
    return starts


def _after_stimuli(
    traces: Traces, start: int, stop: int, rest: float, plateau: float, width: float
) -> int:
    """Where the last stimulus artefact between `start` and `stop` has died away; else `start`."""
    while stop - start > 2:
        heights = (
            running_mean(traces.coarse[start:stop], min(width, stop - start)) - rest
        ) / plateau
        highest = np.maximum.accumulate(heights)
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
        pause = np.count_nonzero(after[:again] < REST_BAND)
        if jump < min(STIMULUS_JUMP, filtered_jump) and jump * pause < STIMULUS_PAUSE:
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
    traces: Traces,
    span: tuple[IntArray, IntArray],
    rest: FloatArray,
    plateau: FloatArray,
    climb: IntArray,
    quiet_until: IntArray,
) -> list[Upstroke]:
    """The marks of upstrokes that take about `climb` steps, read at the full rate."""
    stride, offset = traces.stride, span[0] * traces.stride
    length, climb = span[1] * stride - offset, climb * stride
    # Over w samples, the slope's noise is about σ / w^1.5 and the slope about plateau / climb.
    noisiness = traces.sample_noise * climb / (SLOPE_NOISE * plateau)
    width = np.minimum(noisiness ** (2 / 3), np.minimum(climb, length / 4))
    apart = np.maximum(1, np.rint(width).astype(np.int64))
    smooth = rows.smoothed(rows.cut(traces.native, offset, offset + length), length, width)
    highest = np.maximum.accumulate(np.maximum(smooth, rest[:, None]), axis=1)
    counted = np.maximum(highest, (rest + LOWEST_UPSTROKE * plateau)[:, None])
    later = rows.cut(counted, apart, length)
    slopes = (later - counted[:, : later.shape[1]]) * rows.before(later, length - apart)
    greatest = slopes.max(axis=1)
    paused = slopes <= FOOT * greatest[:, None]
    paused &= highest[:, : later.shape[1]] > (rest + FIRED * plateau)[:, None]
    weights = np.exp(paused.cumsum(axis=1) * (-traces.step_ms / stride / PAUSE_MS))
    position = steepest_points(slopes * weights) + apart / 2
    rises, position = np.isfinite(position), np.nan_to_num(position)
    below, above = position.astype(np.int64), np.ceil(position).astype(np.int64)
    fired = rows.firsts(highest > (highest[:, 0] + FIRED * plateau)[:, None], below)
    resting = (smooth <= (highest[:, 0] + FOOT * plateau)[:, None]) & rows.before(smooth, fired)
    left_rest = np.minimum(rows.lasts(resting) + 1, position)
    foot_sample: FloatArray = np.maximum(0, left_rest - climb / 4 - 1) + offset
    foot = traces.from_native(foot_sample).astype(np.int64)
    foot = np.where(rises, foot, span[0])  # Else the trace starts at the top.
    slope = np.where(rises, greatest / apart * stride, np.nan)
    marks = (
        np.where(rises, traces.from_native(offset + position), foot),
        (rows.at(smooth, below) + rows.at(smooth, above)) / 2,
        slope,
        (highest[:, -1] - rest) / slope * traces.step_ms,
        foot,
        np.where(rises, np.minimum(quiet_until, foot), foot),
    )
    return [Upstroke(*one) for one in zip(*(mark.tolist() for mark in marks), strict=True)]
