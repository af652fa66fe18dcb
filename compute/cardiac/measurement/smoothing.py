"""The trace's own time scale, and the smoothed copies on which its beats are found.

Only a stimulus has a fixed length, which the stimulator sets. Every other window is a share of
the typical beat's width, so one method serves a mouse and a human.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray, running_mean
from compute.quality.noise import noise_sd
from compute.statistics import robust_sd

T = TypeVar("T")
Place = TypeVar("Place", float, FloatArray)

WORKING_RATE_HZ = 1000.0
"""Repolarisation needs no more. Only the upstroke and the peak are read at the full rate."""
STIMULUS_MEDIAN_MS = 11.0
"""A median this wide removes a pacing pulse of up to 5 ms, and leaves an upstroke in place."""
STIMULUS_TAIL_MS = 20.0
"""The charge that a pacing pulse leaves on the electrode has decayed by then."""
QUIET_ONSET = 0.25
"""Of a beat's height. An electrogram can fall as fast as a stimulus, but moves this far first."""
OUTLIER_SD = 7.0
"""Gaussian noise of any colour stays within about five SDs."""
LONGEST_BEAT_MS = 4000.0
"""Longer than any action potential, even one held up by afterdepolarisations."""
WIDE_BEAT_MS = 300.0
"""A human beat. Width beyond it adds no weight, or one slow wave would outvote many beats."""
OUTLINE_SHARE = 0.1
"""Of a beat's width: the outline's windows, which blunt its spike and notch but not its body."""
WIDEST_OUTLINE_MS = 25.0
"""The same for a human beat. Short beats among very long ones must still show."""
OUTLINE_NOISE = 0.02
"""Of a beat's height: the outline is smoothed further until its noise is this small,"""
NOISY_OUTLINE_SHARE, WIDEST_NOISY_OUTLINE_MS = 1 / 3, 40.0
"""but over no more than this share of a beat's width, or this long, or its upstroke would blur."""
FLOOR_QUANTILE = 0.1
"""The floor of a stretch of trace, which a brief dip does not lower."""
_NOISE_SAMPLES = 20_000
"""Enough to know a standard deviation to 1%."""


@dataclass(frozen=True)
class Traces:
    """One trace at four degrees of smoothing. Positions are steps of `stride` native samples."""

    native: FloatArray
    coarse: FloatArray
    """Block means, at 1 to 2 kHz or at the trace's own lower rate."""
    despiked: FloatArray
    """`coarse` without pacing pulses."""
    outline: FloatArray
    """`despiked` without spikes, notches and noise: the body of each beat."""
    stride: int
    step_ms: float
    beat_width: int = 1
    """Of a typical beat, at half its height."""
    outline_width: int = 1
    """Of the mean that made the outline."""
    noise: float = 0.0
    """The standard deviation of the noise in `coarse`."""
    sample_noise: float = 0.0
    """The same from one native sample to the next."""

    @property
    def size(self) -> int:
        return self.coarse.size

    @property
    def outline_noise(self) -> float:
        return float(self.noise / self.outline_width**0.5)

    def steps(self, duration_ms: float) -> int:
        return round(duration_ms / self.step_ms) or 1

    def to_native(self, position: Place) -> Place:
        return position * self.stride + (self.stride - 1) / 2

    def from_native(self, native_position: Place) -> Place:
        return (native_position - (self.stride - 1) / 2) / self.stride

    def inverted(self) -> "Traces":
        return _outlined(replace(self, native=-self.native, coarse=-self.coarse))


