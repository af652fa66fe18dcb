"""OpenSignals (PLUX, BITalino), as text with JSON in its header or as HDF5."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from service.readers.declaration import Format
from service.readers.hdf5 import contents, is_group, is_hdf5, members, open_hdf5, plain_attributes
from service.readers.header import bare
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.columns import note_lost_packets, to_channels, vendor_table
from service.readers.source import Source
from service.readers.tables import split_cells

_DIGITAL = re.compile(r"nseq|d[io]|[io]\d", re.I)


def _is_text(source: Source) -> bool:
    return source.text.opens_with("OpenSignals Text File")


def _read_text(source: Source) -> Recording:
    devices = _devices(source.text.head[:20])
    end = source.text.find("EndOfHeader", stop=20)
    table = vendor_table(source.text.part(0 if end is None else end + 1), source, 0)
    if (stated := sum(len(device["column"]) for device in devices)) != len(table.columns):
        raise UnreadableFileError(
            f"The OpenSignals header lists {stated} columns; the rows have {len(table.columns)}."
        )
    remaining = iter(table.columns)
    channels = []
    for number, device in enumerate(devices, 1):
        columns = [replace(next(remaining), label=str(name)) for name in device["column"]]
        if columns[0].label.casefold() == "nseq":
            note_lost_packets(columns[0].values, source)
        analog = [column for column in columns if not _DIGITAL.fullmatch(column.label)]
        labels = device["label"] if len(device.get("label", ())) == len(analog) else None
        analog = [
            replace(
                column, label=_name(labels[index] if labels else column.label, number, len(devices))
            )
            for index, column in enumerate(analog)
        ]
        channels += to_channels(table, source, analog, rate_hz=float(device["sampling rate"]))
    return Recording("opensignals_text", tuple(channels))


def _devices(lines: list[str]) -> list[dict[str, Any]]:
    """The JSON line, also where a spreadsheet has quoted it or cut it into cells."""
    line = next((line for line in lines if "{" in line), "")
    for text in (line, *(",".join(split_cells(line, mark)) for mark in "\t;,")):
        try:
            described = json.loads(bare(text[text.find("{") :]))
        except ValueError:
            continue
        devices = [{key.lower(): value for key, value in one.items()} for one in described.values()]
        return sorted(devices, key=lambda device: device.get("position", 0))
    raise UnreadableFileError("The OpenSignals header lacks its line of JSON, or that is damaged.")


def _name(label: str, number: int, n_devices: int) -> str:
    return f"device {number}: {label}" if n_devices > 1 else str(label)


def _device_groups(file: Any, source: Source) -> list[Any]:
    groups = [node for node in members(file, source.budget).values() if is_group(node)]
    return [one for one in groups if "sampling rate" in one.attrs and "raw" in list(one)]


def _is_hdf5(source: Source) -> bool:
    if not is_hdf5(source):
        return False
    with open_hdf5(source) as file:
        return bool(_device_groups(file, source))


def _read_hdf5(source: Source) -> Recording:
    channels = []
    with open_hdf5(source) as file:
        devices = _device_groups(file, source)
        for number, device in enumerate(devices, 1):
            rate_hz = float(plain_attributes(device)["sampling rate"].item())
            raw = members(members(device, source.budget)["raw"], source.budget)
            for key in sorted(raw, key=lambda key: (len(key), key)):
                values = contents(raw[key], source.budget).astype(np.float64).ravel()
                if key == "nSeq":
                    note_lost_packets(values, source)
                    continue
                name = _name(plain_attributes(raw[key]).get("label", key), number, len(devices))
                channels.append(Channel(name, values, sampling_rate_hz=rate_hz))
    return Recording("opensignals_hdf5", tuple(channels))


TEXT_FORMAT = Format("an OpenSignals text file", _is_text, _read_text)
HDF5_FORMAT = Format("an HDF5 file", _is_hdf5, _read_hdf5)
