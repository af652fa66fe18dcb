"""Telling contraction from rest, by the amplitude of the EMG."""

from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray, IntArray, runs
from compute.emg.sampling import blocks_of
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
_HOLD_RATIO = 2
"""An unbroken hold this many times longer than all that is louder is what was being recorded."""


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

    @property
    def envelope(self) -> FloatArray:
        """The amplitude without brief pauses and spikes."""
        return _envelope(self.amplitude)

    def active_at(self, samples: FloatArray) -> BoolArray:
        """Whether the muscle is active at each position, counted in samples."""
        blocks = (samples // self.block_samples).astype(np.int64)
        return self.active[np.minimum(blocks, self.active.size - 1)]

    def rest_periods(self) -> tuple[Period, ...]:
        """The stretches of rest, on the recording's clock."""
        return periods_of(self.signal, self.to_samples(runs(~self.active)))

    def to_samples(self, edges: IntArray) -> IntArray:
        """Edges of blocks, counted in samples."""
        is_end = edges == self.active.size
        return np.where(is_end, self.signal.values.size, edges * self.block_samples)


def periods_of(signal: Signal, spans: IntArray) -> tuple[Period, ...]:
    """Rows of a first sample and the one past the last, on the recording's clock."""
    return tuple(Period(*pair) for pair in signal.times_s(spans).tolist())


def find_activity(
    signal: Signal, gated: BoolArray | None = None, left_out: BoolArray | None = None
) -> Activity:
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
    gated : BoolArray | None
        Samples that are hidden briefly, as by a heartbeat. They take the amplitude around them.
    left_out : BoolArray | None
        Samples that are neither contraction nor rest, such as artefacts. They count as flat.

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
    samples = block_samples(signal)
    amplitude = block_amplitude(signal.values, samples)
    if gated is not None and (clear := np.flatnonzero(~blocks_of(gated, samples).any(axis=1))).size:
        amplitude = np.interp(np.arange(amplitude.size), clear, amplitude[clear])
    if left_out is not None:
        amplitude[blocks_of(left_out, samples).any(axis=1)] = 0
    envelope = _envelope(amplitude)
    live = envelope > 0
    if not live.any():  # Nothing but isolated spikes.
        return Activity(signal, samples, amplitude, np.ones_like(live))
    return Activity(signal, samples, amplitude, envelope > _rest_threshold(envelope[live]))


def block_samples(signal: Signal) -> int:
    samples = max(_FEWEST_BLOCK_SAMPLES, round(BLOCK_S * signal.sampling_rate_hz))
    return min(samples, signal.values.size)


def _envelope(amplitude: FloatArray) -> FloatArray:
    """The closing fills the pauses between a motor unit's discharges; the median drops spikes."""
    closed = scipy.ndimage.grey_closing(amplitude, (SMOOTHING_BLOCKS,))
    return np.asarray(scipy.ndimage.median_filter(closed, SMOOTHING_BLOCKS, mode="reflect"))


def block_amplitude(values: FloatArray, samples: int) -> FloatArray:
    """Removing each block's straight line keeps offset, drift and slow movement out."""
    blocks = blocks_of(values, samples)
    blocks = blocks - blocks[:, :1]
    ramp = np.arange(samples) - (samples - 1) / 2
    line = blocks.sum(axis=1) ** 2 / samples + (blocks @ ramp) ** 2 / (ramp @ ramp)
    squares: FloatArray = np.einsum("ij,ij->i", blocks, blocks) - line
    return np.sqrt(np.maximum(squares, 0) / samples)


def _rest_threshold(envelope: FloatArray) -> float:
    """Of three levels, the middle one is contraction if it lasts much longer than the loudest."""
    threshold = _step_threshold(envelope)
    below = envelope[envelope <= threshold]
    if below.size and (lower := _step_threshold(below)):
        middle = runs((envelope > lower) & (envelope <= threshold))
        if np.diff(middle).max(initial=0) > _HOLD_RATIO * (envelope.size - below.size):
            return lower
    return threshold


def _step_threshold(envelope: FloatArray) -> float:
    held = min(HELD_BLOCKS, envelope.size // 10)
    quiet, strong = np.sort(envelope)[[held, -1 - held]]
    if strong < LEAST_CONTRAST * quiet:
        return 0.0
    threshold = float(np.sqrt(quiet * strong))
    lowest = scipy.ndimage.minimum_filter1d(envelope, HELD_BLOCKS)
    highest = scipy.ndimage.maximum_filter1d(envelope, HELD_BLOCKS)
    steps = (lowest < threshold) & (highest > threshold) & (highest >= LEAST_CONTRAST * lowest)
    return threshold if steps.any() else 0.0
