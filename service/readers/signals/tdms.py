"""National Instruments TDMS, through npTDMS, which also applies DAQmx scaling."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.arrays import array_channels
from service.readers.signals.streams import join_streams, note_length, note_skipped, unit_symbol
from service.readers.signals.timing import rate_from
from service.readers.signals.vocabulary import is_time_name, rate_owner
from service.readers.source import SourceFile
from service.readers.tables import seconds_per, split_unit


def _recognises(source: SourceFile) -> bool:
    return source.head.startswith(b"TDSm") and b"\0" in source.head[4:8]


def _companions(source: SourceFile, others: Sequence[SourceFile]) -> list[SourceFile]:
    """LabVIEW saves an index beside each file. It holds nothing that the file does not."""
    return [other for other in others if other.head.startswith(b"TDSh")]


class _BoundedFile(io.BufferedReader):
    """npTDMS asks for as many bytes as a name claims to have, and Python sets them all aside."""

    def __init__(self, source: SourceFile) -> None:
        super().__init__(io.FileIO(source.path))
        self._size = source.size

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(size and min(size, self._size))


def _read(source: SourceFile) -> Recording:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level("CRITICAL")  # Its messages quote the file.
    # Through a file object, the library has no path beside which to look for an index.
    with _BoundedFile(source) as stream, TdmsFile.open(stream) as file:
        stored = [channel for group in file.groups() for channel in group.channels()]
        check_count(len(stored))
        source.budget.spend_samples(sum(map(len, stored)))
        if file.file_status.incomplete_final_segment:
            note_length("It is truncated or was not closed, and was read as far as it goes", source)
        groups = [(one.name, _channels(one, file.properties, source)) for one in file.groups()]
    if not (channels := join_streams(groups)):
        raise UnreadableFileError("The TDMS file holds no channel of numbers, or is truncated.")
    return Recording("tdms", channels)


def _channels(group: Any, of_file: Mapping[str, Any], source: SourceFile) -> list[Channel]:
    """A waveform states its interval. Other channels are timed as the arrays of any file are."""
    waveforms, arrays = [], {}
    for channel in filter(len, group.channels()):
        if channel.dtype.kind not in "biufM":
            note_skipped("Channels of text or complex numbers", source)
            continue
        values, properties = channel[:], channel.properties
        unit = unit_symbol(str(properties.get("unit_string", ""))) or split_unit(channel.name)[1]
        if values.dtype.kind == "M":
            arrays["time (s)"] = (values - values[0]) / np.timedelta64(1, "s")
        elif is_time_name(split_unit(channel.name)[0]):
            arrays[f"time ({unit})" if seconds_per(unit) else channel.name] = values
        elif step_s := _step_s(properties):
            waveforms.append(Channel(channel.name, values, unit, rate_from(step_s)))
        elif values.size > 1:
            arrays[channel.name] = {"values": values, "unit": unit, **_rates(properties)}
        if properties.get("NI_Scaling_Status") == "unscaled" and values.dtype.kind in "iu":
            message = "A TDMS channel has a scale of an unknown kind, and was left in counts."
            source.warnings.append(Notice("uncalibrated", message, "caution"))
    if not any(isinstance(array, dict) for array in arrays.values()):
        return waveforms
    return [*waveforms, *array_channels(_rates({**of_file, **group.properties}) | arrays, source)]


def _step_s(properties: Mapping[str, Any]) -> float | None:
    """LabVIEW gives an interval of 1 to a waveform whose timing was never set."""
    step, unit = properties.get("wf_increment", 1), str(properties.get("wf_xunit_string", ""))
    check_intact(isinstance(step, int | float), "TDMS file", "an interval is not a number")
    seconds = seconds_per(unit or "s")
    return step * seconds if seconds and step > 0 and step * seconds != 1 else None


def _rates(properties: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value if isinstance(value, str) else np.asarray(value)
        for key, value in properties.items()
        if rate_owner(key) is not None
    }


FORMAT = Format("a TDMS file", _recognises, _read, _companions)
