"""Delsys EMGworks CSV: a `Label:` line per channel, and a column of times before each."""

import re
from dataclasses import replace

from service.readers.declaration import Format
from service.readers.header import bare
from service.readers.recording import Recording
from service.readers.signals.columns import note_length, to_channels, vendor_table
from service.readers.source import Source
from service.readers.tables import leading_number

_LABEL = re.compile(
    r"Label:(?P<name>.*?)Sampling frequency:(?P<rate>.*?)(?:Number of points:(?P<points>.*?))?"
    r"(?:start:.*?)?(?:Unit:(?P<unit>.*?))?(?:Domain Unit:.*)?$",
    re.I,
)
_TIME = r"X\s*\[s\]"


def _recognises(source: Source) -> bool:
    return source.text.opens_with("Label:.*Sampling frequency:")


def _read(source: Source) -> Recording:
    found = (_LABEL.search(line[:500]) for line in source.text.head)
    labels = [label for label in found if label]
    start = source.text.find(_TIME, stop=len(source.text.head))
    table = vendor_table(source.text, source, None if start is None else start + 1)
    by_name = {bare(label["name"]).casefold(): label for label in labels}
    channels, time = [], None
    for column in table.numeric:
        if re.match(_TIME, column.label, re.I):
            time = replace(column, unit="s")
            continue
        label = by_name.get(column.label.casefold()) or by_name.get(column.name.casefold())
        if label is None:
            channels += to_channels(table, source, [column], time)
            continue
        # A spreadsheet may have split the line at a decimal comma.
        rate_hz = leading_number(re.sub(r'(?<=\d)"?[;\t,]"?(?=\d)', ",", bare(label["rate"])))
        column = replace(column, unit=bare(label["unit"] or "") or column.unit)
        channels += to_channels(table, source, [column], time, rate_hz)
        note_length(leading_number(label["points"] or ""), channels[-1].values.size, source)
    return Recording("delsys_emgworks", tuple(channels))


FORMAT = Format("a Delsys EMGworks export", _recognises, _read)
