"""BioSPPy's simple text format: `# key:= value` lines above the samples."""

import re
from dataclasses import replace

from service.readers.declaration import Format
from service.readers.header import Header
from service.readers.recording import Recording
from service.readers.signals.columns import to_channels, vendor_table
from service.readers.source import SourceFile


def _recognises(source: SourceFile) -> bool:
    return source.text.opens_with("Simple Text Format")


def _read(source: SourceFile) -> Recording:
    header = Header(source.text.head[:30])
    table = vendor_table(source.text, source, 0)
    columns = table.numeric
    labels, units = (_per_column(header.get(key), len(columns)) for key in ("Labels", "Units"))
    columns = [
        replace(column, label=label, unit=unit or None)
        for column, label, unit in zip(columns, labels, units, strict=True)
    ]
    channels = to_channels(table, source, columns, rate_hz=header.number("Sampling Rate (Hz)"))
    return Recording("biosppy", tuple(channels))


def _per_column(value: str | None, count: int) -> list[str]:
    splits = (re.split(pattern, value or "") for pattern in (r'"?[\t;,]\s*"?', r"\s+"))
    return next((cells for cells in splits if len(cells) == count), [""] * count)


FORMAT = Format("a BioSPPy text file", _recognises, _read)