def smooth_trace(values: FloatArray, rate_hz: float) -> Traces:
    """Make the smoothed copies of finite `values`, taking the beats to point upwards."""
    stride = max(1, int(rate_hz // WORKING_RATE_HZ))
    step_ms = 1e3 * stride / rate_hz
    whole = values[: values.size - values.size % stride]
    coarse = values if stride == 1 else whole.reshape(-1, stride).mean(axis=1)
    sample_noise = noise_sd(values)
    return _outlined(
        Traces(values, coarse, coarse, coarse, stride, step_ms, sample_noise=sample_noise)
    )


def _outlined(traces: Traces) -> Traces:
    despiked = running_median(traces.coarse, max(3, STIMULUS_MEDIAN_MS / traces.step_ms))
    traces = replace(traces, despiked=despiked)
    width, height = _typical_beat(traces)
    if (filled := _without_stimulus_tails(traces, height)) is not None:
        traces = replace(traces, despiked=filled)
        width, height = _typical_beat(traces)
    window = min(OUTLINE_SHARE * width, traces.steps(WIDEST_OUTLINE_MS))
    body = traces.despiked
    if window > traces.steps(STIMULUS_MEDIAN_MS):
        body = running_median(body, window)
    outline = running_mean(body, max(window, 3))
    every = traces.size // _NOISE_SAMPLES + 1 | 1
    noise = max(
        robust_sd(traces.coarse[::every] - outline[::every]),
        traces.sample_noise / traces.stride**0.5,
    )
    widest = min(NOISY_OUTLINE_SHARE * width, traces.steps(WIDEST_NOISY_OUTLINE_MS))
    needed = min(samples_to_average(noise, OUTLINE_NOISE * height), widest)
    if max(window, needed) < 3 or needed > window:
        window = max(window, needed)
        outline = running_mean(body, window)
    return replace(
        traces,
        outline=outline,
        beat_width=width,
        outline_width=int(window) | 1,
        noise=noise,
    )


def _without_stimulus_tails(traces: Traces, height: float) -> FloatArray | None:
    """`despiked` with the trough after each downward stimulus filled in; None if there is none.

    A stimulus falls by a whole beat's height in a millisecond, out of a quiet trace. Its decay can
    outlast the median and pass for the baseline.
    """
    least = max(height * max(1, traces.step_ms), OUTLIER_SD * 2**0.5 * traces.sample_noise)
    onsets = np.flatnonzero(traces.coarse[:-1] - traces.coarse[1:] > least)
    earlier = onsets - traces.steps(STIMULUS_MEDIAN_MS)
    moved = np.abs(traces.coarse[onsets] - traces.despiked[earlier.clip(0)])
    onsets = onsets[(earlier >= 0) & (moved < QUIET_ONSET * height)]
    if not onsets.size:
        return None
    tails = (onsets[:, None] + np.arange(-1, traces.steps(STIMULUS_TAIL_MS) + 1)).clip(
        0, traces.size - 1
    )
    filled = traces.despiked.copy()
    np.maximum.at(filled, tails, filled[tails[:, [0, -1]]].min(axis=1, keepdims=True))
    return filled


def _typical_beat(traces: Traces) -> tuple[int, float]:
    """The width at half height, and the height, of the peaks that hold most of the trace's area."""
    window = traces.steps(STIMULUS_MEDIAN_MS)
    every = max(1, window // 3)
    smooth = running_mean(traces.despiked, window)[::every]
    # The ends are taken down to the nearby floor, so that a beat which they cut still counts.
    near = traces.steps(2 * WIDE_BEAT_MS) // every + 1
    first, last = (np.quantile(end, FLOOR_QUANTILE) for end in (smooth[:near], smooth[-near:]))
    padded = np.concatenate([[first], smooth, [last]])
    reach = max(3, traces.steps(LONGEST_BEAT_MS) // every)
    peaks = scipy.signal.find_peaks(padded, plateau_size=(None, reach // 2))[0]
    if not peaks.size:
        return 1, 0.0
    prominence = scipy.signal.peak_prominences(padded, peaks, reach)
    heights = prominence[0]
    tall = tuple(part[heights > OUTLINE_NOISE * heights.max()] for part in (peaks, *prominence))
    heights = tall[1]
    widths = every * scipy.signal.peak_widths(padded, tall[0], prominence_data=tall[1:])[0]
    areas = heights / heights.max() * np.minimum(widths, traces.steps(WIDE_BEAT_MS))
    typical = weighted_median_at(widths, areas**2)
    return max(1, round(widths[typical])), float(heights[typical])


def weighted_median_at(values: FloatArray, weights: FloatArray) -> int:
    """The position of the value that has half of the weight on either side."""
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return int(order[np.searchsorted(total, total[-1] / 2)])


def samples_to_average(noise: float, wanted: Place) -> Place:
    """How many samples a mean needs to bring white noise down to `wanted`, up to 1e12."""
    ratio: Place = noise / np.maximum(wanted, max(noise / 1e6, np.finfo(float).tiny))
    return ratio**2


def running_median(values: FloatArray, width: float) -> FloatArray:
    """A centred median. The ends are mirrored, so that it removes a pulse there too."""
    size = min(int(width), values.size - 1) | 1
    return scipy.ndimage.median_filter(values, size, mode="mirror") if size > 1 else values


def change_over(values: FloatArray, half_span: int) -> FloatArray:
    """values[i + half_span] - values[i - half_span], with the ends held."""
    held = np.empty(values.size + 2 * half_span)
    held[:half_span], held[half_span:-half_span], held[-half_span:] = values[0], values, values[-1]
    return held[2 * half_span :] - held[: -2 * half_span]


def first_true(mask: BoolArray, otherwise: int = 0) -> int:
    if not mask.size:
        return otherwise
    position = mask.argmax().item()
    return position if position or mask[0] else otherwise


def last_true(mask: BoolArray, otherwise: int = 0) -> int:
    from_end = first_true(mask[::-1], -1)
    return otherwise if from_end < 0 else mask.size - 1 - from_end


def deepest_dips(rows: FloatArray) -> FloatArray:
    """The furthest that each row falls below an earlier value and climbs back from."""
    earlier = np.maximum.accumulate(rows, axis=-1)
    later = np.maximum.accumulate(rows[..., ::-1], axis=-1)[..., ::-1]
    dips: FloatArray = (np.minimum(earlier, later) - rows).max(axis=-1, initial=0)
    return dips


def spread_out(items: list[T], most: int = 15) -> list[T]:
    """Enough items for a median, evenly spaced. The step is odd, to take both beats of a pair."""
    return items[:: -(-len(items) // most) | 1]
