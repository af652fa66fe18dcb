"""The marks of one beat: its upstroke, its crest, and where it crosses each level on the way down.

    amplitude = crest - baseline
    APDx      = (time at which x% of the amplitude is lost) - (time of the steepest upstroke)

Each mark is read from a trace smoothed no more than its own noise calls for.
"""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import BoolArray, FloatArray, running_mean
from compute.cardiac.measurement.baseline import Baseline
from compute.cardiac.measurement.humps import Hump
from compute.cardiac.measurement.views import (
    Views,
    change_over,
    first_at_or_below,
    last_at_or_below,
)
from compute.statistics import median

NOISE_LEFT = 0.005  # Of the beat's height, after smoothing.
WIDEST_SMOOTHING = 1 / 12  # Of the beat's width.
SMALLEST_SPIKE = 0.04  # Of the plateau.
TALLEST_SPIKE = 3.0  # Times the plateau. Anything taller is the stimulus.
LOWEST_STIMULUS = 1.2  # Times the plateau.
SPIKE_WINDOW_MS = 50.0
NOTCH_REACH_MS = 45.0  # How long the true upstroke may precede the climb out of a deep notch.
SPIKE_FALL_RATE = 2.0  # Times the rate of a straight fall from the plateau to the baseline.


@dataclass(frozen=True)
class Marks:
    """Positions are steps of the working grid; heights are above the baseline."""

    activation: float
    activation_height: float
    upstroke_per_step: float
    take_off: float
    crest_at: float
    amplitude: float
    spike_height: float
    undershoot: float
    notch_depth: float
    rebound: float
    """The greatest rise during repolarisation."""
    crossings: dict[float, float]
    """By per cent of repolarisation; NaN where the level is not reached."""


@dataclass(frozen=True)
class _Stretch:
    """One beat with its baseline taken away, from step `start`."""

    views: Views
    line: Baseline
    start: int
    smooth: FloatArray
    height: float
    width: int

    def native(self, first: int, last: int) -> tuple[FloatArray, int]:
        """The native samples under steps `first` to `last` of the stretch, and their offset."""
        stride = self.views.stride
        offset = max(0, self.start + first) * stride
        samples = self.views.native[
            offset : min(self.start + last + 1, self.views.body.size) * stride
        ]
        return samples - self.line.under(self.start + (first + last) / 2), offset

    def position(self, native_position: float) -> float:
        return self.views.to_grid(native_position) - self.start


def mark_beat(
    views: Views,
    hump: Hump,
    line: Baseline,
    span: tuple[int, int],
    from_peak: bool,
    levels_percent: tuple[float, ...],
) -> Marks | None:
    """Mark the beat that lies in `span`, or return None if it stays below its baseline."""
    start, stop = span
    clean = views.clean[start:stop] - line.between(start, stop)
    width = max(hump.width, 3)
    height = hump.top - line.under(hump.rise_at)
    if height <= 0.2 * hump.height or clean.size < 3:
        return None
    smoothing = min((views.noise / (NOISE_LEFT * height)) ** 2, WIDEST_SMOOTHING * width)
    beat = _Stretch(views, line, start, running_mean(clean, smoothing), height, width)
    foot, shoulder = _upstroke_span(beat, clean, hump.rise_at - start)
    activation, activation_height, slope = _steepest(beat, foot, shoulder)
    after = min(max(0, math.ceil(activation)), clean.size - 1)
    crest_at = _plateau_crest(beat, after, shoulder)
    crest = float(beat.smooth[crest_at])
    if crest <= 0:
        return None
    peak_at, tip = _from_peak(beat, activation, crest_at)
    peak, tip = float(tip[0]), np.append(tip, crest)
    if crest >= peak:
        peak_at, peak = crest_at, crest
    top_at, amplitude = (peak_at, peak) if from_peak else (crest_at, crest)
    falling = beat.smooth[crest_at:]
    crossings, latest = {}, activation
    for percent in sorted(levels_percent):
        level = amplitude * (1 - percent / 100)
        if level < crest:
            reached = crest_at + _crossing(falling, level)
        else:
            reached = peak_at + _crossing(tip, level) / views.stride
        latest = latest if reached < latest else reached  # NaN stays NaN.
        crossings[percent] = start + latest
    return Marks(
        activation=start + activation,
        activation_height=activation_height,
        upstroke_per_step=slope,
        take_off=float(clean[: after + 1].min()),
        crest_at=start + top_at,
        amplitude=amplitude,
        spike_height=peak - crest,
        undershoot=max(0.0, -float(beat.smooth[after : after + 2 * width].min())),
        notch_depth=_greatest_dip(beat.smooth[: crest_at + 1][foot:]),
        rebound=_greatest_dip(falling[: first_at_or_below(falling, 0.15 * crest)]),
        crossings=crossings,
    )


