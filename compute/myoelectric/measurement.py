"""The SNR of a recorded EMG's amplitude estimate and, apart from it, contraction over rest."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray
from compute.emg import quality
from compute.emg.activity import Activity
from compute.emg.sampling import blocks_of
from compute.emg.screening import Screening, screen
from compute.emg.spectrum import SpectrumSettings, rest_found, welch_of
from compute.errors import InputError
from compute.myoelectric.snr import PROCESSORS, Processor, output_snr, process
from compute.notices import Notice
from compute.quality.hum import find_hum
from compute.signal import Signal
from compute.statistics import median

FEWEST_WINDOW_SAMPLES = 32
"""A variance from fewer samples is too uncertain to divide by."""
MOST_WINDOWS = 10_000
"""Bounds the time taken and the size of the result."""
ACTIVE_SHARE = 0.25
"""A window is scored, on its contraction alone, if this much of it is contraction."""
SMOOTHINGS_PER_WINDOW = 10
"""A window with fewer independent outputs underestimates their variance, and so inflates the
SNR."""

_MOST_DRIFT_SHARE = 0.5
"""With more of the power in drift than in EMG, the ratio describes the drift."""
_UNSTEADY_RATIO = 0.7
"""In a steady contraction the overall SNR is near the median window's. Below this share, it is
not."""


@dataclass(frozen=True)
class SnrSettings:
    """How `measure_snr` treats a recording.

    Attributes
    ----------
    window_s : float
        The length of the windows that each get an SNR of their own, in seconds.
    smoothing_ms : float
        The length of the processors' moving mean, in ms: 0 for none, and at most half a window.
    high_pass_hz : float | None
        The corner of a zero-phase Butterworth filter against drift, in Hz. With None, only the mean
        is removed.
    exclude_rest : bool
        Whether to count only the samples of contraction, and not rest or loud artefacts.
    exclude_ecg : bool
        Whether to gate out heartbeats, if any are found.
    """

    window_s: float = 1.0
    smoothing_ms: float = 0.0
    high_pass_hz: float | None = None
    exclude_rest: bool = True
    exclude_ecg: bool = True


@dataclass(frozen=True)
class ProcessorSnr:
    """The ratio over all the samples used, in each window, and in the median window used."""

    snr: float
    window_snr: FloatArray
    median_window_snr: float


@dataclass(frozen=True)
class SnrMeasurement:
    centred: Signal
    """The signal without its offset, as the processors received it."""
    activity: Activity
    window_s: float
    window_rms: FloatArray
    window_used: BoolArray
    processors: dict[Processor, ProcessorSnr]
    contraction_rms: float
    rest_rms: float
    warnings: tuple[Notice, ...]
    screening: Screening
    """Whether the signal is raw EMG, and what was left out of it."""

    @property
    def contraction_to_rest_db(self) -> float:
        """20 log10 of the ratio of the two RMS values. NaN without rest."""
        ratio = self.contraction_rms / self.rest_rms
        return 20 * math.log10(ratio) if ratio > 0 else math.nan


def measure_snr(signal: Signal, settings: SnrSettings) -> SnrMeasurement:
    """Measure how steadily the amplitude of a recorded EMG can be estimated.

    SNR = E[y]² / Var[y] (Ma and Zhang 2007, equation 1), where y is the output of a processor: the
    moving mean of x² ("square") or of |x| ("absolute"), or the root of the first ("rms"). It is a
    plain ratio, and does not describe electrical noise: `contraction_to_rest_db` does that.

    Parameters
    ----------
    signal : Signal
        A raw EMG, x, in any unit.
    settings : SnrSettings
        The windows, the smoothing, the filter, and whether to leave out rest and heartbeats.

    Returns
    -------
    SnrMeasurement
        Each processor's SNR over the whole contraction and in each window, the RMS of contraction
        and of rest in the signal's unit, and any warnings.

    Raises
    ------
    InputError
        If the signal has fewer than 32 samples, is mostly gaps, is flat or has an extreme scale,
        or if the window, the smoothing or the filter does not suit its length and rate.

    Examples
    --------
    Unsmoothed Gaussian noise has an SNR of 0.5:

    >>> noise = Signal(np.random.default_rng(0).standard_normal(20_000), 1000)
    >>> round(measure_snr(noise, SnrSettings()).processors["square"].snr, 1)
    0.5
    """
    signal.require_duration(FEWEST_WINDOW_SAMPLES / signal.sampling_rate_hz, "an SNR")
    screening = screen(signal, settings.exclude_ecg, settings.exclude_rest)
    length, smoothing = _sample_counts(signal, settings)
    activity, kept = screening.activity, ~screening.left_out
    centred = _centred(screening.signal, kept, settings.high_pass_hz)
    # The cuts are spliced out before the smoothing, so that none is averaged into an output.
    counted = np.ones(np.count_nonzero(kept), dtype=np.bool_)
    if settings.exclude_rest:
        counted = activity.active_at(np.flatnonzero(kept).astype(np.float64))
    # An output counts only if everything that was smoothed into it does.
    settled = scipy.ndimage.minimum_filter1d(counted, smoothing)
    used = kept.copy()
    used[kept] = settled if settled.any() else counted if counted.any() else True
    window_used = np.asarray(blocks_of(used, length).mean(axis=1) >= ACTIVE_SHARE)
    processors, output = {}, np.zeros(kept.size)
    for name in PROCESSORS:
        output[kept] = process(centred.values[kept], name, smoothing)
        processors[name] = _score(output, used, length, window_used)
    contraction_rms, rest_rms = _levels(activity)
    warnings = (
        *screening.warnings,
        *_interference_warnings(centred.values[kept], screening),
        *_rest_warnings(screening, rest_rms, settings.exclude_rest),
        *_ratio_warnings(processors["square"], length, smoothing),
    )
    return SnrMeasurement(
        centred=centred,
        activity=activity,
        window_s=length / signal.sampling_rate_hz,
        window_rms=_window_rms(centred.values, kept, length),
        window_used=window_used,
        processors=processors,
        contraction_rms=contraction_rms,
        rest_rms=rest_rms,
        warnings=warnings,
        screening=screening,
    )


def _sample_counts(signal: Signal, settings: SnrSettings) -> tuple[int, int]:
    """The lengths of a window and of the smoothing. A short signal is a single window."""
    rate_hz = signal.sampling_rate_hz
    length = min(round(settings.window_s * rate_hz), signal.values.size)
    fewest = max(FEWEST_WINDOW_SAMPLES, math.ceil(signal.values.size / MOST_WINDOWS))
    if length < fewest:
        raise InputError(
            f"Windows of {settings.window_s:g} s are too short: each needs {FEWEST_WINDOW_SAMPLES} "
            f"samples, and there may be {MOST_WINDOWS}. Use at least {fewest / rate_hz:.4g} s.",
            "window_s",
        )
    smoothing = max(1, round(settings.smoothing_ms / 1000 * rate_hz))
    if 2 * smoothing > length:
        raise InputError(
            f"Smoothing over {settings.smoothing_ms:g} ms leaves nothing to vary in a window of "
            f"{length / rate_hz:g} s. It may be at most half a window.",
            "smoothing_ms",
        )
    return length, smoothing


def _centred(signal: Signal, kept: BoolArray, high_pass_hz: float | None) -> Signal:
    values = signal.values - signal.values[kept].mean()
    if high_pass_hz is None:
        return replace(signal, values=values)
    rate_hz = signal.sampling_rate_hz
    if not 1e-6 * rate_hz <= high_pass_hz < rate_hz / 2:
        raise InputError(
            f"At {rate_hz:g} Hz the filter's corner must lie between {1e-6 * rate_hz:g} and "
            f"{rate_hz / 2:g} Hz; received {high_pass_hz:g} Hz.",
            "high_pass_hz",
        )
    sections = scipy.signal.butter(2, high_pass_hz, "highpass", fs=rate_hz, output="sos")
    return replace(signal, values=scipy.signal.sosfiltfilt(sections, values))


def _window_rms(values: FloatArray, kept: BoolArray, length: int) -> FloatArray:
    """Of the samples kept, or of all where none is."""
    weights = blocks_of(kept, length)
    weights = weights | ~weights.any(axis=1, keepdims=True)
    return np.sqrt(np.average(blocks_of(values**2, length), axis=1, weights=weights))


def _score(
    output: FloatArray, used: BoolArray, length: int, window_used: BoolArray
) -> ProcessorSnr:
    windows, masks = blocks_of(output, length), blocks_of(used, length)
    window_snr = np.full(len(windows), math.nan)
    for index in np.flatnonzero(window_used):
        window_snr[index] = output_snr(windows[index, masks[index]])
    return ProcessorSnr(output_snr(output[used]), window_snr, median(window_snr))


def _levels(activity: Activity) -> tuple[float, float]:
    """The RMS of contraction, and that of the rest which is neither flat nor next to one."""
    resting = ~scipy.ndimage.binary_dilation(activity.active) & (activity.amplitude > 0)
    contraction, rest = (activity.amplitude[blocks] for blocks in (activity.active, resting))
    rest_rms = float(np.sqrt(np.mean(rest**2))) if rest.size else math.nan
    return float(np.sqrt(np.mean(contraction**2))), rest_rms


def _interference_warnings(centred: FloatArray, screening: Screening) -> list[Notice]:
    notices = []
    signal, activity = screening.signal, screening.activity
    amplitude = (
        activity.amplitude[activity.amplitude > 0] if screening.damaged.size else activity.amplitude
    )
    if amplitude.size and np.mean(amplitude**2) < (1 - _MOST_DRIFT_SHARE) * np.mean(centred**2):
        message = (
            "Over half of the signal's power is drift or slow movement, which counts as EMG in "
            "the ratio. Set high_pass_hz, to 20 for one."
        )
        notices.append(Notice("baseline_drift", message, "caution"))
    if round(signal.sampling_rate_hz) < quality.SLOWEST_RATE_HZ:
        message = (
            f"At {signal.sampling_rate_hz:g} Hz the signal is not a raw EMG, or is aliased, and "
            "hum cannot be told from muscle."
        )
        notices.append(Notice("undersampled", message, "caution"))
    elif signal.duration_s >= 1:
        welch = welch_of(screening, SpectrumSettings())
        starts = welch.starts(signal.values.size)
        power = welch.periodograms(starts[welch.in_contraction(starts, activity)]).mean(axis=0)
        if mains_hz := find_hum(welch.frequency_hz, power, None).detected_hz:
            message = f"The signal holds {mains_hz} Hz mains hum, whose steadiness raises the SNR."
            notices.append(Notice("mains_hum", message, "caution"))
    return notices


def _rest_warnings(screening: Screening, rest_rms: float, excluded: bool) -> list[Notice]:
    notices = []
    found = rest_found(screening)
    if screening.rest.size and excluded:
        notices.append(Notice("rest_excluded", f"{found}, and was left out of the SNR.", "note"))
    elif screening.rest.size:
        notices.append(Notice("rest_included", f"{found}, which lowers the SNR.", "caution"))
    if math.isnan(rest_rms):
        message = "No rest was found to compare the contraction with, so their ratio is null."
        notices.append(Notice("no_rest", message, "note"))
    return notices


def _ratio_warnings(square: ProcessorSnr, length: int, smoothing: int) -> list[Notice]:
    notices = []
    if math.isnan(square.snr) or math.isnan(square.median_window_snr):
        message = (
            "An SNR is null: no window holds enough contraction, or the rectified signal does "
            "not vary. Try a shorter window_s."
        )
        notices.append(Notice("snr_not_fixed", message, "caution"))
    elif square.snr < _UNSTEADY_RATIO * square.median_window_snr:
        message = (
            f"The SNR is {square.snr:.3g} overall but {square.median_window_snr:.3g} in a typical "
            "window: the contraction is not steady, and its changes count as noise."
        )
        notices.append(Notice("unsteady_contraction", message, "caution"))
    if length < SMOOTHINGS_PER_WINDOW * smoothing:
        message = (
            f"A window is less than {SMOOTHINGS_PER_WINDOW} times as long as the smoothing, so "
            "each window's SNR comes out too high. Lengthen window_s."
        )
        notices.append(Notice("window_short_for_smoothing", message, "caution"))
    return notices
