"""MAT files: the exports of Delsys, MegaWin and Spike2, and variables that people saved."""

import re
from typing import Any

import numpy as np

from service.readers.declaration import Format
from service.readers.limits import check_count, check_intact
from service.readers.mat import is_mat, load_mat, real_array, texts
from service.readers.recording import Channel, MotorUnit, Recording
from service.readers.signals.arrays import array_channels
from service.readers.signals.spike2 import coded_units, note_event_units
from service.readers.signals.timing import rate_from
from service.readers.source import SourceFile
from service.readers.tables import seconds_per


def _read(source: SourceFile) -> Recording:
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
    names, data = texts(variables["Channels"]), real_array(variables, "Data")
    rows = data if len(data) == len(names) else data.T
    rates = real_array(variables, "Fs").ravel().astype(float)
    fits = rows.ndim == 2 and len(rows) == len(names) and rates.size in (1, len(names))
    check_intact(fits, "Delsys MAT file", "Channels, Fs and Data differ in their channels")
    rates = np.broadcast_to(rates, len(names))
    channels = []
    for name, row, rate_hz in zip(names, rows, rates.tolist(), strict=True):
        if rate_hz < rates.max():
            check_intact(np.isfinite(rate_hz / rates.max()), "Delsys MAT file", "Fs holds no rates")
            expected = round(row.size * rate_hz / rates.max())
            filled = np.trim_zeros(np.nan_to_num(row), "b").size
            row = row[: filled if filled >= expected - 1 else expected]
        channels.append(Channel(name, row, sampling_rate_hz=rate_hz))
    return Recording("delsys_mat", tuple(channels))


def _megawin(variables: dict[str, Any]) -> Recording:
    """A struct per block, with a column per channel."""
    keys = [key for key in variables if re.fullmatch(r"datablock\d+", key)]
    names, units = texts(variables.get("sources")), texts(variables.get("units"))
    rate_hz = _first_number(variables, "sampfreq")
    channels: list[Channel] = []
    for block, key in enumerate(sorted(keys, key=lambda key: (len(key), key))):
        data = real_array(variables[key], "data")
        rows = data.T if len(data) >= data.shape[1] else data
        check_count(len(channels) + len(rows))
        for index, row in enumerate(rows):
            name = names[index] if len(names) == len(rows) else f"channel {index + 1}"
            unit = units[index] if len(units) == len(rows) else None
            channels.append(Channel(name, row, unit, rate_hz, block if len(keys) > 1 else None))
    return Recording("megawin_mat", tuple(channels))


def _spike2(structs: list[dict[str, Any]], source: SourceFile) -> Recording:
    """A struct per channel. Its variable is named after the file, so only its title is kept."""
    waves = [one for one in structs if "interval" in one and "values" in one and "codes" not in one]
    zero_s = min(
        (_first_number(one, "start") for one in waves if _is_filled(one, "start")), default=0.0
    )
    units: list[MotorUnit] = []
    for one in structs:
        title = "".join(texts(one["title"]))
        if "codes" in one and "values" in one and "interval" in one and _is_filled(one, "times"):
            times_s, codes = real_array(one, "times").ravel() - zero_s, real_array(one, "codes")
            check_intact(
                codes.size and not codes.size % times_s.size,
                "Spike2 MAT file",
                "a spike has no code",
            )
            units += coded_units(title, times_s, codes.reshape(times_s.size, -1)[:, 0], source)
        elif not one.keys() & {"values", "codes", "level"} and _is_filled(one, "times"):
            units.append(MotorUnit(title, real_array(one, "times").ravel() - zero_s))
            note_event_units(source)
    channels = [channel for one in waves for channel in _waveform(one, source)]
    return Recording("spike2_mat", tuple(channels), tuple(units))


def _waveform(struct: dict[str, Any], source: SourceFile) -> tuple[Channel, ...]:
    values = real_array(struct, "values")
    if values.size > max(values.shape):
        return array_channels({"".join(texts(struct["title"])): struct}, source)
    if values.dtype.kind == "i" and "scale" in struct:
        values = values * _first_number(struct, "scale") + (
            _first_number(struct, "offset") if "offset" in struct else 0.0
        )
    seconds = seconds_per("".join(texts(struct.get("xunits")))) or 1.0
    rate_hz = rate_from(_first_number(struct, "interval") * seconds)
    title, unit = ("".join(texts(struct.get(key))) for key in ("title", "units"))
    return (Channel(title, values.ravel(), unit, rate_hz),)


def _is_filled(struct: dict[str, Any], name: str) -> bool:
    return name in struct and real_array(struct, name).size > 0


def _first_number(struct: dict[str, Any], name: str) -> float:
    check_intact(_is_filled(struct, name), "MAT file", f"{name} is empty")
    return float(struct[name].flat[0])


FORMAT = Format("a MAT file", is_mat, _read)
