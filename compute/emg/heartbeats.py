"""Finding the QRS complexes of an ECG in an EMG.

A heartbeat is a brief, slow wave that repeats with one shape and one size, 35 to 200 times a
minute, whatever the muscle does. Each part of that rules out something else:

    a motor unit, or tremor     repeats five or more times a second
    a stimulus, or an M wave    is faster than a QRS complex
    the impact of a step        varies in shape and size, and the muscle's bursts keep time with it
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from compute.arrays import FloatArray, IntArray, running_mean
from compute.emg.sampling import blocks_of, decimated, filtered
from compute.signal import Signal
from compute.statistics import median, robust_sd

INTERVAL_S = (0.3, 1.7)
"""200 to 35 beats a minute."""
FEWEST_BEATS = 4
"""Three intervals are the fewest that show a rhythm."""

_SEARCH_RATE_HZ = 200
_QRS_CORNERS_HZ = np.array([4.0, 12.0, 28.0, 46.0])
"""The band of the search: above the T wave and movement, below the mains and most of the EMG."""
_HALF_TEMPLATE_S = 0.12
"""A QRS complex and the quiet on either side of it, which noise and ringing lack."""
_HALF_QRS_S = 0.06
_LEVEL_BLOCK_S, _LEVEL_BLOCKS = 0.05, 13
"""The background is the median amplitude of 0.65 s, of which a QRS complex fills a small part."""
_MOST_CANDIDATES = 60
"""Enough for a clean template, and bounds the cost of comparing them all."""
_LEAST_MATCH = 0.6
"""The correlation with the template at which a wave counts as a beat."""
_SIZE_RATIO = 1.8
"""Breathing changes a QRS complex by well under this factor."""
_SPACINGS_S = (0.28, 0.42, 0.6, 0.85)
"""One of these is a little shorter than the interval of any heart."""
_MATCH_MARGIN, _MOST_BETWEEN = 0.03, 0.3
"""A motor unit's other discharges match as well as those kept. A heart has few such extra waves."""
_RHYTHM_TOLERANCE, _USUAL_BEATS = 0.1, 7
"""In sinus rhythm most intervals are within a tenth of the median of the seven around them."""
_LEAST_REGULAR_SHARE, _CHANCE_REGULAR = 0.55, 0.9
"""Regular intervals must fill this share of the time, plus the second figure over the root of the
number of beats, since a few waves are easily regular by chance."""
_FEW_BEATS, _LEAST_MATCH_OF_FEW = 6, 0.95
"""A rhythm of fewer beats than this says little, so their shapes must agree closely."""
_PLAIN_MATCH, _PLAIN_MATCH_OF_FEW, _PLAIN_SHARE = 0.93, 0.98, 0.7
"""Waves so alike, through so much of the time, are beats even if irregular, as in fibrillation."""
_MOST_SIZE_SCATTER = 0.25
"""The robust SD of the beats' sizes over their median."""
_LEAST_COMPACT = 0.7
"""The share of the template's energy that lies within the QRS complex."""
_SLOW_S, _LEAST_SLOW_SHARE = 0.01, 0.5
"""A mean over 10 ms keeps most of a QRS complex's energy, and little of a muscle's potential."""
_PHASES, _MOST_LOCKING = 4, 1.8
"""How far the muscle's typical amplitude may vary with the time since the beat."""
_LOCKING_ERRORS = 3
"""Bursts at a pace of their own favour one phase by chance, within this many standard errors."""
_SILENT_SHARE = 0.01
"""Below this share of the beat's height there is no muscle to judge, as in an ECG lead."""


@dataclass(frozen=True)
class _Matches:
    """The waves that resemble a template: their positions, correlations and relative sizes."""

    at: IntArray
    correlation: FloatArray
    size: FloatArray


def find_heartbeats(signal: Signal) -> IntArray:
    """Find the heartbeats in an EMG.

    The signal is filtered to the band of the QRS complex. The waves that stand out most from their
    surroundings give a template, and a matched filter finds every wave like it. These are
    heartbeats if they have a heart's rate, rhythm and shape, and the muscle does not keep time with
    them. Beats that a contraction hides are then placed where the rhythm expects them.

    Parameters
    ----------
    signal : Signal
        An EMG of finite samples, in any unit, sampled at 200 Hz or more.

    Returns
    -------
    IntArray
        The sample at the middle of each QRS complex. Empty if there is no ECG.
    """
    none = np.empty(0, dtype=np.int64)
    if signal.duration_s < FEWEST_BEATS * INTERVAL_S[0]:
        return none
    slow, factor = decimated(signal, _SEARCH_RATE_HZ)
    rate_hz = slow.sampling_rate_hz
    half = round(_HALF_TEMPLATE_S * rate_hz)
    wave = filtered(slow.values, rate_hz, _QRS_CORNERS_HZ, np.array([0.0, 1, 1, 0]))
    background = _background(wave, rate_hz)
    waves = sliding_window_view(np.pad(wave, half), 2 * half + 1)
    template = _first_template(wave / background, waves, rate_hz)
    for _ in range(2):
        if template is None:
            return none
        matches = _match(wave, template, rate_hz)
        template = _mean_wave(waves, matches.at, background)
    if template is None or (at := _heart_rhythm(matches, rate_hz, wave.size)) is None:
        return none
    beats = at * factor + factor // 2
    if not _has_qrs_shape(template, rate_hz, signal, beats) or _muscle_keeps_time(signal, beats):
        return none
    return _with_hidden_beats(at, np.correlate(wave, template, "same")) * factor + factor // 2


