"""Loud stretches of a recording that are not muscle.

Loudness alone proves nothing, since a maximal contraction is loud too. An artefact is far louder
than the strongest stretch that looks like EMG, and does not look like EMG itself. It is

    a tone      as when an electrode comes off and picks up the mains
    a swing     a step or a slow wave, as when a cable is pulled
    a hiss      with a flat spectrum
    a spike     over within a few milliseconds, as a static discharge is
"""

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray, IntArray, runs
from compute.emg.activity import block_amplitude, block_samples
from compute.emg.raw import FLATNESS_RATE_HZ, is_flat
from compute.emg.sampling import EMG_BAND_HZ, blocks_of, decimated, mask_of, segment_spectra
from compute.signal import Signal

LOUD_RATIO = 3.0
"""An artefact's amplitude is at least this many times that of the strongest contraction."""
LEAST_SHARE = 0.1
"""Artefacts with less of the power than this hardly move the spectrum, and are left alone."""

_FRAME_S = 0.2
"""Long enough to tell a tone from EMG. Frames overlap by half."""
_HELD_FRAMES = 5
"""The strongest contraction is the level held for half a second in all."""
_TONE_SHARE = 0.95
"""Of a frame's power in the EMG's band, within the five points (25 Hz) of one line."""
_SWING_SHARE = 0.75
"""A swing has this share of its power below the EMG's band."""
_SWING_SPLIT_HZ, _SWING_SPLIT_SHARE = 60.0, 0.6
"""A smooth swing has this share of the rest below 60 Hz. With less, a contraction rides on it."""
_EDGE_QUANTILE, _EDGE_SHARE = 0.98, 0.8
"""A step has this share of the energy of its slope in the steepest 2% of its samples."""
_HISS_FRAMES, _HISS_RATIO = 5, 0.7
"""Over five frames, the top third of a hiss's band has at least this share of the power of the
strongest third."""
_MOST_LOUD_SHARE = 0.6
"""What fills more of the time than this is the signal itself."""
_QUIET_QUANTILE = 0.2
"""The strongest contraction is taken to be no weaker than this quantile of the frames."""
_SPIKE_RATIO, _STRONG_QUANTILE = 4, 0.95
"""A spike's block is this many times stronger than that quantile of all the blocks."""
_SPIKE_S, _SPIKE_SHARE = 0.012, 0.9
"""A spike has this share of its energy within that time. The briefest twitch is spread wider."""


def find_artefacts(signal: Signal) -> IntArray:
    """Find loud tones, swings, hisses and spikes.

    Parameters
    ----------
    signal : Signal
        An EMG of finite samples, in any unit, sampled at 200 Hz or more.

    Returns
    -------
    IntArray
        A row for each artefact: its first sample, and the one past its last.
    """
    fast, factor = decimated(signal, 2 * FLATNESS_RATE_HZ)
    spans = np.concatenate([_loud_stretches(fast) * factor, _spikes(signal)])
    return runs(mask_of(spans, signal.values.size)) if spans.size else spans


