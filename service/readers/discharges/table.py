"""Which of the three layouts of discharges a plain table has, if any."""

from service.readers.declaration import TableKind
from service.readers.discharges import columns, pulses, rows
from service.readers.recording import Recording
from service.readers.source import Source
from service.readers.tables import Table


def claims(table: Table) -> bool:
    by_rows = rows.find_columns(list(table.columns)) is not None
    return by_rows or pulses.holds_pulses(table) or columns.holds_trains(table)


def read(table: Table, source: Source) -> Recording:
    options = source.options
    chosen = table.select(options.columns) if options.columns else None
    among = chosen or list(table.columns)
    time = None
    if options.time_column and options.time_column.casefold() != "none":
        time = table.column(options.time_column, "time_column")
    binary = pulses.pulse_columns(among)
    is_sampled = bool(binary) and pulses.holds_pulses(table)
    if not is_sampled and (found := rows.find_columns(among, time)):
        return rows.read_rows(table, source, *found)
    if is_sampled or (
        any((one.values == 1).any() for one in binary) and not columns.holds_trains(table)
    ):
        return pulses.read_pulses(table, source, binary)
    return columns.read_columns(table, source, chosen or columns.unit_columns(table))


DISCHARGE_TABLE = TableKind("discharges", claims, read)
