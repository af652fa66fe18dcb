"""Fatigue: whether the spectrum moves to lower frequencies as a contraction goes on."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import BoolArray, FloatArray
from compute.emg import planck, quality
from compute.emg.activity import Activity, find_activity
from compute.emg.curves import PlanckSearch, goodness
from compute.emg.fit import DEFAULT_SETTINGS, require_power
from compute.emg.planck import PUBLISHED, Constants
from compute.emg.spectrum import SpectrumSettings, Welch, band_warnings, rest_warnings, summarise
from compute.errors import InputError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress
from compute.quality.clipping import find_clipping
from compute.quality.hum import Hum, find_hum
from compute.signal import Signal
from compute.statistics import SIGNIFICANCE, t_quantile, two_sided_p

FEWEST_POINTS = 3
"""A line through two points has no residuals, and so no interval."""

MOST_WINDOWS = 10_000
"""Bounds the time taken and the size of the result."""
FEW_WINDOWS = 8
"""With fewer, the slope's interval is so wide that only a steep fall is significant."""
_FORCE_CHANGE_RATIO = 2
"""Fatigue itself raises the RMS somewhat. A change beyond twofold suggests that the force
changed."""


@dataclass(frozen=True)
class Trend:
    """A line's slope with its 95% interval, and its values at the first and the last point."""

    slope_per_s: float = math.nan
    slope_low_per_s: float = math.nan
    slope_high_per_s: float = math.nan
    p_value: float = math.nan
    correlation: float = math.nan
    start_value: float = math.nan
    end_value: float = math.nan
    change_percent: float = math.nan


def fit_trend(time_s: FloatArray, values: FloatArray) -> Trend:
    """Ordinary least squares through the values that are not NaN. All NaN if they are too few.

    Neighbouring windows often stray from the line together, which would make the usual interval
    too narrow. So n points count as n (1 - ρ) / (1 + ρ), with ρ the residuals' correlation at a
    lag of one point, where that is positive.
    """
    known = ~np.isnan(values)
    time_s, values = time_s[known], values[known]
    if values.size < FEWEST_POINTS:
        return Trend()
    x, y = time_s - time_s.mean(), values - values.mean()
    slope = float(x @ y / (x @ x))
    residuals = y - slope * x
    squares = float(residuals @ residuals)
    rho = max(0.0, float(residuals[1:] @ residuals[:-1]) / squares) if squares else 0.0
    freedom = max(1.0, values.size * (1 - rho) / (1 + rho) - 2)
    error = math.sqrt(squares / freedom / (x @ x))
    margin = t_quantile(freedom) * error
    start, end = (float(values.mean() + slope * x[index]) for index in (0, -1))
    return Trend(
        slope_per_s=slope,
        slope_low_per_s=slope - margin,
        slope_high_per_s=slope + margin,
        p_value=two_sided_p(slope, error, freedom),
        correlation=float(x @ y) / math.sqrt((x @ x) * (y @ y)) if y.any() else math.nan,
        start_value=start,
        end_value=end,
        change_percent=100 * (end / start - 1) if start > 0 else math.nan,
    )


