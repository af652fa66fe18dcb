"""CED Spike2 `.smr`: waveforms as channels; sorted spikes and events as motor units."""

import struct
from collections import defaultdict
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import check_complete, check_count
from service.readers.recording import MotorUnit, Recording, UnknownFormatError, UnreadableFileError
from service.readers.signals.neo_streams import neo_channels
from service.readers.source import SourceFile

_FILE_HEADER, _CHANNEL_HEADER, _BLOCK_HEADER = 512, 140, 20
_EVENTS = (2, 3)
_WAVEMARK = 6
_ITEM_BYTES = {1: 2, 2: 4, 3: 4, 4: 4, 9: 4}
_MARKER_BYTES = 8
_LATEST_S = 1e9


def _recognises(source: SourceFile) -> bool:
    return source.head[2:12] == b"(C) CED 87" or (
        source.head.startswith(b"S64") and not source.text
    )


def _read(source: SourceFile) -> Recording:
    from neo.rawio.spike2rawio import Spike2RawIO

    if source.head.startswith(b"S64"):
        raise UnknownFormatError("The file is a 64-bit Spike2 smrx. Export it as smr or MAT.")
    kinds = _check_blocks(source)
    reader = Spike2RawIO(str(source.path), try_signal_grouping=False)
    reader.parse_header()
    channels = neo_channels(reader, source)
    zero_s = float(reader.segment_t_start(0, 0))
    units = _sorted_units(reader, kinds, zero_s, source) + _event_units(
        reader, kinds, zero_s, source
    )
    if units and reader.segment_count(0) > 1:
        message = "The recording pauses. Discharge times run on from the start of its first sweep."
        source.warnings.append(Notice("time_restarts", message, "note"))
    return Recording("spike2", channels, tuple(units))


def coded_units(
    title: str, times_s: FloatArray, codes: np.ndarray, source: SourceFile
) -> list[MotorUnit]:
    """A unit per template of a WaveMark channel. Code 0 marks spikes that match none."""
    found = np.unique(codes).tolist()
    if len(found) > 1 and 0 in found:
        found.remove(0)
        message = f"{np.count_nonzero(codes == 0):,} unsorted spikes (code 0) were left out."
        source.warnings.append(Notice("parts_skipped", message, "note"))
    check_count(len(found), "spike codes", 256)
    return [
        MotorUnit(f"{title} {code:g}" if len(found) > 1 else title, np.sort(times_s[codes == code]))
        for code in found
    ]


def note_event_units(source: SourceFile) -> None:
    message = "Event channels were read as motor units. Leave out any that mark stimuli."
    source.warnings.append(Notice("events_as_units", message, "caution"))


def _sorted_units(
    reader: Any, kinds: list[int], zero_s: float, source: SourceFile
) -> list[MotorUnit]:
    marks: dict[tuple[int, str], list[tuple[FloatArray, np.ndarray]]] = defaultdict(list)
    for index, unit in enumerate(reader.header["spike_channels"]):
        channel, code = map(int, unit["id"].removeprefix("ch").split("#"))
        if kinds[channel] == _WAVEMARK:
            ticks = reader.get_spike_timestamps(0, 0, index, 0.0, _LATEST_S)
            times_s = reader.rescale_spike_timestamp(ticks, "float64") - zero_s
            marks[channel, str(unit["name"])].append((times_s, np.full(times_s.size, code)))
    units = []
    for (_, title), parts in marks.items():
        times_s, codes = map(np.concatenate, zip(*parts, strict=True))
        units += coded_units(title, times_s, codes, source)
    return units


def _event_units(
    reader: Any, kinds: list[int], zero_s: float, source: SourceFile
) -> list[MotorUnit]:
    units = []
    for index, channel in enumerate(reader.header["event_channels"]):
        if kinds[int(channel["id"])] in _EVENTS:
            ticks = reader.get_event_timestamps(0, 0, index, 0.0, _LATEST_S)[0]
            if ticks.size:
                times_s = reader.rescale_event_timestamp(ticks, "float64", index) - zero_s
                units.append(MotorUnit(str(channel["name"]), times_s))
                note_event_units(source)
    return units


def _check_blocks(source: SourceFile) -> list[int]:
    """Follow each channel's chain of blocks, which neo trusts. Returns the channels' kinds."""
    check_complete(_FILE_HEADER, source.size, "Spike2 file")
    data = np.memmap(source.path, np.uint8, "r").data
    version, count = (struct.unpack_from("<h", data, at)[0] for at in (0, 30))
    check_complete(_FILE_HEADER + _CHANNEL_HEADER * count, source.size, "Spike2 file")
    kinds, seen = [], set()
    for start in range(_FILE_HEADER, _FILE_HEADER + _CHANNEL_HEADER * count, _CHANNEL_HEADER):
        block, _, n_blocks, extra = struct.unpack_from("<iihh", data, start + 6)
        kinds.append(data[start + 122])
        for _ in range(n_blocks):
            position = block * (512 if version == 9 else 1)
            if position < _FILE_HEADER or position // 512 in seen or min(extra, n_blocks) < 0:
                raise UnreadableFileError("The Spike2 file is damaged: its blocks overlap.")
            seen.add(position // 512)
            check_complete(position + _BLOCK_HEADER, source.size, "Spike2 file")
            block, n_items = struct.unpack_from("<4xi10xh", data, position)
            size = n_items * _ITEM_BYTES.get(kinds[-1], _MARKER_BYTES + extra)
            check_complete(position + _BLOCK_HEADER + size, source.size, "Spike2 file")
            source.budget.spend(size)
        if n_blocks < 0:
            raise UnreadableFileError("The Spike2 file has too many blocks. Export it as MAT.")
    return kinds


FORMAT = Format("a Spike2 file", _recognises, _read)
