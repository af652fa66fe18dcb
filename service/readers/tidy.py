"""Makes any reader's recording safe to store, and applies the caller's rate and unit."""

import math
import unicodedata
from dataclasses import replace

import numpy as np

from compute.notices import Notice, worst_first
from service.readers.limits import check_count
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile

_LONGEST_NAME = 200
_LONGEST_UNIT = 40
_LONGEST_MESSAGE = 1000
_MOST_WARNINGS = 50
_RATES_HZ = (1e-3, 1e8)


def tidy(recording: Recording, source: SourceFile) -> Recording:
    check_count(len(recording.channels))
    check_count(len(recording.motor_units), "motor units")
    check_count(len(recording.spectra), "spectra")
    filled = [channel for channel in recording.channels if channel.values.size]
    if not (filled or recording.motor_units or recording.spectra):
        raise UnreadableFileError("The file has a header but holds no samples.")
    channels = [_tidy_channel(channel, index, source) for index, channel in enumerate(filled)]
    units = [
        replace(unit, id=clean(unit.id) or str(number))
        for number, unit in enumerate(recording.motor_units, 1)
    ]
    notices = [*source.warnings, *recording.warnings, *_warnings(filled, channels, source)]
    warnings = [replace(one, message=clean(one.message, _LONGEST_MESSAGE)) for one in notices]
    return replace(
        recording,
        channels=tuple(channels),
        motor_units=tuple(units),
        spectra=tuple(replace(one, name=clean(one.name) or None) for one in recording.spectra),
        warnings=tuple(worst_first(dict.fromkeys(warnings)))[:_MOST_WARNINGS],
    )


def clean(text: str | None, longest: int = _LONGEST_NAME) -> str:
    """One printable line. What follows a NUL is the padding of a fixed-width field."""
    start = (text or "").lstrip("\0").partition("\0")[0][: 4 * longest]
    printable = "".join(letter if letter.isprintable() else " " for letter in start)
    return " ".join(unicodedata.normalize("NFC", printable).split())[:longest].strip()


def _tidy_channel(channel: Channel, index: int, source: SourceFile) -> Channel:
    values = np.ascontiguousarray(channel.values, dtype=np.float64).reshape(-1)
    if not np.isfinite(values.sum()):
        values = np.where(np.isinf(values), np.nan, values)
    return replace(
        channel,
        name=clean(channel.name) or f"channel {index + 1}",
        values=values,
        unit=clean(channel.unit, _LONGEST_UNIT) or source.options.unit,
        sampling_rate_hz=source.options.sampling_rate_hz or _frequency(channel.sampling_rate_hz),
        high_pass_hz=_frequency(channel.high_pass_hz),
        low_pass_hz=_frequency(channel.low_pass_hz),
    )


def _frequency(value: float | None) -> float | None:
    return float(value) if value is not None and _RATES_HZ[0] <= value <= _RATES_HZ[1] else None


def _warnings(read: list[Channel], channels: list[Channel], source: SourceFile) -> list[Notice]:
    warnings = []
    if gaps := [count for one in channels if (count := np.count_nonzero(np.isnan(one.values)))]:
        message = f"{sum(gaps):,} samples in {len(gaps)} channel(s) are missing, and kept as gaps."
        warnings.append(Notice("missing_samples", message, "note"))
    if any(channel.sampling_rate_hz is None for channel in channels):
        message = "The file states no usable sampling rate. Give sampling_rate_hz."
        warnings.append(Notice("rate_unknown", message, "note"))
    given = source.options.sampling_rate_hz
    stated = [rate for channel in read if (rate := _frequency(channel.sampling_rate_hz))]
    if given and (other := [one for one in stated if not math.isclose(one, given, rel_tol=1e-3)]):
        message = f"The file's rate of {other[0]:g} Hz was replaced by the {given:g} Hz given."
        warnings.append(Notice("rate_replaced", message, "note"))
    labels = "".join(channel.name + (channel.unit or "") for channel in channels)
    if any(ord(letter) > 127 and letter not in "µ°²" for letter in labels) and (
        source.encoding_guessed
    ):
        message = "The encoding is not UTF-8 and was guessed. If names look wrong, give encoding."
        warnings.append(Notice("encoding_assumed", message, "note"))
    return warnings