@dataclass(frozen=True)
class Window:
    """The measures of one window, NaN where it was not used."""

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
    """

    windows: tuple[Window, ...]
    median: Trend
    mean: Trend
    characteristic_frequency: Trend
    rms: Trend
    band_hz: tuple[float, float]
    hum: Hum
    warnings: tuple[Notice, ...]

    @property
    def verdict(self) -> Literal["fatigue", "no evidence"]:
        """Only a median frequency whose whole interval of slopes is below zero is fatigue."""
        return "fatigue" if self.median.slope_high_per_s < 0 else "no evidence"


def track_fatigue(
    signal: Signal,
    window_s: float = 2.0,
    settings: SpectrumSettings = DEFAULT_SETTINGS,
    constants: Constants = PUBLISHED,
    progress: Progress = ignore_progress,
) -> Fatigue:
    """Follow the spectrum through a contraction, and test whether its median frequency falls.

    The signal is cut into windows that do not overlap. Each gives a Welch spectrum, with its median
    and mean frequency, its RMS and the f0 of its Planck fit. A straight line is then fitted to each
    of these against time. The verdict is "fatigue" only if the whole 95% interval of the median's
    slope is below zero. That reading assumes a constant force and muscle length.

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

    Returns
    -------
    Fatigue
        The windows, the four trends, the verdict and any warnings.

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
    welch, activity = Welch(signal, settings), find_activity(signal)
    firsts = np.arange(signal.values.size // length) * length
    spectra, used, rest = _window_spectra(welch, activity, length, settings.exclude_rest)
    frequency_hz = welch.frequency_hz
    require_power(frequency_hz, spectra)
    hum = find_hum(frequency_hz, spectra[used].mean(axis=0), settings.mains_hz)
    search = PlanckSearch(frequency_hz[~hum.excluded])
    windows = []
    for index, first in enumerate(firsts.tolist()):
        progress(index / firsts.size)
        start_s = signal.start_s + first / signal.sampling_rate_hz
        end_s = start_s + length / signal.sampling_rate_hz
        measures = (
            _window_measures(frequency_hz, spectra[index], hum, search, constants)
            if used[index]
            else {}
        )
        windows.append(Window(start_s, end_s, bool(used[index]), **measures))

    def trend(name: str) -> Trend:
        time_s = np.array([window.time_s for window in windows])
        return fit_trend(time_s, np.array([getattr(window, name) for window in windows]))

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
            *find_clipping(signal.values).warnings(quality.CLIPPING_EFFECT),
            *quality.artefact_warnings(activity),
            *rest,
            *hum.warnings,
            *_window_warnings([window for window in windows if window.used]),
            *_amplitude_warnings(rms),
        ),
    )


def _window_samples(signal: Signal, window_s: float) -> int:
    quality.require_spectrum_rate(signal)
    length = round(window_s * signal.sampling_rate_hz)
    shortest_s = FEWEST_POINTS * length / signal.sampling_rate_hz
    purpose = f"a trend over {FEWEST_POINTS} windows of {window_s:g} s"
    quality.require_usable(signal, shortest_s, purpose)
    if signal.values.size // length > MOST_WINDOWS:
        raise InputError(
            f"Windows of {window_s:g} s cut this signal into more than {MOST_WINDOWS}. Make them "
            f"at least {math.ceil(signal.duration_s / MOST_WINDOWS)} s.",
            "window_s",
        )
    return length


def _window_spectra(
    welch: Welch, activity: Activity, length: int, exclude_rest: bool
) -> tuple[FloatArray, BoolArray, tuple[Notice, ...]]:
    """Each window's mean periodogram, whether it has any power, and what was done about rest."""
    firsts = np.arange(welch.signal.values.size // length) * length
    starts = firsts[:, None] + welch.starts(length)
    kept = np.ones(starts.shape, dtype=np.bool_)
    if exclude_rest:
        kept = welch.in_contraction(starts.ravel(), activity).reshape(starts.shape)
        # A window that holds only the edge of a contraction is no sample of it.
        counts = kept.sum(axis=1, keepdims=True)
        kept &= 2 * counts >= counts.max()
    spectra = np.zeros((firsts.size, welch.frequency_hz.size))
    for index in np.flatnonzero(kept.any(axis=1)):
        spectra[index] = welch.periodograms(starts[index, kept[index]]).mean(axis=0)
    return (
        spectra,
        np.asarray(spectra.any(axis=1)),
        rest_warnings(activity, int((~kept).sum()), kept.size),
    )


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


def _window_warnings(used: list[Window]) -> list[Notice]:
    notices: list[Notice] = []
    if len(used) < FEW_WINDOWS:
        outcome = "there is no trend" if len(used) < FEWEST_POINTS else "only a steep fall can show"
        message = f"With {len(used)} windows of contraction, {outcome}. Record for longer."
        notices.append(Notice("few_windows", message, "caution"))
    fitted = [window for window in used if not math.isnan(window.characteristic_frequency_hz)]
    if len(fitted) < len(used):
        message = (
            f"The spectra of {len(used) - len(fitted)} of {len(used)} windows do not determine the "
            "characteristic frequency. Its trend leaves them out."
        )
        notices.append(Notice("f0_not_fixed", message, "serious"))
    if fitted:
        typical_c = float(np.median([window.implied_temperature_c for window in fitted]))
        notices += planck.temperature_warnings(typical_c, "typical model-implied")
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
