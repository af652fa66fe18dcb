"""OpenSignals (PLUX, BITalino), as text with JSON in its header or as HDF5."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter

from service.readers.declaration import Format
from service.readers.hdf5 import contents, is_group, is_hdf5, members, open_hdf5, plain_attributes
from service.readers.header import bare
from service.readers.limits import check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.columns import note_lost_packets, to_channels, vendor_table
from service.readers.source import SourceFile
from service.readers.tables import split_cells

_DIGITAL = re.compile(r"nseq|d[io]|[io]\d", re.I)


class _Device(BaseModel, coerce_numbers_to_str=True):
    """The settings that are read from a text file's header."""

    column: list[str] = Field(min_length=1)
    label: list[str] = []
    position: float = 0
    sampling_rate_hz: float = Field(alias="sampling rate")


def _is_text(source: SourceFile) -> bool:
    return source.text.opens_with("OpenSignals Text File")


def _read_text(source: SourceFile) -> Recording:
    devices = _devices(source.text.head[:20])
    end = source.text.find("EndOfHeader", stop=20)
    table = vendor_table(source.text.part(0 if end is None else end + 1), source, 0)
    if (stated := sum(len(device.column) for device in devices)) != len(table.columns):
        raise UnreadableFileError(
            f"The OpenSignals header lists {stated} columns; the rows have {len(table.columns)}."
        )
    remaining = iter(table.columns)
    channels = []
    for number, device in enumerate(devices, 1):
        columns = [replace(next(remaining), label=str(name)) for name in device.column]
        if columns[0].label.casefold() == "nseq":
            note_lost_packets(columns[0].values, source)
        analog = [column for column in columns if not _DIGITAL.fullmatch(column.label)]
        labels = device.label if len(device.label) == len(analog) else None
        analog = [
            replace(
                column, label=_name(labels[index] if labels else column.label, number, len(devices))
            )
            for index, column in enumerate(analog)
        ]
        channels += to_channels(table, source, analog, rate_hz=device.sampling_rate_hz)
    return Recording("opensignals_text", tuple(channels))


def _devices(lines: list[str]) -> list[_Device]:
    """The JSON line, also where a spreadsheet has quoted it or cut it into cells."""
    line = next((line for line in lines if "{" in line), "")
    for text in (line, *(",".join(split_cells(line, mark)) for mark in "\t;,")):
        try:
            described = json.loads(bare(text[text.find("{") :]))
        except ValueError:
            continue
        settings = TypeAdapter(dict[str, dict[str, Any]]).validate_python(described).values()
        devices = [
            _Device.model_validate({key.lower(): value for key, value in one.items()})
            for one in settings
        ]
        return sorted(devices, key=lambda device: device.position)
    raise UnreadableFileError("The OpenSignals header lacks its line of JSON, or that is damaged.")


def _name(label: str, number: int, n_devices: int) -> str:
    return f"device {number}: {label}" if n_devices > 1 else str(label)


def _device_groups(file: Any, source: SourceFile) -> list[Any]:
    groups = [node for node in members(file, source.budget).values() if is_group(node)]
    return [one for one in groups if "sampling rate" in one.attrs and "raw" in list(one)]


def _is_hdf5(source: SourceFile) -> bool:
    if not is_hdf5(source):
        return False
    with open_hdf5(source) as file:
        return bool(_device_groups(file, source))


def _read_hdf5(source: SourceFile) -> Recording:
    channels = []
    with open_hdf5(source) as file:
        devices = _device_groups(file, source)
        for number, device in enumerate(devices, 1):
            stated = np.ravel(plain_attributes(device).get("sampling rate", ()))
            check_intact(stated.size == 1, "OpenSignals file", "a device has no sampling rate")
            rate_hz = TypeAdapter(float).validate_python(stated.item())
            group = members(device, source.budget).get("raw")
            check_intact(is_group(group), "OpenSignals file", "a device has no raw channels")
            raw = members(group, source.budget)
            for key in sorted(raw, key=lambda key: (len(key), key)):
                counts = contents(raw[key], source.budget)
                check_intact(
                    counts.dtype.kind in "biuf", "OpenSignals file", "a channel holds no numbers"
                )
                values = counts.astype(np.float64).ravel()
                if key == "nSeq":
                    note_lost_packets(values, source)
                    continue
                name = _name(plain_attributes(raw[key]).get("label", key), number, len(devices))
                channels.append(Channel(name, values, sampling_rate_hz=rate_hz))
    return Recording("opensignals_hdf5", tuple(channels))


TEXT_FORMAT = Format("an OpenSignals text file", _is_text, _read_text)
HDF5_FORMAT = Format("an HDF5 file", _is_hdf5, _read_hdf5)
