"""Delsys Trigno Discover CSV: rows of sensors, modes, channel names and rates above the samples."""

import re
from dataclasses import replace

from service.readers.declaration import Format
from service.readers.recording import Recording
from service.readers.signals.columns import filled_rightwards, to_channels, vendor_table
from service.readers.signals.table import table_channels
from service.readers.source import Source
from service.readers.tables import leading_number, split_cells, split_unit
from service.readers.tables.dialect import is_blank

_RATE = r"""(?:[,;\t "]*[-\d.,]+ ?Hz)"""
_INTERVAL = r"""(?:[,;\t "]*[-\d.,eE]+ ?s\b)"""
_HEADER_LINES = 40


def _recognises(source: Source) -> bool:
    return source.text.opens_with(r"Application\W+Trigno Discover")


def _read(source: Source) -> Recording:
    text = source.text
    rates_at = text.find(_RATE, stop=_HEADER_LINES)
    if rates_at is None:
        plain = table_channels(vendor_table(text, source), source, None)
        return Recording("delsys_discover", tuple(plain))
    above = [line for line in text.head[:rates_at] if not is_blank(line)]
    separator = max("\t;,", key=above[-1].count) if re.search("[\t;,]", above[-1]) else ";"
    names, rates = (split_cells(line, separator) for line in (above[-1], text.head[rates_at]))
    sensors = _sensors(above[:-1], separator, len(names))
    last = text.find(_INTERVAL, rates_at + 1, rates_at + 3) or rates_at
    table = vendor_table(text.part(last + 1), source, 0)
    channels, time = [], None
    for column, label, sensor, rate in zip(table.columns, names, sensors, rates, strict=False):
        name, unit = split_unit(label)
        if "time series" in name.casefold():
            time = replace(column, unit="s")
        elif rate:
            column = replace(column, label=f"{sensor}: {name}" if sensor else name, unit=unit)
            channels += to_channels(table, source, [column], time, leading_number(rate))
    return Recording("delsys_discover", tuple(channels))


def _sensors(lines: list[str], separator: str, width: int) -> list[str]:
    known = r"\W*(?:application|date/time|collection length|sensor mode)"
    lines = [line for line in lines[-2:] if not re.match(known, line, re.I)]
    cells = split_cells(lines[-1], separator) if lines else []
    return filled_rightwards(cells + [""] * width)


FORMAT = Format("a Delsys Trigno Discover export", _recognises, _read)
