"""Noraxon CSV: a row of keys and a row of values, then the table.

The values include the subject's name and birth date. Only those about the signal are read.
"""

import re
from dataclasses import replace

from service.readers.declaration import Format
from service.readers.limits import check_intact
from service.readers.recording import Recording
from service.readers.signals.columns import note_length, vendor_table
from service.readers.signals.table import table_channels
from service.readers.source import SourceFile
from service.readers.tables import Column, leading_number, split_cells
from service.readers.tables.dialect import is_blank

_KEYS = r"(?=.*\bfrequency\b)(?:.*\bbegin_time\b|type\b.*\bcount\b)"
_EVENTS = re.compile(r"activity|activities|markers?|marker names?", re.I)


def _recognises(source: SourceFile) -> bool:
    return source.text.opens_with(_KEYS)


def _read(source: SourceFile) -> Recording:
    head = source.text.head
    start = source.text.find(_KEYS) or 0
    end = next((index for index in range(start + 1, len(head)) if not is_blank(head[index])), 0)
    check_intact(end, "Noraxon export", "it is truncated after its row of keys")
    separator = max("\t;,", key=head[start].count)
    keys = split_cells(head[start].casefold(), separator)
    stated = dict(zip(keys, split_cells(head[end], separator), strict=False))
    table = vendor_table(source.text.part(end + 1), source)
    columns = [_described(one, stated) for one in table.columns if not _EVENTS.fullmatch(one.label)]
    note_length(leading_number(stated.get("count", "")), table.n_rows, source)
    rate_hz = leading_number(stated.get("frequency", ""))
    channels = table_channels(replace(table, columns=tuple(columns)), source, rate_hz)
    return Recording("noraxon", tuple(channels))


def _described(column: Column, stated: dict[str, str]) -> Column:
    """Exported to a file of its own, a signal has its name and unit in the row of values."""
    if column.label.casefold() == "time":
        return replace(column, unit=stated.get("time_units") or "s")
    if column.label.casefold() == "value" and stated.get("type") == "signal":
        column = replace(column, label=stated.get("name") or column.label)
    return replace(column, unit=column.unit or stated.get("units") or None)


FORMAT = Format("a Noraxon export", _recognises, _read)
