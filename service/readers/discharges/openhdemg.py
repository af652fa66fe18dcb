"""openhdemg's JSON: an object whose every value is itself JSON, held in a string."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson

from compute.arrays import FloatArray
from service.readers.declaration import Format
from service.readers.discharges.times import motor_units, sample_rate_hz, usable_rate_hz
from service.readers.limits import check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile


def recognises(source: SourceFile) -> bool:
    data = source.text.data
    is_object = data[:100].lstrip().startswith(b"{")
    return is_object and any(
        key in data for key in (b'"MUPULSES"', b'"REF_SIGNAL"', b'"RAW_SIGNAL"')
    )


def read(source: SourceFile) -> Recording:
    data = source.text.data
    source.budget.check_json(data)
    fields = _parsed(data)
    stated_hz = usable_rate_hz(_field(fields, "FSAMP"))
    electrodes, forces = _frame(fields, "RAW_SIGNAL"), _frame(fields, "REF_SIGNAL")
    source.budget.spend_samples(sum(values.size for _, values in (*electrodes, *forces)))
    pulses = _field(fields, "MUPULSES") or []
    if not isinstance(pulses, list) or not all(isinstance(unit, list) for unit in pulses):
        raise UnreadableFileError(
            "MUPULSES must hold a list of sample numbers for each motor unit."
        )
    samples = [_numbers(unit).ravel() for unit in pulses]
    return recording_of(electrodes, forces, samples, stated_hz, source)


def recording_of(
    electrodes: Sequence[tuple[str, FloatArray]],
    forces: Sequence[tuple[str, FloatArray]],
    pulses: Sequence[FloatArray],
    stated_hz: float | None,
    source: SourceFile,
) -> Recording:
    """`pulses` are sample numbers from 0, and the units are numbered from 0 as openhdemg does."""
    channels = [Channel(name, values, None, stated_hz) for name, values in electrodes]
    for number, (_, values) in enumerate(forces, 1):
        channels.append(
            Channel(f"force {number}" if number > 1 else "force", values, None, stated_hz)
        )
    rate_hz = sample_rate_hz(stated_hz, source) if pulses else 1.0
    trains = ((str(index), samples / rate_hz) for index, samples in enumerate(pulses))
    return Recording("openhdemg", tuple(channels), motor_units(trains, source))


def _parsed(text: bytes | str) -> Any:
    """The fast parser refuses NaN, which Python's own writes."""
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        return json.loads(text)


def _field(fields: dict[str, Any], name: str) -> Any:
    value = fields.get(name)
    return _parsed(value) if isinstance(value, str) else value


def _frame(fields: dict[str, Any], name: str) -> list[tuple[str, Any]]:
    """The columns of a pandas table, written by rows ("split") or column by column."""
    frame = _field(fields, name) or {}
    what = f"openhdemg file's {name}"
    check_intact(isinstance(frame, dict), what, "it is not a table")
    if "data" not in frame:
        check_count(len(frame))
        check_intact(all(isinstance(one, dict) for one in frame.values()), what, "it has no data")
        return [(key, _numbers(list(cells.values()))) for key, cells in frame.items()]
    if not frame["data"]:
        return []
    names, columns = frame.get("columns", ()), _numbers(frame["data"]).T
    check_intact(
        isinstance(names, list) and columns.shape[:1] == (len(names),),
        what,
        "its rows do not fit its columns",
    )
    check_count(len(names))
    return list(zip(map(str, names), columns, strict=True))


def _numbers(values: Any) -> FloatArray:
    try:
        return np.array(values, dtype=np.float64)
    except (OverflowError, TypeError, ValueError):
        raise UnreadableFileError(
            "The openhdemg file is damaged: it has ragged rows, or text in place of a number."
        ) from None


OPENHDEMG = Format("an openhdemg JSON file", recognises, read)
