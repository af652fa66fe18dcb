"""The paper's dual-electrode check: does connecting a ring change the signal as predicted?

The same source recorded with the ring off and on gives |H'/H| = √(P_on / P_off).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from compute.arrays import ComplexArray, FloatArray, runs
from compute.electrode.circuit import Circuit
from compute.electrode.transfer import Electrode, exact_ring_ratio, ring_ratio
from compute.errors import InputError, blaming
from compute.notices import Notice
from compute.quality.gaps import Gaps, bridge_gaps
from compute.signal import Signal, unit_factor

_DEFAULT_BAND_HZ = (2.0, 200.0)  # Around the 5 to 100 Hz that hold most of the power in the paper.
_USABLE_SHARE_OF_RATE = 0.4  # Above this, an anti-aliasing filter shapes the spectrum.
_BANDS_PER_DECADE = 8
_CYCLES_PER_SEGMENT = 4  # Keeps the lowest frequency clear of the Hann window's leakage from 0 Hz.
_FEWEST_SEGMENT_LENGTHS = 4  # Seven overlapping segments; an average of fewer is noisy.
_LONGEST_BRIDGE_S = 0.002  # Under half a cycle at the top of the default band.
_AGREEMENT_DB = 3.0  # A factor of two in power.
# Within these limits, powers and their ratios neither overflow nor underflow.
_PEAK_RANGE = (1e-50, 1e50)
_LEAST_POWER = 1e-150
_LOWEST_BAND_HZ = 1e-6


@dataclass(frozen=True)
class RingPrediction:
    """A theory's |H'/H| in each band, and by how much the measured ratio exceeds it."""

    ratio: FloatArray
    mean_deviation_db: float
    rms_deviation_db: float


@dataclass(frozen=True)
class DualCheck:
    """The measured effect of a ring electrode, beside the predicted one.

    Attributes
    ----------
    band_hz : (float, float)
        The range of frequencies compared, in Hz.
    frequency_hz : ndarray
        The mean frequency of each band within it, in Hz.
    ring_off_power, ring_on_power : ndarray
        The mean power density in each band, in the square of `ring_off`'s unit per hertz.
    measured_ratio : ndarray
        √(P_on / P_off) in each band.
    approximate, exact : RingPrediction or None
        The predictions of `ring_ratio` and `exact_ring_ratio`. None without a theory.
    agrees : bool or None
        Whether either is within 3 dB rms of the measured ratio. None without a theory.
    warnings : tuple of Notice
        What is suspect in the recordings or their agreement.
    """

    band_hz: tuple[float, float]
    frequency_hz: FloatArray
    ring_off_power: FloatArray
    ring_on_power: FloatArray
    measured_ratio: FloatArray
    approximate: RingPrediction | None
    exact: RingPrediction | None
    agrees: bool | None
    warnings: tuple[Notice, ...]


def dual_check(
    ring_off: Signal,
    ring_on: Signal,
    theory: tuple[Electrode, Circuit] | None = None,
    band_hz: tuple[float, float] | None = None,
) -> DualCheck:
    """Compare recordings made with a ring electrode off and on (Iravanian et al. 2020, figure 10).

        |H'/H| = √(P_on / P_off)

    P is Welch's power density. A beating heart has power only at multiples of its rate, so powers
    are pooled into eight bands a decade before they are divided. The predictions of equations 14
    and 15 are pooled with the same weights.

    Parameters
    ----------
    ring_off, ring_on : Signal
        The same site with the ring disconnected and connected. Rates and voltage units may differ.
    theory : (Electrode, Circuit), optional
        The tip and the ring. Without it the ratio is measured but not compared.
    band_hz : (float, float), optional
        The range to compare, in Hz. By default 2 to 200 Hz, or what the signals resolve of it.

    Returns
    -------
    DualCheck
        The measured ratio in each band, the predictions, and whether they agree.

    Raises
    ------
    InputError
        If a signal is flat, lacks four cycles of the lowest frequency without a long gap, or has no
        power in a band; or if `band_hz` is too narrow or reaches beyond half the sampling rate.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=10_000)
    >>> check = dual_check(Signal(noise, 1000, "mV"), Signal(noise / 4, 1000, "mV"))
    >>> check.band_hz, float(check.measured_ratio.mean().round(3))
    ((2.0, 200.0), 0.25)
    """
    signals = {"ring_off": ring_off, "ring_on": ring_on}
    gaps, spectra, warnings = {}, {}, []
    for name, signal in signals.items():
        with blaming(name):
            gaps[name] = bridge_gaps(signal, _LONGEST_BRIDGE_S)
            _require_usable(gaps[name].signal)
        which = f"With the {name.replace('_', ' ')}: "
        warnings += [replace(one, message=which + one.message) for one in gaps[name].warnings]
    low_hz, high_hz = _band(ring_off, ring_on, band_hz)
    segment_s = _CYCLES_PER_SEGMENT / low_hz
    for name, signal in signals.items():
        with blaming(name):
            signal.require_duration(segment_s, f"a spectrum from {low_hz:g} Hz")
            spectra[name] = _density(gaps[name], segment_s)
    frequency_hz, off = spectra["ring_off"]
    on = np.interp(frequency_hz, *spectra["ring_on"])
    factor, unit_warnings = _to_common_unit(ring_off, ring_on)
    inside = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
    frequency_hz, off, on = frequency_hz[inside], off[inside], on[inside] * factor**2
    bands = _Bands(frequency_hz, low_hz)
    off_power, on_power = bands.mean(off), bands.mean(on)
    _require_power(off_power, on_power)
    measured = np.sqrt(on_power / off_power)

    def compared(ratio: ComplexArray) -> RingPrediction:
        pooled = np.sqrt(bands.mean(np.abs(ratio) ** 2 * off) / off_power)
        deviation_db = 20 * np.log10(measured / pooled)
        return RingPrediction(pooled, deviation_db.mean(), math.sqrt(np.mean(deviation_db**2)))

    approximate = exact = agrees = None
    if theory is not None:
        tip, ring = theory
        approximate = compared(ring_ratio(tip.circuit, ring, frequency_hz))
        exact = compared(exact_ring_ratio(tip, ring, frequency_hz))
        agrees = min(approximate.rms_deviation_db, exact.rms_deviation_db) <= _AGREEMENT_DB
    known_s = min(one.signal.duration_s * (1 - one.left_out.mean()) for one in gaps.values())
    warnings += unit_warnings + _warnings(measured, agrees, known_s / segment_s)
    return DualCheck(
        band_hz=(low_hz, high_hz),
        frequency_hz=bands.mean(frequency_hz),
        ring_off_power=off_power,
        ring_on_power=on_power,
        measured_ratio=measured,
        approximate=approximate,
        exact=exact,
        agrees=agrees,
        warnings=tuple(warnings),
    )


class _Bands:
    """Frequencies grouped into bands of equal logarithmic width. No band is empty."""

    def __init__(self, frequency_hz: FloatArray, low_hz: float) -> None:
        if frequency_hz.size == 0:
            message = f"The band is too narrow: make it reach {1.5 * low_hz:g} Hz or more."
            raise InputError(message, "band_hz")
        steps = np.floor(_BANDS_PER_DECADE * np.log10(frequency_hz / low_hz) - 1e-9).clip(0)
        self._band = np.unique(steps, return_inverse=True)[1]

    def mean(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self._band, values) / np.bincount(self._band), np.float64)


def _require_usable(signal: Signal) -> None:
    signal.require_varying()
    peak = np.abs(signal.values).max()
    if not _PEAK_RANGE[0] < peak < _PEAK_RANGE[1]:
        raise InputError(f"The signal's largest sample is {peak:g}, which no recording can be.")


def _band(off: Signal, on: Signal, band_hz: tuple[float, float] | None) -> tuple[float, float]:
    rate_hz = min(off.sampling_rate_hz, on.sampling_rate_hz)
    low_hz, high_hz = band_hz or (
        max(_DEFAULT_BAND_HZ[0], _CYCLES_PER_SEGMENT / min(off.duration_s, on.duration_s)),
        min(_DEFAULT_BAND_HZ[1], _USABLE_SHARE_OF_RATE * rate_hz),
    )
    if band_hz is None and low_hz >= high_hz:
        raise InputError(
            f"The signals are too short or too slowly sampled: they resolve nothing below "
            f"{low_hz:g} Hz, and the band ends at {high_hz:g} Hz. Record longer, or set band_hz.",
            "band_hz",
        )
    if not _LOWEST_BAND_HZ <= low_hz < high_hz <= rate_hz / 2:
        raise InputError(
            f"The band must lie above 0 Hz and within half the sampling rate, {rate_hz / 2:g} Hz; "
            f"received {low_hz:g} to {high_hz:g} Hz.",
            "band_hz",
        )
    return low_hz, high_hz


def _density(gaps: Gaps, segment_s: float) -> tuple[FloatArray, FloatArray]:
    """Welch's estimate between the long gaps, with Hann windows that overlap by half."""
    values, rate_hz = gaps.signal.values, gaps.signal.sampling_rate_hz
    length = round(segment_s * rate_hz)
    parts = [values[start:stop] for start, stop in runs(~gaps.left_out) if stop - start >= length]
    if not parts:
        raise InputError(
            f"No stretch between the signal's gaps lasts the {segment_s:g} s that the spectrum "
            "needs. Raise the lower end of band_hz."
        )
    densities = [scipy.signal.welch(part, rate_hz, nperseg=length)[1] for part in parts]
    density = np.average(densities, axis=0, weights=[part.size for part in parts])
    return np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64), density