def _background(wave: FloatArray, rate_hz: float) -> FloatArray:
    samples = round(_LEVEL_BLOCK_S * rate_hz)
    amplitude = np.sqrt(blocks_of(wave**2, samples).mean(axis=1))
    level = scipy.ndimage.median_filter(amplitude, _LEVEL_BLOCKS, mode="reflect")
    level = np.maximum(level, 0.1 * median(amplitude) + 1e-6 * amplitude.max() + 1e-100)
    middles = (np.arange(level.size) + 0.5) * samples
    return np.asarray(np.interp(np.arange(wave.size), middles, level))


def _first_template(relative: FloatArray, waves: FloatArray, rate_hz: float) -> FloatArray | None:
    """The median of the largest family of like waves, among those that stand out most."""
    height = np.abs(relative)
    peaks = scipy.signal.find_peaks(height, distance=INTERVAL_S[0] * rate_hz)[0]
    count = min(_MOST_CANDIDATES, max(FEWEST_BEATS, round(height.size / rate_hz)))
    peaks = peaks[np.argsort(-height[peaks])[:count]]
    if peaks.size < FEWEST_BEATS:
        return None
    chosen = waves[peaks]
    shapes = chosen / np.linalg.norm(chosen, axis=1, keepdims=True)
    likeness = shapes @ shapes.T
    best = np.argmax((np.maximum(likeness, 0) ** 4).sum(axis=1))
    return np.asarray(np.median(chosen[likeness[best] > _LEAST_MATCH], axis=0))


def _match(wave: FloatArray, template: FloatArray, rate_hz: float) -> _Matches:
    product = np.correlate(wave, template, "same")
    energy = np.maximum(running_mean(wave**2, template.size), 0) * template.size
    own = float(template @ template)
    correlation = product / np.sqrt(own * energy + 1e-12 * own**2)
    size = product / own
    # The spacing is short enough to count every discharge of a motor unit.
    at = scipy.signal.find_peaks(
        np.where(size > 1 / _SIZE_RATIO, correlation, 0),
        height=_LEAST_MATCH,
        distance=_HALF_TEMPLATE_S * rate_hz,
    )[0]
    at = at[size[at] < _SIZE_RATIO]
    return _Matches(at, correlation[at], size[at])


def _mean_wave(waves: FloatArray, at: IntArray, background: FloatArray) -> FloatArray | None:
    """Quiet surroundings count for more. The wave is centred on its energy."""
    if at.size < FEWEST_BEATS:
        return None
    weights = 1 / np.maximum(background[at], median(background[at])) ** 2
    energy = (weights @ waves[at]) ** 2
    shift = round(float(energy @ np.arange(energy.size) / energy.sum())) - energy.size // 2
    return np.asarray(weights @ waves[(at + shift).clip(0, len(waves) - 1)] / weights.sum())


def _heart_rhythm(matches: _Matches, rate_hz: float, samples: int) -> IntArray | None:
    """The matches that are beats, if they have a heart's rhythm.

    The EMG matches the template here and there by chance. So only the best match of each stretch is
    kept, for stretches of several lengths, and the most regular outcome is judged.
    """
    quality = np.zeros(samples)
    quality[matches.at] = matches.correlation * np.minimum(matches.size, 1 / matches.size) ** 0.5
    trains = [
        scipy.signal.find_peaks(quality, distance=spacing_s * rate_hz)[0]
        for spacing_s in _SPACINGS_S
    ]
    regular = max(trains, key=lambda train: _shares(train, rate_hz, samples)[1])
    for at in (regular, trains[0]):
        if at.size < FEWEST_BEATS:
            continue
        kept = np.isin(matches.at, at)
        size, correlation = matches.size[kept], median(matches.correlation[kept])
        as_good = np.count_nonzero(matches.correlation[~kept] > correlation - _MATCH_MARGIN)
        if as_good > _MOST_BETWEEN * at.size or robust_sd(size) > _MOST_SIZE_SCATTER * median(size):
            continue
        if at.size < _FEW_BEATS and correlation < _LEAST_MATCH_OF_FEW:
            continue
        possible_share, regular_share = _shares(at, rate_hz, samples)
        plain = _PLAIN_MATCH if at.size >= 2 * FEWEST_BEATS else _PLAIN_MATCH_OF_FEW
        if correlation >= plain and possible_share >= _PLAIN_SHARE:
            return np.union1d(at, matches.at[matches.correlation >= plain])
        if regular_share >= _LEAST_REGULAR_SHARE + _CHANCE_REGULAR / np.sqrt(at.size):
            return np.asarray(at)
    return None


