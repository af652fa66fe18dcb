"""Signals in a plain table."""

from service.readers.recording import Channel, Recording
from service.readers.source import Source
from service.readers.tables import Table


def read_signal_table(table: Table, source: Source) -> Recording:
    return Recording("table", tuple(Channel(c.label, c.values, c.unit) for c in table.numeric))
