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
    """The size of `unit` in millivolts, or None if it is not a voltage."""
    return _MILLIVOLTS.get((unit or "").strip().casefold())


def unit_factor(unit: str | None, wanted: str | None) -> float | None:
    """What turns a value in `unit` into one in `wanted`, or None if that is not known."""
    size, wanted_size = millivolts_per(unit), millivolts_per(wanted)
    if size and wanted_size:
        return size / wanted_size
    return 1.0 if unit == wanted else None


@dataclass(frozen=True)
class Signal:
    """Samples at a fixed rate. `start_s` is the time of the first one within its recording.

    The filter corners are those that the recording's header states, if it states any.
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
        return self.values.size / self.sampling_rate_hz

    def times_s(self, positions: FloatArray | IntArray) -> FloatArray:
        """The times, on the recording's clock, of positions that are counted in samples."""
        return self.start_s + positions / self.sampling_rate_hz

    def require_finite(self) -> None:
        """Refuse gaps and infinities, saying where the first one is."""
        bad = ~np.isfinite(self.values)
        if bad.any():
            first_s = self.start_s + int(bad.argmax()) / self.sampling_rate_hz
            raise InputError(
                f"The signal has {int(bad.sum())} missing or non-finite samples, the first at "
                f"{first_s:g} s. Choose a stretch without any, using start_s and end_s.",
                "signal",
            )

    def require_varying(self) -> None:
        """Refuse a signal whose samples are all equal."""
        if self.values.min() == self.values.max():
            raise InputError(
                f"The signal is flat: every sample is {self.values[0]:g}. Check the channel.",
                "signal",
            )

    def require_duration(self, shortest_s: float, purpose: str) -> None:
        """Refuse a signal too short for `purpose`, a phrase such as "a spectrum"."""
        if self.values.size < round(shortest_s * self.sampling_rate_hz):
            raise InputError(
                f"The signal is too short: it lasts {self.duration_s:g} s, and {purpose} needs "
                f"at least {shortest_s:g} s.",
                "signal",
            )


def outline(values: FloatArray, most_points: int) -> tuple[FloatArray, FloatArray]:
    """Thin a long trace for drawing, keeping each stretch's lowest and highest sample.

    Returns the positions of the kept samples, in order, and their values.
    """
    if values.size <= most_points:
        return np.arange(values.size, dtype=np.float64), values
    width = -(-values.size // (most_points // 2))
    stretches = np.pad(values, (0, -values.size % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    kept = np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    return kept.astype(np.float64), values[kept]


def thinned(times: ArrayLike, values: ArrayLike, most_points: int) -> tuple[FloatArray, FloatArray]:
    """The `outline` of a curve that has a time for each value: the times kept, and their values."""
    positions, kept = outline(np.asarray(values, np.float64), most_points)
    return np.asarray(times, np.float64)[positions.astype(np.int64)], kept
