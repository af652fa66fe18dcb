"""A measured impedance sweep, checked and put in order."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from compute.arrays import ComplexArray, FloatArray
from compute.errors import InputError

MOST_POINTS = 10_000  # Bounds the memory of the grid search.
_FEWEST_FREQUENCIES = 4  # With fewer, AICc is undefined for the four-parameter circuit.
# Far wider than any instrument measures, and narrow enough that no square overflows.
_FREQUENCY_RANGE_HZ = (1e-9, 1e12)
_MAGNITUDE_RANGE_OHM = (1e-9, 1e15)


@dataclass(frozen=True)
class ImpedanceSweep:
    """An electrode's impedance, measured at a series of frequencies.

    Build one with `checked`: the fits rely on its order and its limits.

    Attributes
    ----------
    frequency_hz : ndarray
        The frequencies, rising, in Hz.
    impedance_ohm : ndarray of complex
        Z at each, in Ω. A capacitive electrode has a negative imaginary part.
    """

    frequency_hz: FloatArray
    impedance_ohm: ComplexArray

    @classmethod
    def checked(
        cls,
        frequency_hz: FloatArray,
        impedance_ohm: ComplexArray,
        band_hz: tuple[float, float] | None = None,
    ) -> Self:
        """Sort the points, keep those within `band_hz`, and refuse what cannot be fitted.

        Parameters
        ----------
        frequency_hz : ndarray
            The frequencies, in any order, in Hz.
        impedance_ohm : ndarray of complex
            Z at each, in Ω.
        band_hz : (float, float), optional
            The lowest and highest frequency to keep, in Hz. By default all are kept.

        Returns
        -------
        ImpedanceSweep

        Raises
        ------
        InputError
            If the arrays differ in length, under 4 different frequencies or over 10,000 points are
            kept, or a frequency or magnitude is zero, not finite, or beyond any instrument.
        """
        if frequency_hz.shape != impedance_ohm.shape:
            message = f"There are {frequency_hz.size} frequencies but {impedance_ohm.size} values."
            raise InputError(message, "spectrum")
        kept = np.argsort(frequency_hz, kind="stable")
        _require_enough(frequency_hz, "The spectrum", "spectrum")
        if band_hz is not None:
            low_hz, high_hz = band_hz
            kept = kept[(frequency_hz[kept] >= low_hz) & (frequency_hz[kept] <= high_hz)]
            subject = (
                f"The spectrum runs from {frequency_hz.min():g} to {frequency_hz.max():g} Hz; "
                f"its part from {low_hz:g} to {high_hz:g} Hz"
            )
            _require_enough(frequency_hz[kept], subject, "band_hz")
        if kept.size > MOST_POINTS:
            message = f"The spectrum has {kept.size} points; at most {MOST_POINTS} can be fitted."
            raise InputError(message, "spectrum")
        _require_within(frequency_hz[kept], _FREQUENCY_RANGE_HZ, "frequency", "Hz")
        with np.errstate(over="ignore"):
            _require_within(np.abs(impedance_ohm[kept]), _MAGNITUDE_RANGE_OHM, "magnitude", "Ω")
        return cls(frequency_hz[kept], impedance_ohm[kept])

    def relative_residual(self, model_ohm: ComplexArray) -> ComplexArray:
        """(Z_model - Z) / |Z| at each point."""
        return (model_ohm - self.impedance_ohm) / np.abs(self.impedance_ohm)


def _require_enough(frequency_hz: FloatArray, subject: str, parameter: str) -> None:
    count = np.unique(frequency_hz).size
    if count < _FEWEST_FREQUENCIES:
        raise InputError(
            f"{subject} has {count} different frequencies, and a fit needs at least "
            f"{_FEWEST_FREQUENCIES}.",
            parameter,
        )


def _require_within(values: FloatArray, limits: tuple[float, float], name: str, unit: str) -> None:
    outside = ~((values >= limits[0]) & (values <= limits[1]))
    if outside.any():
        raise InputError(
            f"Every {name} must be from {limits[0]:g} to {limits[1]:g} {unit}; "
            f"received {values[outside][0]:g} {unit}.",
            "spectrum",
        )
