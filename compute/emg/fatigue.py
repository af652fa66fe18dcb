"""Fatigue: whether the spectrum moves to lower frequencies as a contraction goes on."""

import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.emg import planck, quality
from compute.emg.activity import SMOOTHING_BLOCKS, periods_of
from compute.emg.bursts import find_bursts
from compute.emg.curves import PlanckSearch, goodness
from compute.emg.fit import DEFAULT_SETTINGS, require_power
from compute.emg.planck import PUBLISHED, Constants
from compute.emg.screening import Screening, screen
from compute.emg.spectrum import (
    SpectrumSettings,
    Welch,
    band_warnings,
    cliff_warnings,
    rest_found,
    rest_warnings,
    summarise,
    welch_of,
)
from compute.emg.trend import FEWEST_POINTS, Trend, fit_trend
from compute.errors import InputError
from compute.notices import Notice, Severity
from compute.progress import Progress, ignore_progress
from compute.quality.hum import Hum, find_hum
from compute.signal import Signal
from compute.statistics import SIGNIFICANCE, robust_sd

TrendsOver = Literal["windows", "bursts"]

MOST_WINDOWS = 10_000
"""Bounds the time taken and the size of the result."""
FEW_WINDOWS = 8
"""With fewer, the slope's interval is so wide that only a steep fall is significant."""
_FORCE_CHANGE_RATIO = 2
"""Fatigue itself raises the RMS somewhat. A change beyond twofold suggests that the force
changed."""
_MANY_BURSTS, _SHORT_BURST_WINDOWS = 5, 3
"""Fewer bursts than this are followed by windows, if a typical one holds several windows."""
_LONGEST_BURST_RATIO, _LONGEST_BURST_SHARE = 3, 0.25
"""A burst so much longer than the median, and so large a share of them all, is a hold."""
_UNBROKEN_SHARE, _MOST_UNEVEN = 0.95, 0.25
"""Bursts with next to no rest between them are repetitions only if their lengths are alike."""
_CUT_BURST_RATIO = 0.9
"""A burst that meets an end of the signal or a gap is taken for whole if it is nearly as long as
the others."""


@dataclass(frozen=True)
class Window:
    """The measures of one window or burst, NaN where it has none."""

    start_s: float
    end_s: float
    used: bool
    median_frequency_hz: float = math.nan
    mean_frequency_hz: float = math.nan
    peak_frequency_hz: float = math.nan
    rms: float = math.nan
    characteristic_frequency_hz: float = math.nan
    r_squared: float = math.nan
    implied_temperature_c: float = math.nan
    implied_conduction_velocity_m_per_s: float = math.nan

    @property
    def time_s(self) -> float:
        return (self.start_s + self.end_s) / 2


@dataclass(frozen=True)
class Fatigue:
    """The course of the spectrum through a contraction.

    Attributes
    ----------
    windows : tuple[Window, ...]
        Each window's frequencies in Hz, and its RMS in the signal's unit.
    median, mean, characteristic_frequency : Trend
        The trend of each frequency, with its slope in Hz per second.
    rms : Trend
        The trend of the RMS, with its slope in the signal's unit per second.
    band_hz : tuple[float, float]
        The lowest and the highest frequency that were analysed, in Hz.
    hum : Hum
        The lines of mains hum, and the points that were left out.
    warnings : tuple[Notice, ...]
        Reasons to read the trends with care.
    bursts : tuple[Window, ...]
        The same figures for each burst, from its onset to its offset. One that is cut short by an
        end of the signal, a gap or an artefact is not `used`.
    trends_over : "windows" or "bursts"
        Which of the two the trends run through.
    screening : Screening | None
        Whether the signal is raw EMG, and what was left out of it.
    """

    windows: tuple[Window, ...]
    median: Trend
    mean: Trend
    characteristic_frequency: Trend
    rms: Trend
    band_hz: tuple[float, float]
    hum: Hum
    warnings: tuple[Notice, ...]
    bursts: tuple[Window, ...] = ()
    trends_over: TrendsOver = "windows"
    screening: Screening | None = None

    @property
    def verdict(self) -> Literal["fatigue", "no evidence"]:
        """Only a raw EMG whose median's whole interval of slopes is below zero shows fatigue."""
        is_raw_emg = self.screening is None or self.screening.is_raw_emg
        return "fatigue" if is_raw_emg and self.median.slope_high_per_s < 0 else "no evidence"


