"""From discharge times as a file writes them (seconds, milliseconds or sample numbers) to units."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.motor_units.trains import LONGEST_USUAL_INTERVAL_S, Train, median_interval
from compute.notices import Notice, listed
from service.readers.limits import check_count
from service.readers.recording import MotorUnit, UnreadableFileError
from service.readers.source import SourceFile
from service.readers.tables import seconds_per

_LATEST_S = 1e10
_RATES_HZ = (1e-3, 1e8)


def sample_rate_hz(stated: Any, source: SourceFile) -> float:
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
    while isinstance(stated, list):
        stated = stated[0] if stated else None
    values = np.ravel(stated)
    if values.size == 0 or values.dtype.kind not in "iuf":
        return None
    return float(values[0]) if _RATES_HZ[0] <= float(values[0]) <= _RATES_HZ[1] else None


def motor_units(
    trains: Iterable[tuple[str, FloatArray]], source: SourceFile
) -> tuple[MotorUnit, ...]:
    """Units from ids and times in seconds. NaN is padding; times are put in order."""
    units: list[MotorUnit] = []
    unsorted, with_gaps = [], []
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
            with_gaps.append(name)
        units.append(MotorUnit(name, np.sort(times_s)))
    if unsorted:
        message = f"The file's unsorted times were put in order for unit {listed(unsorted)}."
        source.warnings.append(Notice("unsorted_times", message, "note"))
    if with_gaps:
        message = f"Unit {listed(with_gaps)} has cells without a time among its discharges."
        source.warnings.append(Notice("discharges_missing", message, "caution"))
    if source.encoding_guessed and not all(unit.id.isascii() for unit in units):
        message = "The units' ids were read as Windows-1252. If they look wrong, give encoding."
        source.warnings.append(Notice("encoding_assumed", message, "note"))
    return tuple(units)


def trimmed(values: FloatArray) -> FloatArray:
    """Without the empty cells or zeros that fill out a short column."""
    return values[: np.trim_zeros(np.nan_to_num(values), "b").size]


def label(value: float) -> str:
    """A unit's number as its id: 3, not 3.0."""
    return f"{value:.15g}"


_LONGEST_USUAL_INTERVAL_MS = 1e3 * LONGEST_USUAL_INTERVAL_S


def in_seconds(
    trains: Sequence[tuple[str, FloatArray]],
    stated: Sequence[str | None],
    stated_hz: float | None,
    source: SourceFile,
    standard: str | None = None,
) -> list[tuple[str, FloatArray]]:
    """By the option, else by each train's stated unit or the others', else by the intervals' size.

    A train stated as `clock` is in seconds whatever the option says. `standard` is the unit that
    the format prescribes, which needs no warning if the intervals bear it out.
    """
    stated = ["s" if unit == "clock" else source.options.time_unit or unit for unit in stated]
    rate_hz = source.options.sampling_rate_hz or stated_hz
    usual = next(filter(None, stated), None) or _guess_time_unit(trains, rate_hz, source, standard)
    per_second = {
        unit: 1 / size if (size := seconds_per(unit)) else sample_rate_hz(rate_hz, source)
        for unit in {unit or usual for unit in stated}
    }
    return [
        (name, times / per_second[unit or usual])
        for (name, times), unit in zip(trains, stated, strict=True)
    ]


def _guess_time_unit(
    trains: Sequence[tuple[str, FloatArray]],
    rate_hz: float | None,
    source: SourceFile,
    standard: str | None,
) -> str:
    known = [Train(name, np.unique(times[np.isfinite(times)])) for name, times in trains]
    median = median_interval(known)
    whole = all((train.times_s == np.round(train.times_s)).all() for train in known)
    if whole and rate_hz:
        unit, meaning = "samples", f"sample numbers at {rate_hz:g} Hz"
    elif not median > LONGEST_USUAL_INTERVAL_S:
        unit, meaning = "s", "seconds"
    elif not whole and median < _LONGEST_USUAL_INTERVAL_MS:
        unit, meaning = "ms", "milliseconds"
    else:
        raise UnreadableFileError(
            f"The discharge times state no unit, and with a median interval of {median:g} they may "
            "be milliseconds or sample numbers. Give time_unit, or sampling_rate_hz for samples."
        )
    if unit == standard:
        return unit
    message = (
        f"The discharge times state no unit and were read as {meaning}. If not, give time_unit."
    )
    source.warnings.append(Notice("time_unit_assumed", message, "caution"))
    return unit
