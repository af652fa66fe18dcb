"""A uniformly sampled signal, and the checks that every model makes of one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from compute.arrays import FloatArray, IntArray
from compute.errors import InputError

_MILLIVOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), 1e3),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1.0),
    **dict.fromkeys(("uv", "μv", "microvolt", "microvolts"), 1e-3),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-6),
}


def millivolts_per(unit: str | None) -> float | None:
    """The size of a unit of voltage, in millivolts.

    Parameters
    ----------
    unit : str | None
        V, mV, µV (or uV) or nV, or one of their names in full, in any case.

    Returns
    -------
    float or None
        1000 for "V", say. None if the unit is not one of those voltages.
    """
    return _MILLIVOLTS.get((unit or "").strip().casefold())


def unit_factor(unit: str | None, wanted: str | None) -> float | None:
    """The factor that converts a value from one unit to another.

    Parameters
    ----------
    unit : str | None
        The unit that the value has, or None if it is not stated.
    wanted : str | None
        The unit that it should have.

    Returns
    -------
    float or None
        The ratio of two voltages, or 1 if the units are the same. Otherwise None.

    Examples
    --------
    >>> unit_factor("V", "mV")
    1000.0
    """
    size, wanted_size = millivolts_per(unit), millivolts_per(wanted)
    if size and wanted_size:
        return size / wanted_size
    return 1.0 if unit == wanted else None


@dataclass(frozen=True)
class Signal:
    """One channel's samples, taken at a fixed rate.

    Attributes
    ----------
    values : FloatArray
        The samples, in `unit`, as a one-dimensional array. NaN marks a missing one.
    sampling_rate_hz : float
        Samples per second.
    unit : str | None
        Such as "mV". None if it is not known.
    name : str | None
        The channel's label.
    start_s : float
        The time of the first sample within its recording, in seconds.
    sweep : int | None
        The sweep of the recording that the samples come from, if it has sweeps.
    high_pass_hz, low_pass_hz : float | None
        The corners of the filters that the recording's header states, in Hz, if it states any.

    Examples
    --------
    >>> Signal(np.zeros(500), sampling_rate_hz=1000, unit="mV").duration_s
    0.5
    """

    values: FloatArray
    sampling_rate_hz: float
    unit: str | None = None
    name: str | None = None
    start_s: float = 0.0
    sweep: int | None = None
    high_pass_hz: float | None = None
    low_pass_hz: float | None = None

    @property
    def duration_s(self) -> float:
        """The number of samples over the sampling rate, in seconds."""
        return self.values.size / self.sampling_rate_hz

    def times_s(self, positions: FloatArray | IntArray) -> FloatArray:
        """The times, on the recording's clock, of positions that are counted in samples."""
        return self.start_s + positions / self.sampling_rate_hz

    def require_finite(self) -> None:
        """Raise an `InputError` if a sample is NaN or infinite, saying where the first one is."""
        bad = ~np.isfinite(self.values)
        if bad.any():
            first_s = self.start_s + int(bad.argmax()) / self.sampling_rate_hz
            raise InputError(
                f"The signal has {int(bad.sum())} missing or non-finite samples, the first at "
                f"{first_s:g} s. Choose a stretch without any, using start_s and end_s.",
                "signal",
            )

    def require_varying(self) -> None:
        """Raise an `InputError` if the samples are all equal."""
        if self.values.min() == self.values.max():
            raise InputError(
                f"The signal is flat: every sample is {self.values[0]:g}. Check the channel.",
                "signal",
            )

    def require_duration(self, shortest_s: float, purpose: str) -> None:
        """Refuse a signal that is too short.

        Parameters
        ----------
        shortest_s : float
            The duration needed, in seconds.
        purpose : str
            What needs it, as a phrase for the message, such as "a spectrum".

        Raises
        ------
        InputError
            If the signal is shorter.
        """
        if self.values.size < round(shortest_s * self.sampling_rate_hz):
            raise InputError(
                f"The signal is too short: it lasts {self.duration_s:g} s, and {purpose} needs "
                f"at least {shortest_s:g} s.",
                "signal",
            )


def outline(values: FloatArray, most_points: int) -> tuple[FloatArray, FloatArray]:
    """Shorten a trace for drawing, by min-max decimation.

    The trace is cut into equal stretches, and each keeps its lowest and its highest sample, so that
    no spike is lost.

    Parameters
    ----------
    values : FloatArray
        The samples, in any unit.
    most_points : int
        The most samples to keep, at least 2. A trace no longer than this is kept whole.

    Returns
    -------
    positions : FloatArray
        The indices of the samples kept, in order.
    values : FloatArray
        Their values.
    """
    if values.size <= most_points:
        return np.arange(values.size, dtype=np.float64), values
    width = -(-values.size // (most_points // 2))
    stretches = np.pad(values, (0, -values.size % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    kept = np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    return kept.astype(np.float64), values[kept]


def thinned(times: ArrayLike, values: ArrayLike, most_points: int) -> tuple[FloatArray, FloatArray]:
    """Min-max decimation, as in `outline`, of a curve that has a time for each value.

    Parameters
    ----------
    times : ArrayLike
        The time of each value, in any unit.
    values : ArrayLike
        The values, in any unit.
    most_points : int
        The most points to keep, at least 2.

    Returns
    -------
    times, values : FloatArray
        The points kept, in order.
    """
    positions, kept = outline(np.asarray(values, np.float64), most_points)
    return np.asarray(times, np.float64)[positions.astype(np.int64)], kept