def track_fatigue(
    signal: Signal,
    window_s: float = 2.0,
    settings: SpectrumSettings = DEFAULT_SETTINGS,
    constants: Constants = PUBLISHED,
    progress: Progress = ignore_progress,
    trends_over: TrendsOver | Literal["auto"] = "auto",
) -> Fatigue:
    """Follow the spectrum through a contraction, and test whether its median frequency falls.

    The signal is screened, and cut both into windows that do not overlap and into bursts. Each
    gives a spectrum, with its median and mean frequency, its RMS and the f0 of its Planck fit. A
    straight line is then fitted to each of these against time. The verdict is "fatigue" only if the
    signal is raw EMG and the whole 95% interval of the median's slope is below zero. That reading
    assumes a constant force and muscle length, or repetitions of one movement.

    Parameters
    ----------
    signal : Signal
        A raw EMG, in any unit.
    window_s : float
        The length of a window, in seconds. It must be no shorter than ``settings.segment_s``.
    settings : SpectrumSettings
        How each spectrum is taken. Hum is looked for once, in the mean of them all.
    constants : Constants
        The constants from which each window's temperature and velocity are derived.
    progress : Progress
        Called before each window with the fraction done. It may raise to cancel.
    trends_over : "auto", "windows" or "bursts"
        What the trends run through. "auto" takes bursts if rest is excluded and the contraction is
        repeated, since fixed windows catch a different part of each repetition.

    Returns
    -------
    Fatigue
        The windows, the bursts, the four trends, the verdict and any warnings.

    Raises
    ------
    InputError
        If the signal holds fewer than 3 windows or more than 10,000, or for any reason for which
        `fit_signal` would refuse it.

    Examples
    --------
    >>> from compute.emg import synthetic_emg
    >>> values = synthetic_emg(f0_hz=35, duration_s=30, sampling_rate_hz=1000, final_f0_hz=25)
    >>> track_fatigue(Signal(values, 1000, unit="mV")).verdict
    'fatigue'
    """
    length = _window_samples(signal, window_s)
    screening = screen(signal, settings.exclude_ecg, settings.exclude_rest)
    welch = welch_of(screening, settings)
    frequency_hz = welch.frequency_hz
    spectra, rest = _window_spectra(welch, screening, length, settings.exclude_rest)
    require_power(frequency_hz, spectra)
    overall = spectra[spectra.any(axis=1)].mean(axis=0)
    hum = find_hum(frequency_hz, overall, settings.mains_hz)
    search = PlanckSearch(frequency_hz[~hum.excluded])
    spans = find_bursts(screening.activity)[:MOST_WINDOWS]
    if hum.lines_hz and hum.excluded.any():  # A short burst would spread the lines.
        welch = welch_of(screening, settings, hum=False)
    done, count = itertools.count(), len(spectra) + len(spans)

    def measure(span: IntArray, power: FloatArray, whole: bool = True) -> Window:
        progress(next(done) / count)
        [period] = periods_of(signal, span[None])
        if not power[~hum.excluded].any():
            return Window(period.start_s, period.end_s, False)
        measures = _window_measures(frequency_hz, power, hum, search, constants)
        return Window(period.start_s, period.end_s, whole, **measures)

    windows = [measure(length * np.array([i, i + 1]), power) for i, power in enumerate(spectra)]
    bursts = [
        measure(span, welch.mean_periodogram(*span), whole)
        for span, whole in zip(spans, _whole_bursts(spans, screening), strict=True)
    ]
    if trends_over == "auto":
        repeated = settings.exclude_rest and _is_repeated(bursts, window_s)
        trends_over = "bursts" if repeated else "windows"
    points = [one for one in (bursts if trends_over == "bursts" else windows) if one.used]
    if trends_over == "bursts" and rest:
        message = f"{rest_found(screening)}, and only the bursts were used."
        rest = (Notice("rest_excluded", message, "note"),)

    def trend(name: str) -> Trend:
        time_s = np.array([point.time_s for point in points])
        return fit_trend(time_s, np.array([getattr(point, name) for point in points]))

    rms = trend("rms")
    return Fatigue(
        windows=tuple(windows),
        median=trend("median_frequency_hz"),
        mean=trend("mean_frequency_hz"),
        characteristic_frequency=trend("characteristic_frequency_hz"),
        rms=rms,
        band_hz=(float(frequency_hz[0]), float(frequency_hz[-1])),
        hum=hum,
        warnings=(
            *band_warnings(signal, settings.band_hz),
            *cliff_warnings(frequency_hz, overall),
            *screening.warnings,
            *rest,
            *hum.warnings,
            *_window_warnings(points, trends_over),
            *_amplitude_warnings(rms),
        ),
        bursts=tuple(bursts),
        trends_over=trends_over,
        screening=screening,
    )


def _whole_bursts(spans: IntArray, screening: Screening) -> list[bool]:
    """Which bursts were recorded from their onset to their offset."""
    reach = SMOOTHING_BLOCKS * screening.activity.block_samples
    edges = np.unique([0, screening.signal.values.size, *screening.damaged.ravel()])
    is_cut = edges.searchsorted(spans[:, 1] + reach) > edges.searchsorted(spans[:, 0] - reach)
    lengths = spans[:, 1] - spans[:, 0]
    usual = np.median(lengths[~is_cut]) if not is_cut.all() else 0
    return [bool(whole) for whole in ~is_cut | (lengths >= _CUT_BURST_RATIO * usual)]


