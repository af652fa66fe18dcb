"""The Planck fit of an EMG spectrum, what it implies of the muscle, and the band-pass fit."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.emg import planck
from compute.emg.curves import (
    FEWEST_SEGMENTS,
    BandPassCurve,
    Goodness,
    PlanckSearch,
    f0_interval,
    fit_band_pass,
    goodness,
)
from compute.emg.planck import PUBLISHED, Constants
from compute.emg.spectrum import (
    Frequencies,
    Periodograms,
    SpectrumSettings,
    in_band,
    periodograms_of,
    summarise,
)
from compute.errors import InputError
from compute.notices import Notice
from compute.quality.hum import Hum, find_hum
from compute.signal import Signal, millivolts_per

POOR_R_SQUARED = 0.8
"""Below this, the law leaves over a fifth of the spectrum's variance unexplained."""
NOISY_SEGMENTS = 15
"""With fewer segments, each point of the spectrum is uncertain by over a quarter."""
DEFAULT_SETTINGS = SpectrumSettings()


@dataclass(frozen=True)
class Muscle:
    """What is known of the muscle before the fit.

    Attributes
    ----------
    constants : Constants
        The law's constants, among them the fibre length.
    temperature_c : float | None
        The muscle's temperature in °C, if it was measured. The fit then derives the constant a = f0
        / dT, instead of the temperature dT = f0 / a.
    """

    constants: Constants = PUBLISHED
    temperature_c: float | None = None


TYPICAL_MUSCLE = Muscle()


@dataclass(frozen=True)
class Implied:
    """None of these is a measurement. NaN where it does not follow."""

    temperature_c: float
    a_hz_per_c: float
    conduction_velocity_m_per_s: float
    emitting_area_m2: float
    irradiance_v2_per_m2: float
    model_irradiance_v2_per_m2: float


def implied_by(
    f0_hz: float, amplitude: float, rms: float, unit: str | None, muscle: Muscle
) -> Implied:
    """dT = f0 / a, or a = f0 / dT; c = 2 l f0; S = amplitude c² / (π h).

    The irradiance is the measured power over S, as in the paper's Table 1; the model's own is
    its equation 2. These and S need `unit`, that of the signal, to be a voltage.
    """
    constants, measured_c = muscle.constants, muscle.temperature_c
    volts = (millivolts_per(unit) or math.nan) / 1000
    area_m2 = amplitude * volts**2 / planck.amplitude_per_area(f0_hz, constants)
    has_area = area_m2 > 0
    return Implied(
        temperature_c=f0_hz / constants.a_hz_per_c if measured_c is None else math.nan,
        a_hz_per_c=math.nan if measured_c is None else f0_hz / measured_c,
        conduction_velocity_m_per_s=planck.conduction_velocity(f0_hz, constants),
        emitting_area_m2=area_m2,
        irradiance_v2_per_m2=(rms * volts) ** 2 / area_m2 if has_area else math.nan,
        model_irradiance_v2_per_m2=planck.irradiance(f0_hz, constants) if has_area else math.nan,
    )


@dataclass(frozen=True)
class PlanckFit:
    """The fit of one spectrum. A value that it cannot determine is NaN, and a warning says so.

    Attributes
    ----------
    characteristic_frequency_hz : float
        f0, in Hz.
    interval_hz : tuple[float, float]
        The 95% interval of f0, in Hz.
    amplitude : float
        π S h / c², the factor of the shape, in the signal's unit squared per Hz⁴.
    goodness : Goodness
        R² and AIC of the Planck curve.
    measured : Frequencies
        The median, mean and peak frequency and the RMS of the spectrum itself.
    implied : Implied
        The temperature, velocity, area and irradiance that follow if the model is right.
    band_pass : BandPassCurve
        The classic band-pass spectrum, fitted to the same points.
    band_pass_goodness : Goodness
        Its R² and AIC. The model with the lower AIC describes the spectrum better.
    hum : Hum
        The lines of mains hum, and the points that were left out.
    frequency_hz : FloatArray
        The frequencies of the spectrum, in Hz.
    power, planck_power : FloatArray
        The measured and the fitted spectrum, in the signal's unit squared per Hz.
    warnings : tuple[Notice, ...]
        Reasons to read the fit with care.
    """

    characteristic_frequency_hz: float
    interval_hz: tuple[float, float]
    amplitude: float
    goodness: Goodness
    measured: Frequencies
    implied: Implied
    band_pass: BandPassCurve
    band_pass_goodness: Goodness
    hum: Hum
    frequency_hz: FloatArray
    power: FloatArray
    planck_power: FloatArray
    warnings: tuple[Notice, ...]


