"""Text exports of Boston Scientific (Bard) LabSystem Pro: `[Header]`, channel blocks, `[Data]`."""

import re

from compute.arrays import FloatArray
from service.readers.declaration import Format
from service.readers.ep_systems.waveforms import (
    bare_columns,
    clipping,
    frequency_hz,
    in_millivolts,
    quantity,
)
from service.readers.header import Header
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.columns import note_length
from service.readers.source import SourceFile

FULL_SCALE_COUNTS = 32768
_CHANNEL = r"Channel\s*#"
_LONGEST_HEADER_LINES = 3000


def recognises(source: SourceFile) -> bool:
    text = source.text
    return text.opens_with(r"\[Header\]") and text.find(_CHANNEL, stop=200) is not None


def read(source: SourceFile) -> Recording:
    text = source.text
    data_at = text.find(r"\[Data\]", stop=_LONGEST_HEADER_LINES)
    if data_at is None:
        raise UnreadableFileError("The LabSystem export is truncated: it has no [Data] line.")
    general = Header(text.lines(0, text.find(_CHANNEL)))
    if general.number("Mux format"):
        raise UnreadableFileError(
            "The export is multiplexed in blocks. Export it with Mux format 0: a row per instant."
        )
    blocks = [Header(block.lines()) for block in text.part(0, data_at).sections(_CHANNEL)]
    counts = bare_columns(text.part(data_at + 1), source, len(blocks))
    note_length(_stated_length(general), counts[0].size, source)
    rate_hz = frequency_hz(general.get("Sample Rate"))
    channels = [
        _channel(number, block, column, rate_hz)
        for number, (block, column) in enumerate(zip(blocks, counts, strict=True), 1)
    ]
    raw = [Channel(one.name, column) for one, column in zip(channels, counts, strict=True)]
    warnings = clipping(raw, [FULL_SCALE_COUNTS - 1] * len(raw))
    return Recording("labsystem_pro", tuple(channels), warnings=tuple(warnings))


def _stated_length(general: Header) -> float | None:
    """Some exports run a clock time on from the count, as in `352215:17:57`."""
    found = re.match(r"(\d{1,12}?)\s*\d\d:\d\d:\d\d", general.get("Samples per channel") or "")
    return float(found[1]) if found else general.number("Samples per channel")


def _channel(number: int, block: Header, counts: FloatArray, rate_hz: float | None) -> Channel:
    """value = count × Range / 32768. `Scale` is a display setting."""
    stated = quantity(block.get("Range"))
    if stated is None or not stated[1]:
        raise UnreadableFileError(
            f"Channel {number} has no Range such as 5mv, so its counts cannot be scaled."
        )
    range_mv = in_millivolts(block.get("Range"))
    full_scale, unit = (range_mv, "mV") if range_mv else stated
    return Channel(
        block.get("Label") or "",
        counts * (full_scale / FULL_SCALE_COUNTS),
        unit,
        rate_hz or frequency_hz(block.get("Sample rate")),
        high_pass_hz=frequency_hz(block.get("Low")),
        low_pass_hz=frequency_hz(block.get("High")),
    )


LABSYSTEM = Format("a LabSystem Pro export", recognises, read)