def _is_repeated(bursts: list[Window], window_s: float) -> bool:
    durations_s = np.array([burst.end_s - burst.start_s for burst in bursts])
    count = sum(burst.used for burst in bursts)
    if count < FEWEST_POINTS:
        return False
    usual_s = float(np.median(durations_s))
    unbroken = durations_s.sum() > _UNBROKEN_SHARE * (bursts[-1].end_s - bursts[0].start_s)
    if unbroken and robust_sd(durations_s) > _MOST_UNEVEN * usual_s:
        return False
    hold_s = max(_LONGEST_BURST_RATIO * usual_s, _LONGEST_BURST_SHARE * durations_s.sum())
    return bool(durations_s.max() <= hold_s) and (
        count >= _MANY_BURSTS or usual_s < _SHORT_BURST_WINDOWS * window_s
    )


def _window_samples(signal: Signal, window_s: float) -> int:
    quality.require_spectrum_rate(signal)
    length = round(window_s * signal.sampling_rate_hz)
    shortest_s = FEWEST_POINTS * length / signal.sampling_rate_hz
    purpose = f"a trend over {FEWEST_POINTS} windows of {window_s:g} s"
    signal.require_duration(shortest_s, purpose)
    if signal.values.size // length > MOST_WINDOWS:
        raise InputError(
            f"Windows of {window_s:g} s cut this signal into more than {MOST_WINDOWS}. Make them "
            f"at least {math.ceil(signal.duration_s / MOST_WINDOWS)} s.",
            "window_s",
        )
    return length


def _window_spectra(
    welch: Welch, screening: Screening, length: int, exclude_rest: bool
) -> tuple[FloatArray, tuple[Notice, ...]]:
    """Each window's mean periodogram, zero if it is not used, and what was done about rest."""
    firsts = np.arange(welch.signal.values.size // length) * length
    starts = firsts[:, None] + welch.starts(length)
    contraction = screening.activity if exclude_rest else None
    kept = welch.usable(starts.ravel(), contraction).reshape(starts.shape)
    if exclude_rest:
        # A window that holds only the edge of a contraction is no sample of it.
        counts = kept.sum(axis=1, keepdims=True)
        kept &= 2 * counts >= counts.max()
    spectra = np.zeros((firsts.size, welch.frequency_hz.size))
    for index in np.flatnonzero(kept.any(axis=1)):
        spectra[index] = welch.periodograms(starts[index, kept[index]]).mean(axis=0)
    return spectra, rest_warnings(screening, int((~kept).sum()) if exclude_rest else 0, kept.size)


def _window_measures(
    frequency_hz: FloatArray,
    power: FloatArray,
    hum: Hum,
    search: PlanckSearch,
    constants: Constants,
) -> dict[str, float]:
    kept = ~hum.excluded
    curve = search.fit(power[kept])
    f0_hz = curve.f0_hz if curve.is_identifiable else math.nan
    return {
        **vars(summarise(frequency_hz, hum.bridge(frequency_hz, power))),
        "characteristic_frequency_hz": f0_hz,
        "r_squared": goodness(power[kept], curve.at(frequency_hz[kept]), n_parameters=2).r_squared,
        "implied_temperature_c": f0_hz / constants.a_hz_per_c,
        "implied_conduction_velocity_m_per_s": planck.conduction_velocity(f0_hz, constants),
    }


def _window_warnings(used: list[Window], kind: TrendsOver) -> list[Notice]:
    notices: list[Notice] = []
    if len(used) < FEW_WINDOWS:
        outcome = "there is no trend" if len(used) < FEWEST_POINTS else "only a steep fall can show"
        message = f"With {len(used)} {kind} of contraction, {outcome}. Record for longer."
        notices.append(Notice("few_windows", message, "caution"))
    fitted = [window for window in used if not math.isnan(window.characteristic_frequency_hz)]
    if len(fitted) < len(used):
        message = (
            f"The spectra of {len(used) - len(fitted)} of {len(used)} {kind} do not determine the "
            "characteristic frequency. Its trend leaves them out."
        )
        severity: Severity = "caution" if 2 * len(fitted) < len(used) else "note"
        notices.append(Notice("f0_not_fixed", message, severity))
    if fitted:
        typical_c = float(np.median([window.implied_temperature_c for window in fitted]))
        notices += planck.temperature_warnings(typical_c, "typical model-implied", "note")
    return notices


def _amplitude_warnings(rms: Trend) -> list[Notice]:
    ends = rms.start_value, rms.end_value
    if not (rms.p_value < SIGNIFICANCE and max(ends) > _FORCE_CHANGE_RATIO * min(ends)):
        return []
    message = (
        f"The RMS {'rises' if rms.slope_per_s > 0 else 'falls'} more than twofold. If the force "
        "changed, that moves the spectrum too, and may mimic or hide fatigue."
    )
    return [Notice("amplitude_changed", message, "caution")]
