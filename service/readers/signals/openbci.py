"""OpenBCI GUI text. Its clock stamps arrive in bunches, so only the stated rate is used."""

from dataclasses import replace

from service.readers.declaration import Format
from service.readers.header import Header
from service.readers.limits import check_intact
from service.readers.recording import Recording
from service.readers.signals.columns import note_lost_packets, to_channels, vendor_table
from service.readers.source import SourceFile
from service.readers.tables import Column, Table


def _recognises(source: SourceFile) -> bool:
    return source.text.opens_with("OpenBCI Raw")


def _read(source: SourceFile) -> Recording:
    header = Header(source.text.head[:20])
    names_at = source.text.find(".*(?:EXG|EEG) Channel", stop=20)
    table = vendor_table(source.text, source, 0 if names_at is None else names_at + 1)
    check_intact(table.numeric, "OpenBCI recording", "it has no column of numbers")
    columns = [one for one in table.numeric if one.label.casefold().startswith(("exg", "eeg"))]
    columns = columns or _unnamed_channels(table, header.number("Number of channels"))
    if "microvolts" in (header.get("Other Columns") or "").casefold():
        columns = [replace(column, unit="uV") for column in columns]
    counters = [one for one in table.numeric if one.label.casefold() == "sample index"]
    note_lost_packets((counters or table.numeric)[0].values, source)
    channels = to_channels(table, source, columns, rate_hz=header.number("Sample Rate"))
    return Recording("openbci", tuple(channels))


def _unnamed_channels(table: Table, stated: float | None) -> list[Column]:
    """Older files name no columns: an index, 4, 8 or 16 channels, then the accelerometer."""
    columns = table.numeric[1:]
    fitting = (count for count in (16, 8, 4) if count <= len(columns))
    count = int(stated or next(fitting, len(columns)))
    return [replace(one, label=f"EXG Channel {index}") for index, one in enumerate(columns[:count])]


FORMAT = Format("an OpenBCI recording", _recognises, _read)