def fit_signal(
    signal: Signal,
    settings: SpectrumSettings = DEFAULT_SETTINGS,
    muscle: Muscle = TYPICAL_MUSCLE,
    seed: int = 0,
) -> PlanckFit:
    """Fit Planck's law to the power spectrum of an EMG.

        P(f) = amplitude f³ / (exp(f / f0) - 1)

    is equation 1 of Lugo, Doti and Faubert (2015). This is `periodograms_of`, which takes Welch's
    spectrum, followed by `fit_periodograms`, which fits it.

    Parameters
    ----------
    signal : Signal
        A raw EMG. The emitting area and the irradiance need its unit to be a voltage.
    settings : SpectrumSettings
        The band, the length of a segment, and what to do about hum and rest.
    muscle : Muscle
        The constants from which the temperature and the conduction velocity are derived.
    seed : int
        The seed of the bootstrap that gives the interval of f0.

    Returns
    -------
    PlanckFit
        f0 in Hz with its 95% interval, the measured frequencies, the curves and any warnings.

    Raises
    ------
    InputError
        If `periodograms_of` or `fit_periodograms` refuses the signal.

    Examples
    --------
    >>> from compute.emg import synthetic_emg
    >>> values = synthetic_emg(f0_hz=30, duration_s=20, sampling_rate_hz=1000)
    >>> fit = fit_signal(Signal(values, 1000, unit="mV"))
    >>> round(fit.characteristic_frequency_hz)
    30
    """
    return fit_periodograms(periodograms_of(signal, settings), settings, muscle, seed)


def ready_spectrum(
    frequency_hz: FloatArray, power: FloatArray, unit: str | None, band_hz: tuple[float, float]
) -> Periodograms:
    """Prepare a spectrum that was computed elsewhere for `fit_periodograms`.

    It counts as a single segment, so its fit has no interval for f0.

    Parameters
    ----------
    frequency_hz : FloatArray
        Rising frequencies, in Hz.
    power : FloatArray
        The one-sided power density at each, in `unit` squared per Hz.
    unit : str | None
        The unit of the signal that the spectrum came from, such as "mV", or None.
    band_hz : tuple[float, float]
        The lowest and the highest frequency to keep, in Hz.

    Returns
    -------
    Periodograms
        The points within the band.

    Raises
    ------
    InputError
        If the band holds fewer than 8 points.

    Examples
    --------
    >>> frequency_hz = np.arange(1.0, 500.0)
    >>> power = planck.planck_shape(frequency_hz, f0_hz=35)
    >>> fit = fit_periodograms(ready_spectrum(frequency_hz, power, "uV", band_hz=(20, 450)))
    >>> round(fit.characteristic_frequency_hz, 2)
    35.0
    """
    inside = in_band(frequency_hz, band_hz)
    return Periodograms(frequency_hz[inside], power[None, inside], unit)


