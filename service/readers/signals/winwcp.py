"""Strathclyde WinWCP: a header of `KEY=value` lines, then records of equal size.

Each record is an analysis block, with its own sampling interval and input ranges, and then 16-bit
counts. neo is not used: it scales every record by the last one's range, fails on dates in other
locales, and assumes at most eight channels, stored in order.
"""

import re
import struct

import numpy as np

from compute.notices import Notice, listed
from service.readers.declaration import Format
from service.readers.limits import check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording
from service.readers.signals.streams import header_text
from service.readers.signals.timing import rate_from
from service.readers.source import SourceFile
from service.readers.tables import leading_number

_SECTOR = 512
_CHANNELS_PER_KILOBYTE = 8
_INTERVAL_AT = 20
"""In the analysis block, after the record's status, type, group and time. The ranges follow."""
_LINE = re.compile(rb"([A-Z]+\d*)=([^\r\n\0]*)")


def _recognises(source: SourceFile) -> bool:
    return source.head.startswith(b"VER=") and b"\nNBD=" in source.head[: 2 * _SECTOR]


class _Header:
    def __init__(self, source: SourceFile) -> None:
        lines = _LINE.findall(source.head.partition(b"\0")[0])
        self.texts = {key.decode(): header_text(value) for key, value in reversed(lines)}

    def number(self, key: str, otherwise: float | None = None) -> float:
        number = leading_number(self.texts[key]) if key in self.texts else otherwise
        check_intact(number is not None, "WinWCP header", f"it is truncated, or {key} is no number")
        return number or 0


def _read(source: SourceFile) -> Recording:
    header = _Header(source)
    count, n_records, n_analysis, n_data = (
        int(header.number(key)) for key in ("NC", "NR", "NBA", "NBD")
    )
    analysis_bytes, record_bytes = _SECTOR * n_analysis, _SECTOR * (n_analysis + n_data)
    is_sized = min(count, n_data) > 0 and analysis_bytes >= _INTERVAL_AT + 4 * (count + 1)
    check_intact(is_sized and n_records >= 0, "WinWCP header", "its records have no room")
    check_count(count * max(1, n_records))
    start = _header_bytes(header, count, source.size - n_records * record_bytes)
    check_complete(start + n_records * record_bytes, source.size, "WinWCP file")
    room = _SECTOR * n_data // (2 * count)
    n_samples = int(header.number("NP", room))
    columns = [int(header.number(f"YO{at}", at)) for at in range(count)]
    fits = 0 < n_samples <= room and all(0 <= column < count for column in columns)
    check_intact(fits, "WinWCP header", "its samples do not fit its records")
    gains = [header.number("ADCMAX") * header.number(f"YG{at}") for at in range(count)]
    check_intact(all(gains), "WinWCP header", "a gain is zero")
    source.budget.spend_samples(n_records * n_samples * count)
    channels, rejected = [], []
    with source.path.open("rb") as file:
        file.seek(start)
        for sweep in range(n_records):
            record = file.read(record_bytes)
            step_s, *ranges_v = struct.unpack_from(f"<{count + 1}f", record, _INTERVAL_AT)
            counts = np.frombuffer(record, "<i2", n_samples * count, analysis_bytes)
            channels += [
                Channel(
                    header.texts.get(f"YN{at}", ""),
                    counts[column::count] * (ranges_v[at] / gains[at]),
                    header.texts.get(f"YU{at}"),
                    rate_from(step_s if step_s > 0 else header.number("DT")),
                    sweep if n_records > 1 else None,
                )
                for at, column in enumerate(columns)
            ]
            if record.startswith(b"REJECTED"):
                rejected.append(str(sweep))
    if rejected:
        message = f"Sweep(s) {listed(rejected)} were rejected in WinWCP, but were read."
        source.warnings.append(Notice("sweeps_rejected", message, "caution"))
    return Recording("winwcp", tuple(channels))


def _header_bytes(header: _Header, count: int, beside_records: int) -> int:
    """`NBH` is in sectors or in bytes. Old files have none, and may have a header of one sector."""
    if (stated := int(header.number("NBH", 0))) > 0:
        return stated * _SECTOR if stated < _SECTOR else stated
    if header.number("VER") < 9 and beside_records == _SECTOR:
        return _SECTOR
    return 2 * _SECTOR * -(-count // _CHANNELS_PER_KILOBYTE)


FORMAT = Format("a WinWCP file", _recognises, _read)