def _upstroke_span(beat: _Stretch, clean: FloatArray, rise_at: int) -> tuple[int, int]:
    """From where the beat leaves the baseline, after any stimulus, to its first top."""
    steps = beat.views.steps
    earliest = max(0, min(rise_at - steps(NOTCH_REACH_MS), clean.size - 2))
    latest = rise_at + max(steps(30), beat.width // 3)
    take_off = max(0.0, float(clean[: rise_at + 1].min()))
    top_at = earliest + int(clean[earliest:latest].argmax())
    plateau = clean[top_at : rise_at + beat.width // 2 + 1]
    held = median(plateau) if plateau.size > steps(60) else float(clean[top_at])
    rise = max(held, beat.height / 4) - take_off
    earliest += first_at_or_below(clean[earliest : rise_at + 1], take_off + 0.3 * rise) or 0
    earliest = _past_stimulus(beat, clean[:latest], earliest, held)
    early = clean[earliest : max(latest, earliest + 1)]
    highest = np.maximum.accumulate(early)
    turned = (highest > take_off + 0.4 * rise) & (early < highest - 0.1 * rise)
    ended = turned | (early >= take_off + 0.9 * rise)
    shoulder = earliest + int(early[: int(ended.argmax()) + 1 if ended.any() else None].argmax())
    foot = last_at_or_below(clean[:shoulder], take_off + 0.3 * rise)
    return min(earliest, shoulder) if foot is None else foot, shoulder


def _past_stimulus(beat: _Stretch, clean: FloatArray, earliest: int, plateau: float) -> int:
    """Where the tail of a stimulus artefact has died down; else `earliest`.

    It is too tall for a spike, or else it jumps to its top and the beat rises after it has gone.
    """
    recorded = beat.views.coarse[beat.start + earliest : beat.start + clean.size]
    height = recorded.max() - beat.line.under(beat.start) if recorded.size else -math.inf
    if height < LOWEST_STIMULUS * plateau:
        return earliest
    tallest = earliest + int(recorded.argmax())
    back = first_at_or_below(clean[tallest : tallest + beat.views.steps(40)], plateau / 3)
    if back is None:
        return earliest
    before = beat.views.coarse[max(0, beat.start + tallest - beat.views.steps(2))]
    jumps = recorded.max() - before > 0.85 * height
    beat_follows = clean[tallest + back :].max() > 0.7 * plateau
    is_stimulus = height >= TALLEST_SPIKE * plateau or (jumps and beat_follows)
    return tallest + back if is_stimulus else earliest


def _steepest(beat: _Stretch, foot: int, shoulder: int) -> tuple[float, float, float]:
    """The position, height and slope per step of the steepest native samples of the upstroke."""
    views = beat.views
    margin = views.steps(10)
    samples, offset = beat.native(foot - margin, shoulder + margin)
    climb = max(1, shoulder - foot) * views.stride
    width = min((30 * views.sample_noise * climb / beat.height) ** (2 / 3), climb / 2)
    apart = max(1, round(width))
    smooth = running_mean(samples, width)
    slopes = (smooth[apart:] - smooth[:-apart]) / apart
    first = max(0, (beat.start + foot - 1) * views.stride - offset - apart // 2)
    last = (beat.start + shoulder + views.steps(3) + 1) * views.stride - offset
    if slopes[first:last].size == 0:
        return float(shoulder), float(beat.smooth[shoulder]), math.nan
    lasting = _lasting(views, offset, samples.size)[apart // 2 :][: slopes.size]
    index = first + int(np.where(lasting, slopes, np.minimum(slopes, 0))[first:last].argmax())
    position = index + apart / 2 + _vertex(slopes, index)
    height = float(smooth[index] + smooth[index + apart]) / 2
    return beat.position(offset + position), height, float(slopes[index]) * views.stride


def _lasting(views: Views, offset: int, size: int) -> BoolArray:
    """Which of `size` native samples from `offset` rise even with the artefacts taken out."""
    first = offset // views.stride
    change = change_over(views.clean[first : (offset + size) // views.stride + 1], 2)
    rising = np.repeat(change >= 0.2 * change.max(), views.stride)
    return rising[offset - first * views.stride :][:size]


def _vertex(values: FloatArray, index: int) -> float:
    """The offset from `index` of the top of a parabola through it and its neighbours."""
    if not 0 < index < values.size - 1:
        return 0.0
    left, centre, right = values[index - 1 : index + 2].tolist()
    curvature = left - 2 * centre + right
    return float(min(0.5, max(-0.5, (left - right) / (2 * curvature)))) if curvature < 0 else 0.0


def _plateau_crest(beat: _Stretch, after: int, shoulder: int) -> int:
    """The highest point once the spike, if there is one, has died away.

    A spike falls much faster than the beat as a whole. It has gone when its fall has slowed to
    the beat's pace and half as long again has passed.
    """
    smooth, width = beat.smooth, beat.width
    half_span = max(1, width // 60)
    latest = after + max(1, round(0.4 * width))
    fall = -change_over(smooth[: latest + half_span + 1], half_span)[after:latest] / (2 * half_span)
    window = max(0, shoulder - after) + min(beat.views.steps(SPIKE_WINDOW_MS), width // 4)
    steepest = int(fall[: window + 1].argmax())
    plateau = float(smooth[min(after + width // 4, smooth.size - 1)])
    pace = SPIKE_FALL_RATE * max(plateau, beat.height / 4) / width
    begin = after
    slowed = first_at_or_below(fall[steepest:], pace)
    if slowed:
        spike_at = after + int(smooth[after : after + steepest + 1].argmax())
        gone = after + steepest + slowed
        if smooth[spike_at] > (1 + SMALLEST_SPIKE) * smooth[gone]:
            begin = min(gone + (gone - spike_at) // 2, latest, smooth.size - 1)
    return begin + int(smooth[begin : max(begin + 1, after + round(0.7 * width))].argmax())


def _from_peak(beat: _Stretch, activation: float, crest_at: int) -> tuple[float, FloatArray]:
    """The position of the peak, and the native samples from there to just past the crest."""
    views = beat.views
    margin = views.steps(10)
    samples, offset = beat.native(math.floor(activation) - margin, crest_at + 2 * margin)
    width = (views.sample_noise / (NOISE_LEFT * beat.height)) ** 2
    smooth = running_mean(samples, min(width, WIDEST_SMOOTHING * beat.width * views.stride))
    first = math.ceil(views.to_native(beat.start + activation)) - offset
    first = min(max(0, first), smooth.size - 1)
    after = min(max(0, math.ceil(activation)), crest_at)
    top_at = after + int(beat.smooth[after : crest_at + 1].argmax())
    last = (beat.start + min(top_at, after + 2 * margin) + margin) * views.stride - offset
    index = first + int(smooth[first : max(last, first + 1)].argmax())
    if smooth[index] < beat.smooth[top_at]:
        return top_at, np.repeat(beat.smooth[top_at : crest_at + 1], views.stride)
    return beat.position(offset + index), smooth[index:]


def _crossing(falling: FloatArray, level: float) -> float:
    """Where `falling` first reaches `level`, between samples."""
    index = first_at_or_below(falling, level)
    if not index:
        return math.nan if index is None else 0.0
    above, below = falling[index - 1 : index + 1].tolist()
    return float(index - (level - below) / (above - below))


def _greatest_dip(values: FloatArray) -> float:
    """The furthest that `values` fall below an earlier value and climb back from."""
    if values.size == 0:
        return 0.0
    earlier = np.maximum.accumulate(values)
    later = np.maximum.accumulate(values[::-1])[::-1]
    return float((np.minimum(earlier, later) - values).max())
