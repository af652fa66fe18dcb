"""From discharge times as a file writes them to seconds."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice, listed
from service.readers.limits import check_count
from service.readers.recording import MotorUnit, UnreadableFileError
from service.readers.source import Source

_LATEST_S = 1e10
_RATES_HZ = (1e-3, 1e8)


def sample_rate_hz(stated: Any, source: Source) -> float:
    """The rate that turns sample numbers into times: the caller's, or else the file's."""
    if source.options.sampling_rate_hz:
        return source.options.sampling_rate_hz
    if (rate_hz := usable_rate_hz(stated)) is None:
        raise UnreadableFileError(
            "The discharges are sample numbers, but the file states no usable sampling rate. "
            "Give sampling_rate_hz."
        )
    return rate_hz


def usable_rate_hz(stated: Any) -> float | None:
    values = np.ravel(stated)
    if values.size == 0 or values.dtype.kind not in "iuf":
        return None
    return float(values[0]) if _RATES_HZ[0] <= float(values[0]) <= _RATES_HZ[1] else None


def motor_units(trains: Iterable[tuple[str, FloatArray]], source: Source) -> tuple[MotorUnit, ...]:
    """Units from ids and times in seconds. NaN is padding; times are put in order."""
    units: list[MotorUnit] = []
    unsorted, holed = [], []
    for name, padded_s in trains:
        check_count(len(units) + 1, "motor units or more")
        source.budget.spend_samples(padded_s.size)
        times_s = padded_s[~np.isnan(padded_s)]
        if (beyond := np.abs(times_s) > _LATEST_S).any():
            raise UnreadableFileError(
                f"Motor unit {name} discharges at {times_s[beyond][0]:g} s; the limit is "
                f"{_LATEST_S:g} s. Check the unit of the times."
            )
        if (np.diff(times_s) < 0).any():
            unsorted.append(name)
        if np.isnan(padded_s[: times_s.size]).any():
            holed.append(name)
        units.append(MotorUnit(name, np.sort(times_s)))
    if unsorted:
        message = f"The file's unsorted times were put in order for unit {listed(unsorted)}."
        source.warnings.append(Notice("unsorted_times", message))
    if holed:
        message = f"Unit {listed(holed)} has cells without a time among its discharges."
        source.warnings.append(Notice("discharges_missing", message))
    if source.encoding_guessed and not all(unit.id.isascii() for unit in units):
        message = "The units' ids were read as Windows-1252. If they look wrong, give encoding."
        source.warnings.append(Notice("encoding_assumed", message))
    return tuple(units)


def label(value: float) -> str:
    """A unit's number as its id: 3, not 3.0."""
    return f"{value:.15g}"
