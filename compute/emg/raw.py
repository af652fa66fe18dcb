"""Whether a signal is a raw EMG, and if not, what it is.

A raw EMG swings to both sides of its baseline, changes at every sample, and has a hump of power
between 20 and 450 Hz. Each test looks for the lack of one of these. None depends on the unit or
the offset, since a converter's counts are all positive and yet are not rectified.
"""

import numpy as np

from compute.arrays import FloatArray
from compute.emg.activity import Activity
from compute.emg.sampling import EMG_BAND_HZ, blocks_of, decimated, segment_spectra
from compute.notices import Notice
from compute.statistics import median, robust_sd

FLATNESS_RATE_HZ = 800
"""A slower recording ends before an EMG's spectrum has surely begun to fall."""

_MOST_SAMPLES = 40_000
_MOST_SEGMENTS = 40
"""So many, spread over the contraction, settle every test, and bound its cost."""
_HELD_SHARE = 0.85
"""Of the energy of the steps between samples, next to a repeated value."""
_HELD_STEP_RATIO = 1.5
"""A coarse converter repeats values too, but then moves by its smallest step."""
_HARMLESS_HOLD_HZ = 2 * EMG_BAND_HZ[1]
"""Values that change faster than this still carry the whole band of the EMG."""
_FLOOR_QUANTILES = (0.002, 0.25, 0.5, 0.75, 0.998)
_FLOOR_SPREADS, _FLOOR_REACH = 0.7, 0.45
"""Rectified Gaussian noise reaches 0.4 interquartile ranges below its first quartile (raw, 1.6),
and 0.3 times as far below its median as above it (raw, 1)."""
_LEAST_SKEWNESS = 0.4
"""Within 50 ms, rectified Gaussian noise has a skewness of 1, and a drifting baseline none."""
_SEGMENT_S = 0.5
_ENVELOPE_SHARE, _SLOW_SHARE, _SLOWEST_SHARE = 0.25, 0.05, 0.01
"""The most of its power that lies above 20 Hz in an envelope (smoothed over 20 ms or more); in a
slow signal of both signs, which movement artefacts can resemble; and in one of any spectrum."""
_ENVELOPE_FLOOR = (-0.2, 0.75)
"""An envelope's lowest value over its highest. A filter may take it a little below zero, and a
converter's offset keeps a raw signal far above."""
_FALL_BANDS_HZ, _FALL_RATIO = ((8, 18), (20, 40), (50, 100)), 2.5
"""From each of these bands to the next, an envelope's density falls at least fourfold (1 / f²)."""
_FLAT_EDGES_HZ = (40, 110, 180, 260, 350)
"""Clear of the corners of the usual filters, at 20 and at 400 to 500 Hz."""
_FLAT_RATIO, _FLAT_SCATTER = 1.3, 4.0
"""The bands of white noise differ by less than the ratio, plus that many standard errors."""
_PINK_EDGES_HZ, _PINK_KNEES_HZ = (35, 55, 80, 115, 165, 240, 350), (20, 50, 100, 300, 3000)
"""An electrode adds 1 / f noise, which equals the white noise at some knee. Bands half an octave
wide tell that from the rounded shoulder of an EMG."""
_STEEP_QUANTILE, _STRAIGHT_RATIO, _MOST_STRAIGHT_BLOCKS = 0.75, 0.05, 100
"""A trace is judged where it is steepest, in so many blocks. A sample is on a straight line if its
bend is under this share of both its slope and its block's RMS bend, as few of an EMG's are."""
_LEAST_BEND_STEPS = 4
"""Bends under this many steps of the converter are too coarse to judge."""
_STEADY_SCATTER = 2.0
"""The amplitude of noise varies from block to block by less than this times its expected error."""