def _to_common_unit(off: Signal, on: Signal) -> tuple[float, list[Notice]]:
    """What turns the samples of `on` into the unit of `off`."""
    if factor := unit_factor(on.unit, off.unit):
        return factor, []
    message = f"The units ({off.unit or 'none'}, {on.unit or 'none'}) were taken to be the same."
    return 1.0, [Notice("unit_assumed", message, "note")]


def _require_power(off_power: FloatArray, on_power: FloatArray) -> None:
    for name, power in (("ring_off", off_power), ("ring_on", on_power)):
        if power.min() < _LEAST_POWER:
            raise InputError("The signal has no power in part of the band. Narrow band_hz.", name)


def _warnings(measured: FloatArray, agrees: bool | None, segment_lengths: float) -> list[Notice]:
    warnings = []
    if segment_lengths < _FEWEST_SEGMENT_LENGTHS:
        message = "A recording is so short that the ratio is noisy. Record longer or raise band_hz."
        warnings.append(Notice("ring_recording_short", message, "caution"))
    if np.median(measured) > 1:
        message = "The signal is larger with the ring on. Check that the two are not swapped."
        warnings.append(Notice("ring_raises_signal", message, "serious"))
    if agrees is False:
        message = (
            f"The measured ratio departs from theory by more than {_AGREEMENT_DB:g} dB rms. "
            "Contact, rhythm or gain may have changed, or noise may fill part of the band."
        )
        warnings.append(Notice("ring_ratio_disagrees", message, "caution"))
    return warnings
