"""MAT files: the exports of Delsys, MegaWin and Spike2, and variables that people saved."""

import re
from typing import Any

import numpy as np

from service.readers.declaration import Format
from service.readers.limits import check_count
from service.readers.mat import is_mat, load_mat, texts
from service.readers.recording import Channel, MotorUnit, Recording
from service.readers.signals.arrays import array_channels
from service.readers.signals.spike2 import coded_units, note_event_units
from service.readers.signals.timing import rate_from
from service.readers.source import Source
from service.readers.tables import seconds_per


def _read(source: Source) -> Recording:
    variables = load_mat(source)
    if variables.keys() >= {"Channels", "Fs", "Data"} and texts(variables["Channels"]):
        return _delsys(variables)
    if variables.keys() >= {"datablock1", "sampfreq"}:
        return _megawin(variables)
    structs = [one for one in variables.values() if isinstance(one, dict) and "title" in one]
    if any(one.keys() >= {"values", "interval"} or "resolution" in one for one in structs):
        return _spike2(structs, source)
    return Recording("mat", array_channels(variables, source))


def _delsys(variables: dict[str, Any]) -> Recording:
    """A row per channel, of which the slower ones are padded with zeros."""
    names, data = texts(variables["Channels"]), variables["Data"]
    rows = data if len(data) == len(names) else data.T
    rates = np.broadcast_to(variables["Fs"].ravel().astype(float), len(names))
    channels = []
    for name, row, rate_hz in zip(names, rows, rates.tolist(), strict=True):
        if rate_hz < rates.max():
            expected = round(row.size * rate_hz / rates.max())
            filled = np.trim_zeros(np.nan_to_num(row), "b").size
            row = row[: filled if filled >= expected - 1 else expected]
        channels.append(Channel(name, row, sampling_rate_hz=rate_hz))
    return Recording("delsys_mat", tuple(channels))


def _megawin(variables: dict[str, Any]) -> Recording:
    """A struct per block, with a column per channel."""
    keys = [key for key in variables if re.fullmatch(r"datablock\d+", key)]
    names, units = texts(variables.get("sources")), texts(variables.get("units"))
    rate_hz = float(variables["sampfreq"].flat[0])
    channels: list[Channel] = []
    for block, key in enumerate(sorted(keys, key=lambda key: (len(key), key))):
        data = variables[key]["data"]
        rows = data.T if len(data) >= data.shape[1] else data
        check_count(len(channels) + len(rows))
        for index, row in enumerate(rows):
            name = names[index] if len(names) == len(rows) else f"channel {index + 1}"
            unit = units[index] if len(units) == len(rows) else None
            channels.append(Channel(name, row, unit, rate_hz, block if len(keys) > 1 else None))
    return Recording("megawin_mat", tuple(channels))


def _spike2(structs: list[dict[str, Any]], source: Source) -> Recording:
    """A struct per channel. Its variable is named after the file, so only its title is kept."""
    waves = [one for one in structs if "interval" in one and "values" in one and "codes" not in one]
    zero_s = min(
        (float(one["start"].flat[0]) for one in waves if np.size(one.get("start", ()))), default=0.0
    )
    units: list[MotorUnit] = []
    for one in structs:
        title = "".join(texts(one["title"]))
        if "codes" in one and "values" in one and "interval" in one and one["times"].size:
            times_s = one["times"].ravel() - zero_s
            units += coded_units(
                title, times_s, one["codes"].reshape(times_s.size, -1)[:, 0], source
            )
        elif "times" in one and not one.keys() & {"values", "codes", "level"} and one["times"].size:
            units.append(MotorUnit(title, one["times"].ravel() - zero_s))
            note_event_units(source)
    channels = [channel for one in waves for channel in _waveform(one, source)]
    return Recording("spike2_mat", tuple(channels), tuple(units))


def _waveform(struct: dict[str, Any], source: Source) -> tuple[Channel, ...]:
    values = struct["values"]
    if values.size > max(values.shape):
        return array_channels({"".join(texts(struct["title"])): struct}, source)
    if values.dtype.kind == "i" and "scale" in struct:
        values = values * float(struct["scale"].item()) + struct.get("offset", 0.0)
    seconds = seconds_per("".join(texts(struct.get("xunits")))) or 1.0
    rate_hz = rate_from(float(struct["interval"].item()) * seconds)
    title, unit = ("".join(texts(struct.get(key))) for key in ("title", "units"))
    return (Channel(title, values.ravel(), unit, rate_hz),)


FORMAT = Format("a MAT file", is_mat, _read)