def why_not_raw(activity: Activity) -> str | None:
    """Test the contraction for held or interpolated samples, rectification, an envelope and noise.

    Parameters
    ----------
    activity : Activity
        The signal and its contraction, from `find_activity`.

    Returns
    -------
    str or None
        What the signal is instead of a raw EMG, as a clause. None if no test objects.
    """
    signal = activity.signal
    blocks = blocks_of(signal.values, activity.block_samples)
    active = np.flatnonzero(activity.active)
    blocks = blocks[active[:: 1 + active.size * activity.block_samples // _MOST_SAMPLES]]
    if held := _held(blocks, signal.sampling_rate_hz):
        return held
    if _is_rectified(blocks):
        return "it is rectified, with all its samples on one side of the baseline"
    fast, factor = decimated(signal, 2000)
    length = round(_SEGMENT_S * fast.sampling_rate_hz)
    if fast.values.size < length or fast.sampling_rate_hz < 2 * _FALL_BANDS_HZ[-1][1]:
        return None
    middles = (active + 0.5) * activity.block_samples / factor
    starts = np.unique((middles // (length / 2) - 1).clip(0) * (length // 2)).astype(np.int64)
    starts = starts[:: 1 + starts.size // _MOST_SEGMENTS].clip(0, fast.values.size - length)
    power = segment_spectra(fast, starts, length, slice(0, length // 2))
    frequency_hz = np.arange(length // 2, dtype=np.float64) * (fast.sampling_rate_hz / length)
    flat = fast.sampling_rate_hz >= FLATNESS_RATE_HZ and is_flat(frequency_hz, power)
    density = power.mean(axis=0)
    if _is_envelope(frequency_hz, density, blocks, flat):
        return (
            "it is an envelope or another slow signal, with its power below 20 Hz and no hump of "
            "EMG above"
        )
    if flat and _is_steady(activity):
        return "its spectrum is flat and its amplitude steady, as an amplifier's noise is"
    if fast.sampling_rate_hz < FLATNESS_RATE_HZ:
        return None
    if _is_pink(frequency_hz, density) and _is_steady(activity):
        return "its spectrum falls as 1 / f and its amplitude is steady, as an electrode's noise is"
    return _interpolated(blocks, signal.sampling_rate_hz)


def not_raw_warning(reason: str) -> Notice:
    message = (
        f"This is not a raw EMG: {reason}. The figures do not describe a muscle. Choose the raw "
        "channel, or export the recording again without processing."
    )
    return Notice("not_raw_emg", message, "serious")


def is_flat(frequency_hz: FloatArray, power: FloatArray) -> bool:
    """Whether the mean of some periodograms is level. Medians keep lines of hum out of it."""
    bands = np.split(power.mean(axis=0), frequency_hz.searchsorted(_FLAT_EDGES_HZ))[1:-1]
    levels = [median(band) for band in bands]
    error = np.sqrt(2 / (len(power) * bands[0].size))
    return bool(max(levels) < _FLAT_RATIO * np.exp(_FLAT_SCATTER * error) * min(levels))


def _is_pink(frequency_hz: FloatArray, density: FloatArray) -> bool:
    """Whether the density is level once it is divided by 1 + knee / f, for some knee."""
    edges_hz = np.array(_PINK_EDGES_HZ)
    levels = [median(band) for band in np.split(density, frequency_hz.searchsorted(edges_hz))[1:-1]]
    level = levels / (1 + np.divide.outer(_PINK_KNEES_HZ, (edges_hz[1:] + edges_hz[:-1]) / 2))
    return bool(np.any(level.max(axis=1) < _FLAT_RATIO * level.min(axis=1)))


def _interpolated(blocks: FloatArray, rate_hz: float) -> str | None:
    blocks = blocks[:: 1 + len(blocks) // _MOST_STRAIGHT_BLOCKS]
    slopes, bends = np.abs(blocks[:, 2:] - blocks[:, :-2]), np.abs(np.diff(blocks, 2))
    usual = np.sqrt(np.mean(bends**2, axis=1, keepdims=True))
    bent = bends > _STRAIGHT_RATIO * np.minimum(usual, slopes)
    steep = slopes >= np.quantile(slopes, _STEEP_QUANTILE)
    if (share := bent[steep].mean()) > 1 / 2 or share * rate_hz >= _HARMLESS_HOLD_HZ:
        return None
    steps = np.diff(np.unique(blocks))
    if not steps.size or bends[steep].mean() <= _LEAST_BEND_STEPS * steps.min():
        return None
    return "it runs in straight lines, as when a slow recording is interpolated to a higher rate"


def _held(blocks: FloatArray, rate_hz: float) -> str | None:
    steps = np.diff(blocks, axis=1)
    repeats = steps == 0
    energy = steps[:, 1:-1] ** 2
    beside_repeat = energy[repeats[:, :-2] | repeats[:, 2:]]
    if beside_repeat.sum() <= _HELD_SHARE * energy.sum():
        return None
    sizes = np.abs(steps[~repeats])
    rows, columns = np.nonzero(~repeats)
    holds = np.diff(columns)[np.diff(rows) == 0]
    length = float(holds.mean()) if holds.size else float(blocks.shape[1])
    coarse = np.sqrt(np.mean(sizes**2)) < _HELD_STEP_RATIO * np.diff(np.unique(blocks)).min()
    if coarse or rate_hz / length >= _HARMLESS_HOLD_HZ:
        return None
    return (
        f"its samples are held, each value for about {length:.2g} samples, so the true rate is "
        f"near {rate_hz / length:.0f} Hz and not {rate_hz:g} Hz"
    )


def _is_rectified(blocks: FloatArray) -> bool:
    centred = blocks - blocks.mean(axis=1, keepdims=True)
    squares = centred**2
    skew = float(np.vdot(squares, centred)) / blocks.size
    if abs(skew) <= _LEAST_SKEWNESS * squares.mean() ** 1.5:
        return False
    floor, first, middle, third, top = np.quantile(np.sign(skew) * blocks, _FLOOR_QUANTILES)
    return bool(
        first - floor <= _FLOOR_SPREADS * (third - first)
        and middle - floor <= _FLOOR_REACH * (top - middle)
        and third > floor  # A train of pulses rests on its baseline too.
    )


def _is_envelope(
    frequency_hz: FloatArray, power: FloatArray, blocks: FloatArray, flat: bool
) -> bool:
    """A raw EMG on a drifting baseline is mostly slow too, but it keeps its hump."""
    in_band, total = power[frequency_hz >= EMG_BAND_HZ[0]].sum(), power.sum()
    lowest, highest = (share * blocks.max() for share in _ENVELOPE_FLOOR)
    one_signed = lowest <= blocks.min() <= highest
    if in_band >= (_ENVELOPE_SHARE if one_signed else _SLOW_SHARE) * total:
        return False
    if in_band < _SLOWEST_SHARE * total:
        return True
    low, middle, high = (
        median(power[slice(*frequency_hz.searchsorted(band_hz))]) for band_hz in _FALL_BANDS_HZ
    )
    return flat or (low > _FALL_RATIO * middle and middle > _FALL_RATIO * high)


def _is_steady(activity: Activity) -> bool:
    """A needle's EMG is flat over this band too, but it comes in spikes or bursts."""
    live = activity.amplitude > 0
    if not activity.active[live].mean() > 0.95:
        return False
    bandwidth_hz = min(EMG_BAND_HZ[1], activity.signal.sampling_rate_hz / 2)
    block_s = activity.block_samples / activity.signal.sampling_rate_hz
    expected = 1 / np.sqrt(4 * bandwidth_hz * block_s)
    return bool(robust_sd(np.log(activity.amplitude[live])) < _STEADY_SCATTER * expected)
