"""Welch's power spectrum of one or more trials, kept by segment so that they can be resampled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from compute.arrays import BoolArray, FloatArray, IntArray, running_mean
from compute.emg import quality
from compute.emg.activity import Activity
from compute.emg.sampling import filtered, hann, segment_spectra
from compute.emg.screening import FADE_S, Screening, faded, screen
from compute.errors import InputError
from compute.notices import Notice
from compute.quality.hum import FEWEST_BINS, Mains, find_hum
from compute.signal import Signal, unit_factor
from compute.statistics import median

_LOWEST_HZ = 1e-3
_LEAST_WEIGHT = 0.25
"""A segment with less of itself left after the cuts is too little to scale up."""
_WEIGHT_STEP_S = 0.005
"""The weights change slowly enough to be summed at this spacing."""
_HUM_SEGMENTS = 30
"""So many show any line of hum that is strong enough to matter when it is spread."""
_LINE_CORNERS_HZ = np.array([-2.0, -1.0, 1.0, 2.0])
"""About a line of hum, the band that holds it. It is no wider than what the spectrum leaves out."""
_LEAST_CONTRACTION_SHARE = 0.25
"""A segment with less contraction than this, relative to the fullest one, counts as rest."""
_SLIGHT_REST = 0.1
"""Less rest than this share lowers the RMS by under 5%, and holds next to none of the power."""
_CLIFF_STARTS_HZ = (45, 55, 70, 85, 100, 120, 140)
_CLIFF_SIDE, _CLIFF_WIDTH, _CLIFF_RATIO = 1.3, 1.5, 1000.0
"""A cliff spans frequencies in the ratio of its width, and the density falls across it by the last
figure, as no tissue makes it. The level on each side is the median of a band in the first ratio."""
_CLIFF_TOP_SHARE = 0.1
"""The top of a cliff has this share of the highest level, so the cut went through the hump."""


@dataclass(frozen=True)
class SpectrumSettings:
    """How Welch's spectrum is taken, and what is left out of it.

    Attributes
    ----------
    band_hz : tuple[float, float]
        The lowest and the highest frequency analysed, in Hz. The Nyquist frequency caps it.
    segment_s : float
        The length of each Hann segment, in seconds. Segments overlap by half, and the points of the
        spectrum lie 1 / segment_s apart.
    mains_hz : "auto", 50, 60 or None
        "auto" leaves out the lines of hum that are found; 50 or 60, every harmonic of that
        frequency in Hz; None, nothing.
    exclude_rest : bool
        Whether to leave out segments that are mostly rest, which has the spectrum of amplifier
        noise, and loud artefacts.
    exclude_ecg : bool
        Whether to gate out heartbeats, if any are found.
    """

    band_hz: tuple[float, float] = (20.0, 450.0)
    segment_s: float = 1.0
    mains_hz: Mains = "auto"
    exclude_rest: bool = True
    exclude_ecg: bool = True


@dataclass(frozen=True)
class Frequencies:
    """The classic summaries of a spectrum. NaN where it holds no power."""

    median_frequency_hz: float
    mean_frequency_hz: float
    peak_frequency_hz: float
    rms: float


class Welch:
    """Hann segments that overlap by half, of one signal, within one band.

    `weights` is how much is left of each sample, where stretches were faded out.
    """

    def __init__(
        self, signal: Signal, settings: SpectrumSettings, weights: FloatArray | None = None
    ) -> None:
        self.signal = signal
        self.weights = weights
        self.length = round(settings.segment_s * signal.sampling_rate_hz)
        self._window = hann(self.length)
        # The bins at zero and at the Nyquist frequency hold half a bin's power, and are left out.
        bins = np.arange(1, (self.length + 1) // 2)
        frequency_hz = bins.astype(np.float64) * (signal.sampling_rate_hz / self.length)
        inside = in_band(frequency_hz, settings.band_hz)
        self._bins = slice(bins[inside][0], bins[inside][-1] + 1)
        self.frequency_hz: FloatArray = frequency_hz[inside]

    def starts(self, samples: int) -> IntArray:
        """Where each segment begins, in a stretch of that many samples."""
        return np.arange(0, samples - self.length + 1, self.length - self.length // 2)

    def periodograms(self, starts: IntArray) -> FloatArray:
        """A row for each segment: its one-sided density, in the signal's unit squared per Hz."""
        power = segment_spectra(self.signal, starts, self.length, self._bins)
        if self.weights is not None:
            power /= np.maximum(self._weight(starts), _LEAST_WEIGHT)[:, None]
        return power

    def mean_periodogram(self, start: int, stop: int) -> FloatArray:
        """The density of a whole burst, all of which counts alike, at the same frequencies."""
        taper = scipy.signal.windows.tukey(
            stop - start, 2 * FADE_S * self.signal.sampling_rate_hz / (stop - start)
        )
        values = self.signal.values[start:stop]
        # The transform has an odd number of points for each of ours, and they are averaged.
        ratio = -(-taper.size // self.length) | 1
        transform = scipy.fft.rfft(scipy.signal.detrend(values) * taper, ratio * self.length)
        power = running_mean(transform.real**2 + transform.imag**2, ratio)[::ratio][self._bins]
        if self.weights is not None:
            taper *= self.weights[start:stop]
        energy = max(float(taper @ taper), 1.0)
        return np.asarray(np.maximum(power, 0) * 2 / (self.signal.sampling_rate_hz * energy))

    def usable(self, starts: IntArray, contraction: Activity | None) -> BoolArray:
        """Which segments have enough left after the cuts, and lie in `contraction` if given."""
        kept = np.asarray(self._weight(starts) >= _LEAST_WEIGHT)
        if not kept.any():
            message = "No segment is clear enough of gaps and artefacts. Try a shorter segment_s."
            raise InputError(message, "signal")
        if contraction is not None:
            kept[kept] = self.in_contraction(starts[kept], contraction)
        return kept

    def _weight(self, starts: IntArray) -> FloatArray:
        """The share of each segment's power that the cuts leave."""
        if self.weights is None:
            return np.ones(starts.size)
        step = max(1, round(_WEIGHT_STEP_S * self.signal.sampling_rate_hz))
        window = self._window[::step] ** 2
        weights = sliding_window_view(self.weights, self.length)[:, ::step][starts]
        return np.asarray(weights**2 @ window / window.sum())

    def in_contraction(self, starts: IntArray, activity: Activity) -> BoolArray:
        """Which segments to keep: those that are mostly rest have the spectrum of amplifier noise.

        A segment's share of contraction is weighted as the window weights its samples. It is
        compared with the largest share of any segment, so that bursts shorter than a segment, as in
        walking, are kept.
        """
        probes = np.linspace(0, self.length - 1, 41)
        weights = self._window[probes.astype(np.int64)] ** 2
        share = activity.active_at(starts[:, None] + probes) @ weights
        return np.asarray(share >= _LEAST_CONTRACTION_SHARE * share.max())


def welch_of(screening: Screening, settings: SpectrumSettings, hum: bool = True) -> Welch:
    """The segments of a screened signal, with its gaps, artefacts and heartbeats faded out.

    Gating would spread a line of hum over its neighbours, so the lines are taken out first. With
    `hum` they are then put back, to be found and left out as in any other spectrum.
    """
    signal, weights = faded(screening.signal, screening.damaged)
    welch, gates = Welch(signal, settings, weights), screening.cuts["heartbeat"]
    if hum and not gates.size:
        return welch
    starts = welch.starts(signal.values.size)
    power = welch.periodograms(starts[:: 1 + starts.size // _HUM_SEGMENTS]).mean(axis=0)
    lines: FloatArray | float = 0.0
    if lines_hz := find_hum(welch.frequency_hz, power, None).lines_hz:
        corners_hz = np.add.outer(lines_hz, _LINE_CORNERS_HZ).ravel()
        gains = np.tile([0.0, 1, 1, 0], len(lines_hz))
        lines = filtered(signal.values, signal.sampling_rate_hz, corners_hz, gains)
    signal, gated = faded(replace(signal, values=signal.values - lines), gates)
    if gated is not None:
        weights = gated if weights is None else gated * weights
    return Welch(replace(signal, values=signal.values + hum * lines), settings, weights)


def in_band(frequency_hz: FloatArray, band_hz: tuple[float, float]) -> BoolArray:
    """Which frequencies lie in the band, ends included. Refuses a band too narrow to fit."""
    low, high = band_hz
    inside = (frequency_hz >= max(low - 1e-9, _LOWEST_HZ)) & (frequency_hz <= high + 1e-9)
    if inside.sum() < FEWEST_BINS:
        raise InputError(
            f"The band from {low:g} to {high:g} Hz holds {inside.sum()} points of a spectrum that "
            f"runs from {frequency_hz[0]:g} to {frequency_hz[-1]:g} Hz. A fit needs at least "
            f"{FEWEST_BINS}: widen or move the band.",
            "band_hz",
        )
    return inside


def band_warnings(signal: Signal, band_hz: tuple[float, float]) -> tuple[Notice, ...]:
    """Warn where the sampling rate, or a filter that the file declares, cuts into the band."""
    notices = []
    nyquist_hz = signal.sampling_rate_hz / 2
    if nyquist_hz < band_hz[1]:
        message = (
            f"The band ends at the Nyquist frequency, {nyquist_hz:g} Hz, not at {band_hz[1]:g} Hz. "
            "Median and mean frequencies will be lower than those of a faster recording."
        )
        notices.append(Notice("band_capped", message, "note"))
    low, high = signal.high_pass_hz or 0, signal.low_pass_hz or nyquist_hz
    if low > band_hz[0] or high < min(band_hz[1], nyquist_hz):
        message = (
            f"The recording was filtered to {low:g} to {high:g} Hz, which shapes the spectrum "
            "inside the band. Narrow band_hz to match."
        )
        notices.append(Notice("filter_in_band", message, "caution"))
    return tuple(notices)


def cliff_warnings(frequency_hz: FloatArray, power: FloatArray) -> tuple[Notice, ...]:
    """Warn where a spectrum ends abruptly, cut by a filter that the file does not declare."""

    def level(low_hz: float) -> float:
        return median(power[slice(*frequency_hz.searchsorted([low_hz, _CLIFF_SIDE * low_hz]))])

    tops = np.nan_to_num([level(start_hz / _CLIFF_SIDE) for start_hz in _CLIFF_STARTS_HZ])
    for start_hz, top in zip(_CLIFF_STARTS_HZ, tops, strict=True):
        end_hz = _CLIFF_WIDTH * start_hz
        beyond = np.maximum(level(end_hz), level(_CLIFF_SIDE * end_hz))  # A notch is no cliff.
        if top > _CLIFF_TOP_SHARE * tops.max() and top > _CLIFF_RATIO * beyond:
            message = (
                f"The signal has next to nothing above {round(end_hz, -1):.0f} Hz, as after a "
                "low-pass filter, or when a slow recording is resampled to a higher rate. Median "
                "and mean frequencies will be lower than the muscle's."
            )
            return (Notice("filter_in_band", message, "caution"),)
    return ()


def rest_warnings(screening: Screening, dropped: int, segments: int) -> tuple[Notice, ...]:
    """Say how much is not contraction, and how many of the segments were dropped for it."""
    if not screening.rest.size:
        return ()
    found = rest_found(screening)
    if dropped:
        message = f"{found}: {dropped} of {segments} segments were left out."
        return (Notice("rest_excluded", message, "note"),)
    message = f"{found}, and no segment was left out: the spectrum includes it."
    slight = screening.activity.rest_fraction < _SLIGHT_REST
    return (Notice("rest_included", message, "note" if slight else "caution"),)


def rest_found(screening: Screening) -> str:
    other = "gaps or artefacts" if screening.damaged.size else "flat"
    return f"{100 * screening.activity.rest_fraction:.3g}% of the signal is rest, or {other}"


def summarise(frequency_hz: FloatArray, power: FloatArray) -> Frequencies:
    """The median is the first point at which the running sum of power reaches half the total."""
    shares = power * np.gradient(frequency_hz)
    running = np.cumsum(shares)
    total = running[-1]
    if total <= 0:
        return Frequencies(np.nan, np.nan, np.nan, 0.0)
    return Frequencies(
        median_frequency_hz=float(frequency_hz[np.searchsorted(running, total / 2)]),
        mean_frequency_hz=float(frequency_hz @ shares / total),
        peak_frequency_hz=float(frequency_hz[power.argmax()]),
        rms=float(np.sqrt(total)),
    )


@dataclass(frozen=True)
class Periodograms:
    """`power` has a row for each segment, weighted so that the mean row is the spectrum."""

    frequency_hz: FloatArray
    power: FloatArray
    unit: str | None
    n_rest_segments: int = 0
    warnings: tuple[Notice, ...] = ()
    screening: Screening | None = None
    """What the signal is and what was left out of it, where the segments are of one signal."""


def periodograms_of(signal: Signal, settings: SpectrumSettings) -> Periodograms:
    """Check an EMG, cut it into segments, and take the periodogram of each.

    Segments overlap by half, and each loses its mean and passes a Hann window, so the mean of the
    periodograms is Welch's spectrum.

    Parameters
    ----------
    signal : Signal
        A raw EMG, in any unit.
    settings : SpectrumSettings
        The band, the length of a segment, and whether to leave out rest and heartbeats.

    Returns
    -------
    Periodograms
        A row of one-sided power density for each segment kept, in the signal's unit squared per Hz,
        with the warnings of `screen`, and those of rest and filters.

    Raises
    ------
    InputError
        If the signal is sampled below 200 Hz, is shorter than a segment, is mostly gaps, is
        flat or has an extreme scale, or if the band holds fewer than 8 points.
    """
    quality.require_spectrum_rate(signal)
    signal.require_duration(settings.segment_s, "a spectrum")
    screening = screen(signal, settings.exclude_ecg, settings.exclude_rest)
    welch = welch_of(screening, settings)
    starts = welch.starts(signal.values.size)
    kept = starts[welch.usable(starts, screening.activity if settings.exclude_rest else None)]
    dropped = starts.size - kept.size if settings.exclude_rest else 0
    power = welch.periodograms(kept)
    warnings = (
        *band_warnings(signal, settings.band_hz),
        *cliff_warnings(welch.frequency_hz, power.mean(axis=0)),
        *screening.warnings,
        *rest_warnings(screening, dropped, starts.size),
    )
    return Periodograms(welch.frequency_hz, power, signal.unit, dropped, warnings, screening)


def pool(trials: Sequence[Periodograms]) -> Periodograms:
    """Join the periodograms of several trials, so that one fit averages their spectra.

    Each trial counts equally, however long it is. Lugo, Doti and Faubert (2015) likewise average
    each subject's trials before they fit.

    Parameters
    ----------
    trials : Sequence[Periodograms]
        One or more results of `periodograms_of`.

    Returns
    -------
    Periodograms
        Every trial's segments, in the first trial's unit and at its frequencies, up to the highest
        frequency that all the trials reach.

    Raises
    ------
    InputError
        If two units differ and are not both voltages, or fewer than 8 points are left.

    Examples
    --------
    >>> from compute.emg import fit_periodograms, synthetic_emg
    >>> signals = [Signal(synthetic_emg(30, 10, 1000, seed=seed), 1000) for seed in range(3)]
    >>> trials = [periodograms_of(signal, SpectrumSettings()) for signal in signals]
    >>> round(fit_periodograms(pool(trials)).characteristic_frequency_hz)
    30
    """
    first = trials[0]
    top_hz = min(trial.frequency_hz[-1] for trial in trials) + np.diff(first.frequency_hz)[0] / 2
    frequency_hz = first.frequency_hz[in_band(first.frequency_hz, (0, top_hz))]
    mean_count = np.mean([len(trial.power) for trial in trials])
    rows = [
        np.interp(frequency_hz, trial.frequency_hz, row)
        * (_unit_ratio(trial.unit, first.unit, index) ** 2 * mean_count / len(trial.power))
        for index, trial in enumerate(trials)
        for row in trial.power
    ]
    warnings = tuple(
        replace(notice, message=f"Trial {number} of {len(trials)}: {notice.message}")
        for number, trial in enumerate(trials, start=1)
        for notice in trial.warnings
    )
    dropped = sum(trial.n_rest_segments for trial in trials)
    return Periodograms(frequency_hz, np.array(rows), first.unit, dropped, warnings)


def _unit_ratio(unit: str | None, first_unit: str | None, index: int) -> float:
    factor = unit_factor(unit, first_unit)
    if factor is None:
        raise InputError(
            f"This trial's unit is {unit or 'not stated'} and the first one's is "
            f"{first_unit or 'not stated'}. Spectra can be averaged only in one unit, or in "
            "voltages: set each trial's unit.",
            f"trials/{index}/unit",
        )
    return factor