def fit_periodograms(
    segments: Periodograms,
    settings: SpectrumSettings = DEFAULT_SETTINGS,
    muscle: Muscle = TYPICAL_MUSCLE,
    seed: int = 0,
) -> PlanckFit:
    """Fit Planck's law, and the classic band-pass spectrum, to the mean of some periodograms.

        Planck      amplitude f³ / (exp(f / f0) - 1)      Lugo, Doti and Faubert (2015), equation 1
        band-pass   K f² / ((f² + fl²) (f² + fh²)²)

    Both fits are unweighted least squares, without the lines of mains hum. The interval of f0 comes
    from a block bootstrap of the segments, of which it needs at least three.

    Parameters
    ----------
    segments : Periodograms
        From `periodograms_of`, `pool` or `ready_spectrum`.
    settings : SpectrumSettings
        Only `mains_hz` is used: the segments have their band already.
    muscle : Muscle
        The constants from which the temperature and the conduction velocity are derived.
    seed : int
        The seed of the bootstrap.

    Returns
    -------
    PlanckFit
        f0 in Hz with its 95% interval, the measured frequencies, the curves and any warnings.

    Raises
    ------
    InputError
        If the band holds no power, or fewer than 8 points that are clear of the mains.
    """
    frequency_hz, power = segments.frequency_hz, segments.power.mean(axis=0)
    hum = find_hum(frequency_hz, power, settings.mains_hz)
    kept = ~hum.excluded
    kept_hz, kept_power = frequency_hz[kept], power[kept]
    require_power(frequency_hz, kept_power)
    search = PlanckSearch(kept_hz)
    curve, band_pass = search.fit(kept_power), fit_band_pass(kept_hz, kept_power)
    f0_hz = amplitude = math.nan
    interval_hz = (math.nan, math.nan)
    if curve.is_identifiable:
        f0_hz, amplitude = curve.f0_hz, curve.amplitude
        interval_hz = f0_interval(search, segments.power[:, kept], f0_hz, seed)
    measured = summarise(frequency_hz, hum.bridge(frequency_hz, power))
    fitted = goodness(kept_power, curve.at(kept_hz), n_parameters=2)
    implied = implied_by(f0_hz, amplitude, measured.rms, segments.unit, muscle)
    is_raw_emg = all(notice.code != "not_raw_emg" for notice in segments.warnings)
    warnings = (
        *segments.warnings,
        *hum.warnings,
        *_fit_warnings(f0_hz, interval_hz, fitted, len(segments.power), is_raw_emg),
        *_implied_warnings(implied, muscle, segments.unit),
        *_band_pass_warnings(band_pass),
    )
    return PlanckFit(
        characteristic_frequency_hz=f0_hz,
        interval_hz=interval_hz,
        amplitude=amplitude,
        goodness=fitted,
        measured=measured,
        implied=implied,
        band_pass=band_pass,
        band_pass_goodness=goodness(kept_power, band_pass.at(kept_hz), n_parameters=3),
        hum=hum,
        frequency_hz=frequency_hz,
        power=power,
        planck_power=curve.at(frequency_hz),
        warnings=warnings,
    )


def require_power(frequency_hz: FloatArray, power: FloatArray) -> None:
    if not np.any(power > 1e-100):
        raise InputError(
            f"There is no power from {frequency_hz[0]:g} to {frequency_hz[-1]:g} Hz: the input is "
            "flat wherever it was analysed. Check the channel and the band.",
            "band_hz",
        )


def _fit_warnings(
    f0_hz: float, interval_hz: tuple[float, float], fitted: Goodness, n_segments: int, is_emg: bool
) -> list[Notice]:
    notices = []
    if not fitted.r_squared >= POOR_R_SQUARED:
        figure = "undefined" if math.isnan(fitted.r_squared) else f"{fitted.r_squared:.2f}"
        message = (
            f"Planck's law describes this spectrum poorly: R² is {figure}, and a good fit has at "
            f"least {POOR_R_SQUARED}."
        )
        if is_emg:
            message += " Prefer the measured frequencies to the model's figures."
        if 1 < n_segments < NOISY_SEGMENTS:
            message += f" With only {n_segments} segments, the spectrum's own noise lowers R²."
        notices.append(Notice("poor_fit", message, "caution"))
    if math.isnan(f0_hz):
        message = (
            "The spectrum only rises or only falls across the band, so it does not determine the "
            "characteristic frequency or anything that follows from it."
        )
        notices.append(Notice("f0_not_fixed", message, "serious"))
    elif math.isnan(interval_hz[0]):
        reason = (
            f"it needs a signal of at least {FEWEST_SEGMENTS} segments, and there are {n_segments}"
            if n_segments < FEWEST_SEGMENTS
            else "the segments disagree too much to bound it"
        )
        message = f"The characteristic frequency has no interval: {reason}."
        notices.append(Notice("no_f0_interval", message, "caution"))
    return notices


def _implied_warnings(implied: Implied, muscle: Muscle, unit: str | None) -> list[Notice]:
    notices: list[Notice] = []
    if muscle.temperature_c is not None:
        notices += planck.temperature_warnings(muscle.temperature_c, "measured")
    elif not math.isnan(implied.temperature_c):
        notices += planck.temperature_warnings(implied.temperature_c, "model-implied", "note")
    if millivolts_per(unit) is None:
        message = (
            f"The signal's unit is {unit or 'not stated'}. The emitting area and the irradiance "
            "need a voltage, such as mV, and are null."
        )
        notices.append(Notice("no_voltage_unit", message, "note"))
    return notices


def _band_pass_warnings(curve: BandPassCurve) -> list[Notice]:
    if curve.low_is_identifiable and curve.high_is_identifiable:
        return []
    message = "A corner of the band-pass model lies too far outside the band to be determined."
    return [Notice("band_pass_corner_not_fixed", message, "note")]
