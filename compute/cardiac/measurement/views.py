"""The smoothed copies of a trace on which beats are found and timed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from compute.arrays import FloatArray, running_mean
from compute.statistics import robust_sd

WORKING_RATE_HZ = 1000.0
ARTEFACT_MEDIAN_MS = 11.0  # Removes whatever lasts 5 ms or less, and leaves edges in place.
BODY_MEAN_MS = 19.0  # Close to one period of both 50 and 60 Hz.
_NOISE_SAMPLES = 200_000


@dataclass(frozen=True)
class Views:
    """One trace, four ways. All but `native` are on a grid of `stride` native samples a step."""

    native: FloatArray
    coarse: FloatArray
    """Block means, at 1 to 2 kHz or the trace's own lower rate."""
    clean: FloatArray
    """`coarse` without stimulus artefacts."""
    body: FloatArray
    """`clean` without noise and hum: the outline of each beat."""
    stride: int
    step_ms: float

    def steps(self, duration_ms: float) -> int:
        return round(duration_ms / self.step_ms) or 1

    def to_native(self, position: float) -> float:
        return position * self.stride + (self.stride - 1) / 2

    def to_grid(self, native_position: float) -> float:
        return (native_position - (self.stride - 1) / 2) / self.stride

    def inverted(self) -> "Views":
        arrays = (-self.native, -self.coarse, -self.clean, -self.body)
        return Views(*arrays, self.stride, self.step_ms)

    def of(self, native: FloatArray) -> "Views":
        """The views of other samples at the same rate."""
        return _smoothed(native, self.stride, self.step_ms)

    @cached_property
    def noise(self) -> float:
        """The standard deviation of what `body` leaves out, hum included."""
        every = self.body.size // _NOISE_SAMPLES + 1 | 1
        return robust_sd(self.coarse[::every] - self.body[::every])

    @cached_property
    def sample_noise(self) -> float:
        """The standard deviation of the noise from one native sample to the next."""
        return robust_sd(np.diff(self.native[:_NOISE_SAMPLES], 2)) / 6**0.5


def make_views(values: FloatArray, rate_hz: float) -> Views:
    stride = max(1, int(rate_hz // WORKING_RATE_HZ))
    return _smoothed(values, stride, 1e3 * stride / rate_hz)


def _smoothed(values: FloatArray, stride: int, step_ms: float) -> Views:
    whole = values[: values.size - values.size % stride]
    coarse = values if stride == 1 else whole.reshape(-1, stride).mean(axis=1)
    clean = running_median(coarse, max(3, ARTEFACT_MEDIAN_MS / step_ms))
    reach = int(ARTEFACT_MEDIAN_MS / step_ms / 2)
    _tame_closing(clean, reach)
    _tame_opening(clean, reach)
    return Views(
        values, coarse, clean, running_mean(clean, BODY_MEAN_MS / step_ms), stride, step_ms
    )


def _tame_opening(clean: FloatArray, length: int) -> None:
    """A median keeps an artefact on the first sample, as it must keep an upstroke just after it."""
    if 0 < length < clean.size:
        near = clean[length : 200 * length]
        np.clip(clean[:length], near.min() - np.ptp(near) / 4, clean[length], out=clean[:length])


def _tame_closing(clean: FloatArray, length: int) -> None:
    """It keeps one on the last sample too, so the end may move no faster than just before."""
    if 0 < 2 * length < clean.size:
        last_sound = clean[-length - 1]
        change = abs(last_sound - clean[-2 * length - 1])
        np.clip(clean[-length:], last_sound - change, last_sound + change, out=clean[-length:])


def running_median(values: FloatArray, width: float) -> FloatArray:
    size = min(int(width), values.size - 1) | 1
    return scipy.ndimage.median_filter(values, size, mode="nearest") if size > 1 else values


def change_over(values: FloatArray, half_span: int) -> FloatArray:
    """values[i + half_span] - values[i - half_span], with the ends held."""
    held = np.empty(values.size + 2 * half_span)
    held[:half_span], held[half_span:-half_span], held[-half_span:] = values[0], values, values[-1]
    return held[2 * half_span :] - held[: -2 * half_span]


def first_at_or_below(values: FloatArray, level: float) -> int | None:
    below = values <= level
    position = int(below.argmax()) if below.size else 0
    return position if below.size and below[position] else None


def last_at_or_below(values: FloatArray, level: float) -> int | None:
    from_end = first_at_or_below(values[::-1], level)
    return None if from_end is None else values.size - 1 - from_end