def _loud_stretches(signal: Signal) -> IntArray:
    none = np.empty((0, 2), dtype=np.int64)
    hop = round(_FRAME_S * signal.sampling_rate_hz / 2)
    starts = np.arange(0, signal.values.size - 2 * hop + 1, hop)
    if starts.size < 2 * _HELD_FRAMES or _is_even(signal.values, hop):
        return none
    step_hz = signal.sampling_rate_hz / (2 * hop)
    low, high = (round(edge_hz / step_hz) for edge_hz in EMG_BAND_HZ)
    power = segment_spectra(signal, starts, 2 * hop, slice(0, min(high, hop)))
    band = power[:, low:]
    total, in_band = power.sum(axis=1), band.sum(axis=1)
    swing = in_band < (1 - _SWING_SHARE) * total
    lowest = power[:, low : round(_SWING_SPLIT_HZ / step_hz)].sum(axis=1)
    line = 5 * scipy.ndimage.uniform_filter1d(band, 5, mode="constant").max(axis=1)
    tone = line > _TONE_SHARE * in_band
    hiss = _hiss(band) & (signal.sampling_rate_hz >= FLATNESS_RATE_HZ)
    sound = ~scipy.ndimage.binary_dilation(swing | tone | hiss) & (total > 0)
    if np.count_nonzero(sound) < _HELD_FRAMES:
        return none
    strong_total, strong = (
        max(np.sort(level[sound])[-_HELD_FRAMES], np.quantile(level, _QUIET_QUANTILE))
        for level in (total, in_band)
    )
    loud = (total > LOUD_RATIO**2 * strong_total) & (in_band > strong)

    raised = (total > 2 * strong_total) | (in_band > 2 * strong)
    at_hz = np.arange(power.shape[1], dtype=np.float64) * step_hz

    def is_artefact(first: int, last: int) -> bool:
        at = slice(first, last)
        if 2 * in_band[at] @ tone[at] > in_band[at].sum():
            return True
        if 2 * total[at] @ swing[at] > total[at].sum():
            smooth = lowest[at].sum() > _SWING_SPLIT_SHARE * in_band[at].sum()
            return smooth or _has_edges(signal.values[first * hop : (last + 1) * hop])
        # A needle's EMG is flat too, but then so is all that is quieter.
        return (
            bool(hiss[at].any())
            and is_flat(at_hz, power[at])
            and not is_flat(at_hz, power[~raised])
        )

    found = [
        span for span in runs(raised).tolist() if loud[slice(*span)].any() and is_artefact(*span)
    ]
    frames = np.array(found, dtype=np.int64).reshape(-1, 2)
    inside = mask_of(frames, starts.size)
    if inside.mean() > _MOST_LOUD_SHARE or in_band @ inside < LEAST_SHARE * in_band.sum():
        return none
    return np.asarray((frames + np.array([0, 1])) * hop)


def _is_even(values: FloatArray, hop: int) -> bool:
    """Whether no frame comes near being loud, which saves taking their spectra."""
    halves = blocks_of(values, hop)
    within, means = halves.var(axis=1), halves.mean(axis=1)
    variance = (within[1:] + within[:-1]) / 2 + np.diff(means) ** 2 / 4
    return bool(variance.max() < LOUD_RATIO**2 / 2 * np.quantile(variance, _QUIET_QUANTILE))


def _has_edges(values: FloatArray) -> bool:
    energy = np.diff(values) ** 2
    steepest = energy[energy > np.quantile(energy, _EDGE_QUANTILE)]
    return bool(steepest.sum() > _EDGE_SHARE * energy.sum())


def _hiss(band: FloatArray) -> BoolArray:
    thirds = np.column_stack([part.mean(axis=1) for part in np.array_split(band, 3, axis=1)])
    thirds = scipy.ndimage.convolve1d(thirds, np.ones(_HISS_FRAMES), axis=0)
    return np.asarray(thirds[:, -1] > _HISS_RATIO * thirds.max(axis=1))


def _spikes(signal: Signal) -> IntArray:
    samples = block_samples(signal)
    energy = block_amplitude(signal.values, samples) ** 2
    strong = np.quantile(energy, _STRONG_QUANTILE, method="lower")
    loud = np.flatnonzero(energy > _SPIKE_RATIO**2 * strong)
    around = (loud[:, None] - 1) * samples + np.arange(3 * samples)
    pieces = signal.values.take(around, mode="clip")
    squares = (pieces - np.median(pieces, axis=1, keepdims=True)) ** 2
    width = max(3, round(_SPIKE_S * signal.sampling_rate_hz))
    peak = width * scipy.ndimage.uniform_filter1d(squares, width).max(axis=1)
    loud = loud[peak > _SPIKE_SHARE * squares.sum(axis=1)]
    if not strong or energy[loud].sum() <= LEAST_SHARE * energy.sum():
        loud = loud[:0]
    return np.asarray(loud[:, None] * samples + np.array([-width, samples + width]))
