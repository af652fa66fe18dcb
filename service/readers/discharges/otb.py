"""The MAT export of OT Bioelettronica's OTBioLab+: one matrix, and a description of each column."""

import re
from typing import Any

import numpy as np

from service.readers.declaration import Format
from service.readers.discharges.times import motor_units, sample_rate_hz, usable_rate_hz
from service.readers.limits import check_count
from service.readers.mat import is_mat, load_mat, texts
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile

_VARIABLES = {"Data", "Description", "SamplingFrequency"}


def recognises(source: SourceFile) -> bool:
    return is_mat(source) and load_mat(source).keys() >= _VARIABLES


def read(source: SourceFile) -> Recording:
    """A "Decomposition of" column is 1 at each discharge. The sources behind them are left out."""
    variables = load_mat(source)
    cells = variables["Description"]
    descriptions = texts([_unwrapped(cell) for cell in cells] if isinstance(cells, list) else cells)
    stated_hz = usable_rate_hz(_unwrapped(variables["SamplingFrequency"]))
    columns = _columns(_unwrapped(variables["Data"]), len(descriptions))
    channels, pulses = [], []
    for description, values in zip(descriptions, columns, strict=True):
        if "source for decomposition" in description.casefold():
            continue
        if "decomposition of" in description.casefold():
            pulses.append(np.flatnonzero(values > 0))
            continue
        source.budget.spend_samples(values.size)
        name, unit = _name_and_unit(description)
        channels.append(Channel(name, values.astype(np.float64), unit, stated_hz))
    rate_hz = sample_rate_hz(stated_hz, source) if pulses else 1.0
    trains = ((str(number), samples / rate_hz) for number, samples in enumerate(pulses, 1))
    return Recording("otb", tuple(channels), motor_units(trains, source))


def _unwrapped(value: Any) -> Any:
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def _columns(data: Any, count: int) -> Any:
    check_count(count)
    if not isinstance(data, np.ndarray) or data.ndim != 2 or data.dtype.kind not in "biuf":
        raise UnreadableFileError("Data is not one matrix of numbers. Export a single track.")
    if count not in data.shape:
        raise UnreadableFileError(
            f"Data has {data.shape[1]} columns, but Description names {count}. Export it again."
        )
    return data.T if data.shape[1] == count else data


def _name_and_unit(description: str) -> tuple[str, str | None]:
    """From `acquired data[ %(MVC)]`, the name and `%MVC`."""
    if not description.endswith("]") or "[" not in description:
        return description, None
    name, _, unit = description[:-1].rpartition("[")
    return name, re.sub(r"[\s()]", "", unit) or None


OTB = Format("an OTBioLab+ MAT export", recognises, read)
