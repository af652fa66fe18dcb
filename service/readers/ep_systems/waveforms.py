"""The waveforms of EP systems: their stated scales and rates, their samples, and clipping."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice, listed
from compute.quality.clipping import find_clipping
from compute.signal import millivolts_per
from service.readers.declaration import Format
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.columns import to_channels, vendor_table
from service.readers.source import SourceFile
from service.readers.tables import leading_number
from service.readers.text import Text


def needing_header(
    title: str,
    recognises: Callable[[SourceFile], bool],
    message: Callable[[SourceFile], str | None],
) -> Format:
    """For samples in text, which would pass for a plain table if their header were left out."""

    def refuse(source: SourceFile) -> Recording:
        raise UnreadableFileError(message(source))

    return Format(title, recognises, refuse)


def frequency_hz(value: str | None) -> float | None:
    """A corner or rate such as `.5Hz`, `2,5 kHz` or `977 points/second`; None for `DC` or `Off`."""
    number = leading_number(value or "")
    if not number or number < 0:
        return None
    in_kilohertz = re.search(r"k\s*hz", value or "", re.I)
    return number * (1000 if in_kilohertz or re.match(r"[1-9],000\b", value or "") else 1)


def assumed_rate_hz(usual_hz: float, system: str, source: SourceFile) -> float:
    """For an export that states no rate: the caller's, or else the system's usual one."""
    if source.options.sampling_rate_hz is None:
        message = f"The {system} export states no rate; the usual {usual_hz:g} Hz was assumed."
        source.warnings.append(Notice("rate_assumed", message, "caution"))
    return source.options.sampling_rate_hz or usual_hz


def quantity(value: str | None) -> tuple[float, str] | None:
    """The positive number and the unit of `5mv` or `78 nV/LSB`."""
    number = leading_number(value or "")
    unit = re.search(r"[\d.][\s,;\"]*((?![eE][-+]?\d)[^\W\d]{1,8})", value or "")
    return (number, unit[1] if unit else "") if number and number > 0 else None


def in_millivolts(value: str | None) -> float | None:
    """The size of a stated voltage, or None if it is none."""
    number, unit = quantity(value) or (0.0, "")
    return number * (millivolts_per(unit) or 0) or None


def bare_columns(text: Text, source: SourceFile, n_channels: int) -> list[FloatArray]:
    """The columns of a table without names or times, which must be as many as the channels."""
    if not text.data.strip():
        raise UnreadableFileError("The file has a header but holds no samples.")
    table = vendor_table(text, source, header_line=0)
    columns = table.columns if len(table.columns) == n_channels else table.numeric
    if len(columns) != n_channels:
        raise UnreadableFileError(
            f"The header lists {n_channels} channel(s), but the rows from line {table.first_line} "
            f"have {len(columns)} column(s). Export the recording again, unedited."
        )
    to_channels(table, source, [])  # Reports any lines that were skipped between the rows.
    return [column.values for column in columns]


def parse_digits(digits: str, source: SourceFile, gaps: str = "") -> FloatArray:
    """Numbers separated by any white space. Each letter of `gaps` stands for a missing sample."""
    source.budget.spend_samples(len(digits) // 2 + 1)
    if gaps:
        digits = re.sub(rf"(?<!\S)[{gaps}](?!\S)", "nan", digits)
    try:
        return np.fromstring(digits, sep=" ") if digits.strip() else np.empty(0)
    except ValueError:
        raise UnreadableFileError(
            "A lead's samples hold something other than numbers separated by spaces."
        ) from None


def join_groups(groups: Sequence[Sequence[Channel]], titles: Sequence[str]) -> tuple[Channel, ...]:
    """The channels of every group. A name used by an earlier group gains its own group's title."""
    channels: list[Channel] = []
    taken: set[str] = set()
    for number, (group, title) in enumerate(zip(groups, titles, strict=True), 1):
        for channel in group:
            names = (channel.name, f"{channel.name} ({title})", f"{channel.name} (group {number})")
            free = (name for name in names if name not in taken and not name.endswith(" ()"))
            channels.append(replace(channel, name=next(free, channel.name)))
        taken.update(channel.name for channel in channels[len(channels) - len(group) :])
    return tuple(channels)


def clipping(
    channels: Sequence[Channel], limits: Sequence[float | None] | None = None
) -> Iterator[Notice]:
    """Note the channels that reach their known limit, or else pile up at a rail."""
    clipped = [
        channel.name
        for channel, limit in zip(channels, limits or [None] * len(channels), strict=True)
        if _reaches(channel.values, limit) or find_clipping(channel.values).share
    ]
    if clipped:
        message = f"The amplifier's range was exceeded in {listed(clipped)}: the peaks are cut off."
        yield Notice("channels_clipped", message, "caution")


def _reaches(values: FloatArray, limit: float | None) -> bool:
    return limit is not None and bool((np.abs(values) >= limit).any())
