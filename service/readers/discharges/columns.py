"""Tables with a column of discharge times for each unit."""

from collections import Counter

import numpy as np

from compute.arrays import FloatArray
from service.readers.discharges import shapes, vocabulary
from service.readers.discharges.clock import motor_units
from service.readers.discharges.time_unit import in_seconds
from service.readers.recording import Recording, UnreadableFileError
from service.readers.signals.vocabulary import is_counter_name
from service.readers.source import Source
from service.readers.tables import Column, Table

_ROWS_JUDGED = 5000


def unit_columns(table: Table) -> list[Column]:
    """Every column of numbers, empty or not, but one that only counts the rows."""
    columns = [one for one in table.columns if one.kind == "number" and not _counts_rows(one)]
    named = [one for one in columns if vocabulary.names_one_unit(one)]
    others = [one for one in columns if one not in named and not one.is_empty]
    if named and not any(shapes.is_train(_first_times(one)) for one in others):
        return named
    return [one for one in columns if one.label or not one.is_empty or not table.has_header]


def holds_trains(table: Table) -> bool:
    """Names such as MU1 excuse disorder; without them every long column must look like a train."""
    columns = [one for one in unit_columns(table) if not one.is_empty]
    starts = [_first_times(one) for one in columns]
    if not columns or any(one.unit and not vocabulary.stated_time_unit(one) for one in columns):
        return False
    if all(map(vocabulary.names_one_unit, columns)):
        ragged = len({values.size for values in starts}) > 1
        rising = np.mean([shapes.rising_share(values) for values in starts]) > 0.75
        return bool(rising or (ragged and all((values >= 0).all() for values in starts)))
    trains = [shapes.is_train(values) for values in starts]
    return 2 * sum(trains) >= len(trains) and min(map(shapes.rising_share, starts)) > 0.9


def read_columns(table: Table, source: Source, columns: list[Column]) -> Recording:
    if all(column.is_empty for column in columns):
        raise UnreadableFileError("The table has no column of discharge times.")
    trains = list(zip(unit_ids(columns), (_trimmed(one.values) for one in columns), strict=True))
    seconds = in_seconds(trains, columns, table, source)
    return Recording("discharge_table", motor_units=motor_units(seconds, source))


def unit_ids(columns: list[Column]) -> list[str]:
    """Each column's name, or its place among them. A name that repeats gets the place too."""
    counts = Counter(column.name for column in columns)
    return [
        column.name
        if column.name and counts[column.name] == 1
        else f"{column.name} {place}".strip()
        for place, column in enumerate(columns, 1)
    ]


def _trimmed(values: FloatArray) -> FloatArray:
    """Without the empty cells or zeros that fill out a short column."""
    return values[: np.trim_zeros(np.nan_to_num(values), "b").size]


def _first_times(column: Column) -> FloatArray:
    return shapes.present(_trimmed(column.values[:_ROWS_JUDGED]))


def _counts_rows(column: Column) -> bool:
    steps = np.diff(column.values[:_ROWS_JUDGED])
    may_count = column.number == 1 or (bool(column.label) and is_counter_name(column.label))
    return may_count and steps.size > 0 and bool((steps == 1).all())