def _shares(at: IntArray, rate_hz: float, samples: int) -> tuple[float, float]:
    """The share of the time in intervals that a heart could have, and in regular ones."""
    if at.size < FEWEST_BEATS:
        return 0.0, 0.0
    intervals = np.diff(at).astype(np.float64)
    possible = (intervals >= INTERVAL_S[0] * rate_hz) & (intervals <= INTERVAL_S[1] * rate_hz)
    alike = np.abs(np.log(intervals / _usual_intervals(at))) < _RHYTHM_TOLERANCE
    span = max(samples - median(intervals), intervals.sum())
    return intervals[possible].sum() / span, intervals[possible & alike].sum() / span


def _usual_intervals(at: IntArray) -> FloatArray:
    intervals = np.diff(at).astype(np.float64)
    return np.asarray(scipy.ndimage.median_filter(intervals, _USUAL_BEATS, mode="mirror"))


def _has_qrs_shape(template: FloatArray, rate_hz: float, signal: Signal, beats: IntArray) -> bool:
    """Whether the wave is brief, and slow even before it is filtered."""
    middle, half = template.size // 2, round(_HALF_QRS_S * rate_hz)
    qrs = template[middle - half : middle + half + 1]
    beat = scipy.signal.detrend(_mean_beat(signal, beats, _HALF_QRS_S))
    smooth = running_mean(beat, _SLOW_S * signal.sampling_rate_hz)
    return bool(
        qrs @ qrs >= _LEAST_COMPACT * (template @ template)
        and smooth @ smooth >= _LEAST_SLOW_SHARE * (beat @ beat)
    )


def _mean_beat(signal: Signal, beats: IntArray, half_s: float) -> FloatArray:
    """The mean of the signal from `half_s` before each beat to as long after it."""
    half = round(half_s * signal.sampling_rate_hz)
    around = beats[:, None] + np.arange(-half, half + 1)
    return np.asarray(signal.values.take(around, mode="clip").mean(axis=0))


def _muscle_keeps_time(signal: Signal, beats: IntArray) -> bool:
    """Whether the EMG between the beats is regularly stronger at one phase than at another."""
    fast, factor = decimated(signal, 1000)
    curvature = np.abs(np.diff(fast.values, 2))  # It leaves next to nothing of P and T waves.
    running = np.concatenate([[0], np.cumsum(curvature)])
    margin = _HALF_TEMPLATE_S * fast.sampling_rate_hz
    edges = np.linspace(beats[:-1] / factor + margin, beats[1:] / factor - margin, _PHASES + 1)
    sums = np.diff(np.interp(edges, np.arange(running.size), running), axis=0)
    level = sums / np.maximum(edges[1] - edges[0], 1)
    if level.mean() < _SILENT_SHARE * np.ptp(_mean_beat(signal, beats, _HALF_QRS_S)):
        return False
    log_level = np.log(np.maximum(level, 1e-3 * level.mean()))
    typical = log_level.mean(axis=1)
    contrast = log_level[typical.argmax()] - log_level[typical.argmin()]
    error = contrast.std(ddof=1) / np.sqrt(contrast.size)
    return bool(contrast.mean() > max(np.log(_MOST_LOCKING), _LOCKING_ERRORS * error))


def _with_hidden_beats(at: IntArray, product: FloatArray) -> IntArray:
    """Fill each pause of two or more intervals, at the best match near each expected beat."""
    usual = _usual_intervals(at)
    ratios = np.diff(at) / usual
    counts = np.round(ratios).astype(np.int64)
    counts[np.abs(ratios - counts) > _RHYTHM_TOLERANCE * counts] = 1
    expected = [
        np.arange(at[0] - usual[0], 0, -usual[0]),
        np.arange(at[-1] + usual[-1], product.size, usual[-1]),
        *(np.linspace(at[i], at[i + 1], counts[i] + 1)[1:-1] for i in np.flatnonzero(counts > 1)),
    ]
    reach = round(_RHYTHM_TOLERANCE * median(usual))
    near = np.concatenate(expected).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    near = near.clip(0, product.size - 1)
    return np.union1d(at, near[np.arange(len(near)), product[near].argmax(axis=1)])
