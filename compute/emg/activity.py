"""Telling contraction from rest, by the amplitude of the EMG."""

from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray, runs
from compute.signal import Signal

BLOCK_S = 0.05
"""Several cycles of a typical EMG, yet brief beside a contraction."""
SMOOTHING_BLOCKS = 5
"""A quarter of a second, which spans the pause between a slow motor unit's discharges."""
HELD_BLOCKS = 20
"""A level counts once it is held for a second in all, or for a tenth of a short signal."""
LEAST_CONTRAST = 4.0
"""Contraction is at least this many times stronger than rest, and starts or ends in a second."""

_FEWEST_BLOCK_SAMPLES = 8
"""Fitting a block's line uses up two samples; enough must be left for an RMS."""


@dataclass(frozen=True)
class Period:
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Activity:
    """A signal in blocks of equal length. Samples after the last block go with it."""

    signal: Signal
    block_samples: int
    amplitude: FloatArray
    """Each block's RMS about its own straight line. Zero where the block is flat."""
    active: BoolArray

    @property
    def rest_fraction(self) -> float:
        return 1 - float(self.active.mean())

    def active_at(self, samples: FloatArray) -> BoolArray:
        """Whether the muscle is active at each position, counted in samples."""
        blocks = (samples // self.block_samples).astype(np.int64)
        return self.active[np.minimum(blocks, self.active.size - 1)]

    def rest_periods(self) -> tuple[Period, ...]:
        """The stretches of rest, on the recording's clock."""
        edges = runs(~self.active)
        samples = np.where(
            edges == self.active.size, self.signal.values.size, edges * self.block_samples
        )
        return tuple(Period(*pair) for pair in self.signal.times_s(samples).tolist())


def find_activity(signal: Signal) -> Activity:
    """Tell contraction from rest, by the amplitude of the EMG.

    The amplitude is the RMS of each 50 ms block about its own straight line, with brief pauses and
    spikes smoothed away. Rest is whatever lies below the geometric mean of the quietest and the
    strongest level.

    A signal with no clear step between two levels is all contraction: amplitude alone cannot tell a
    steady contraction from steady rest. Flat stretches, such as dropouts, are never active.

    Parameters
    ----------
    signal : Signal
        A raw EMG, in any unit. Its samples must be finite.

    Returns
    -------
    Activity
        Each block's amplitude, in the signal's unit, and whether it is contraction.

    Examples
    --------
    >>> from compute.emg import synthetic_emg
    >>> values = synthetic_emg(f0_hz=30, duration_s=10, sampling_rate_hz=1000)
    >>> values[:4000] *= 0.01
    >>> find_activity(Signal(values, 1000)).rest_periods()
    (Period(start_s=0.0, end_s=4.0),)
    """
    samples = max(_FEWEST_BLOCK_SAMPLES, round(BLOCK_S * signal.sampling_rate_hz))
    samples = min(samples, signal.values.size)
    amplitude = _block_amplitude(signal.values, samples)
    # The closing fills the pauses between a motor unit's discharges; the median drops lone spikes.
    closed = scipy.ndimage.grey_closing(amplitude, (SMOOTHING_BLOCKS,))
    envelope = scipy.ndimage.median_filter(closed, SMOOTHING_BLOCKS, mode="reflect")
    live = envelope > 0
    if not live.any():  # Nothing but isolated spikes.
        return Activity(signal, samples, amplitude, np.ones_like(live))
    return Activity(signal, samples, amplitude, envelope > _rest_threshold(envelope[live]))


def _block_amplitude(values: FloatArray, samples: int) -> FloatArray:
    """Removing each block's straight line keeps offset, drift and slow movement out."""
    blocks = values[: values.size // samples * samples].reshape(-1, samples)
    blocks = blocks - blocks[:, :1]
    ramp = np.arange(samples) - (samples - 1) / 2
    line = blocks.sum(axis=1) ** 2 / samples + (blocks @ ramp) ** 2 / (ramp @ ramp)
    squares: FloatArray = np.einsum("ij,ij->i", blocks, blocks) - line
    return np.sqrt(np.maximum(squares, 0) / samples)


def _rest_threshold(envelope: FloatArray) -> float:
    held = min(HELD_BLOCKS, envelope.size // 10)
    quiet, strong = np.sort(envelope)[[held, -1 - held]]
    if strong < LEAST_CONTRAST * quiet:
        return 0.0
    threshold = float(np.sqrt(quiet * strong))
    lowest = scipy.ndimage.minimum_filter1d(envelope, HELD_BLOCKS)
    highest = scipy.ndimage.maximum_filter1d(envelope, HELD_BLOCKS)
    steps = (lowest < threshold) & (highest > threshold) & (highest >= LEAST_CONTRAST * lowest)
    return threshold if steps.any() else 0.0
