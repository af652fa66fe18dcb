"""Discharges in a plain table, in any of three layouts.

- A column of discharge times for each unit.
- A row for each discharge: its unit, and its time.
- A row for each sample, and a column for each unit that is 1 where it discharges.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import TableKind
from service.readers.discharges import bids, recognition
from service.readers.discharges.keys import (
    cell_labels,
    discharge_keys,
    keyed_units,
    labelled,
    rows_by_name,
)
from service.readers.discharges.times import in_seconds, motor_units, sample_rate_hz, trimmed
from service.readers.recording import Recording, UnreadableFileError
from service.readers.signals.table import table_channels
from service.readers.signals.vocabulary import is_counter_name, is_time_name, stated_rate_hz
from service.readers.source import SourceFile
from service.readers.tables import Column, Table
from service.readers.tables.keys import given_keys

_ROWS_JUDGED = 5000
_NO_UNIT = ("n/a", "na", "nan", "#n/a")
_MOST_COMPARED = 200
"""Columns, of which every pair is compared."""


def unit_columns(table: Table) -> list[Column]:
    """Every column of numbers, empty or not, but keys, rates, intervals and row numbers."""
    columns = [one for one in table.columns if one.kind == "number" and not _counts_rows(one)]
    columns = [one for one in columns if not recognition.names_a_setting(one)]
    columns = _without_rates(columns)
    named = [one for one in columns if recognition.names_one_unit(one)]
    others = [one for one in columns if one not in named and not one.is_empty]
    if named and not any(recognition.is_train(_first_times(one)) for one in others):
        return named
    return [one for one in columns if one.label or not one.is_empty or not table.has_header]


def _without_rates(columns: list[Column]) -> list[Column]:
    """Rates and intervals are known by their names, or by following from a column of times."""
    columns = [one for one in columns if not recognition.names_a_rate(one)]
    rising = [
        one
        for one in columns[:_MOST_COMPARED]
        if recognition.rising_share(_first_times(one)) > recognition.LEAST_RISING
    ]
    trains = [one.values for one in rising if recognition.is_train(_first_times(one))]
    derived = [
        one
        for one in columns[:_MOST_COMPARED]
        if one not in rising and any(recognition.derives_from(one.values, t) for t in trains)
    ]
    return [one for one in columns if one not in derived]


def holds_trains(table: Table) -> bool:
    """Names such as MU1 excuse disorder; without them every long column must look like a train."""
    columns = [one for one in unit_columns(table) if not one.is_empty]
    starts = [_first_times(one) for one in columns]
    if not columns or any(one.unit and not recognition.stated_time_unit(one) for one in columns):
        return False
    if all(map(recognition.names_one_unit, columns)):
        ragged = len({values.size for values in starts}) > 1
        rising = np.mean([recognition.rising_share(values) for values in starts]) > 0.75
        return bool(rising or (ragged and all((values >= 0).all() for values in starts)))
    rates = [one for one in table.numeric if recognition.names_a_rate(one)]
    if not all(map(recognition.names_a_discharge_rate, rates)):
        return False
    trains = [recognition.is_train(values) for values in starts]
    return (
        2 * sum(trains) >= len(trains)
        and min(map(recognition.rising_share, starts)) > recognition.LEAST_RISING
    )


def read_columns(table: Table, source: SourceFile, columns: list[Column]) -> Recording:
    if all(one.is_empty or _lists_units(one) for one in columns):
        raise UnreadableFileError(
            "The table has no column of discharge times. Rates and intervals are not read as times."
        )
    ids, n_rows = unit_ids(columns), table.n_rows
    names = [name for name in ids for _ in range(n_rows)]
    stacked = np.concatenate([one.values for one in columns])
    if not (keys := discharge_keys(table, columns, names, stacked, source)):
        trains = list(zip(ids, (trimmed(one.values) for one in columns), strict=True))
        seconds = _in_seconds(trains, columns, table, source)
        return Recording("discharge_table", motor_units=motor_units(seconds, source))
    units = [one for one in keyed_units(names, keys, source) if trimmed(stacked[one.rows]).size]
    trains = [(unit.id, trimmed(stacked[unit.rows])) for unit in units]
    seconds = _in_seconds(trains, [columns[one.rows[0] // n_rows] for one in units], table, source)
    return Recording("discharge_table", motor_units=labelled(motor_units(seconds, source), units))


def _lists_units(column: Column) -> bool:
    is_named = recognition.names_the_unit(column)
    return is_named and not recognition.is_train(_first_times(column)) and _holds_labels(column)


def _in_seconds(
    trains: list[tuple[str, FloatArray]], columns: list[Column], table: Table, source: SourceFile
) -> list[tuple[str, FloatArray]]:
    stated = [
        "clock" if one.kind == "clock" else recognition.stated_time_unit(one) for one in columns
    ]
    standard = "s" if bids.is_events(table) else None
    return in_seconds(trains, stated, stated_rate_hz(table.preamble), source, standard)


def unit_ids(columns: list[Column]) -> list[str]:
    """Each column's name, or its place among them. A name that repeats gets the place too."""
    counts = Counter(column.name for column in columns)
    return [
        column.name
        if column.name and counts[column.name] == 1
        else f"{column.name} {place}".strip()
        for place, column in enumerate(columns, 1)
    ]


def _first_times(column: Column) -> FloatArray:
    return recognition.present(trimmed(column.values[:_ROWS_JUDGED]))


def _counts_rows(column: Column) -> bool:
    steps = np.diff(column.values[:_ROWS_JUDGED])
    may_count = column.number == 1 or (bool(column.label) and is_counter_name(column.label))
    return may_count and steps.size > 0 and bool((steps == 1).all())


def find_columns(columns: list[Column], time: Column | None = None) -> tuple[Column, Column] | None:
    """The column of units and that of times, by their names or, of two columns, by their values."""
    filled = [one for one in columns if one is not time and (not one.is_empty or any(one.texts))]
    units = [one for one in filled if recognition.names_the_unit(one) and _holds_labels(one)]
    others = [one for one in filled if one.kind != "text" and one not in units]
    others = [one for one in others if not recognition.names_a_setting(one)]
    named = [one for one in others if recognition.names_times(one)]
    named.sort(key=lambda one: recognition.stated_time_unit(one) == "samples")
    blank = [one for one in columns if not others and recognition.names_times(one)]
    only = [one for one in others if len(others) == 1 and not recognition.names_a_rate(one)]
    times = [time] if time else named or only or blank
    if units and times:
        sampled = len(others) > 1 and _is_sampled(units[0], times[0])
        return None if sampled else (units[0], times[0])
    if time:
        return (filled[0], time) if len(filled) == 1 else None
    pairs = [(filled[0], filled[1]), (filled[1], filled[0])] if len(filled) == 2 else []
    return next((pair for pair in pairs if _looks_like_discharges(*pair)), None)


def read_rows(table: Table, source: SourceFile, unit: Column, time: Column) -> Recording:
    written = cell_labels(unit)
    names = ["" if name.casefold() in _NO_UNIT else name for name in written]
    if unowned := [
        row for row, name in enumerate(names) if not (name or np.isnan(time.values[row]))
    ]:
        line = table.line_of(unowned[0])
        if not bids.is_events(table) and not all(written[row] for row in unowned):
            raise UnreadableFileError(
                f"Line {line} has a time but no unit in column {unit.number}. "
                "Give every discharge its unit."
            )
        message = (
            f"{len(unowned):,} row(s) have no motor unit, the first on line {line}. They were "
            "taken for other events, such as tasks, and skipped."
        )
        source.warnings.append(Notice("events_skipped", message, "note"))
    if time.is_empty:
        raise UnreadableFileError(
            f"Column {time.number} should hold discharge times, but is empty."
        )
    names = ["" if recognition.names_a_summary(name) else name for name in names]
    units = keyed_units(
        names, discharge_keys(table, [unit, time], names, time.values, source), source
    )
    trains = [(unit.id, time.values[unit.rows]) for unit in units]
    seconds = _in_seconds(trains, [time] * len(trains), table, source)
    return Recording("discharge_table", motor_units=labelled(motor_units(seconds, source), units))


def _holds_labels(column: Column) -> bool:
    values = recognition.present(column.values)
    return column.kind == "text" or bool((values == np.round(values)).all())


def _first_trains(unit: Column, time: Column) -> list[FloatArray]:
    return [time.values[rows] for rows in rows_by_name(cell_labels(unit, _ROWS_JUDGED)).values()]


def _is_sampled(unit: Column, time: Column) -> bool:
    """A signal whose `unit` column says mV has a clock for its times."""
    trains = _first_trains(unit, time)
    clocks = [recognition.is_evenly_spaced(times) or not _is_slow(times) for times in trains]
    return all(clocks)


def _is_slow(times: FloatArray) -> bool:
    steps = np.diff(np.sort(recognition.present(times)))
    return bool(steps.size and np.median(steps) >= recognition.SHORTEST_USUAL_INTERVAL)


def _looks_like_discharges(unit: Column, time: Column) -> bool:
    if time.kind == "text" or recognition.names_a_rate(time):
        return False
    if unit.unit or not _holds_labels(unit):
        return False
    if (unit.values < 0).any() or not recognition.is_superposition(time.values[:_ROWS_JUDGED]):
        return False
    trains = _first_trains(unit, time)
    in_trains = sum(times.size for times in trains if recognition.is_train(times))
    return in_trains > 0.7 * min(time.values.size, _ROWS_JUDGED)


_FEWEST_DISCHARGES = 5


def pulse_columns(columns: list[Column]) -> list[Column]:
    """The 0/1 columns that are named as units, or else all that are not named as markers."""
    binary = [one for one in columns if not one.is_empty and recognition.is_binary(one.values)]
    named = [one for one in binary if recognition.names_one_unit(one)]
    return named or [one for one in binary if not recognition.names_a_marker(one)]


def holds_pulses(table: Table) -> bool:
    """Unnamed 0/1 columns beside a signal are more likely its triggers, unless that is force."""
    pulses = pulse_columns(table.numeric)
    n_discharges = sum(int(np.count_nonzero(one.values == 1)) for one in pulses)
    if not n_discharges or not all(recognition.is_pulse_train(one.values) for one in pulses):
        return False
    if recognition.names_one_unit(pulses[0]):
        return True
    return n_discharges >= _FEWEST_DISCHARGES and all(
        one in pulses
        or re.search("force|torque|ref", recognition.spelt(one))
        or not (np.diff(one.values) < 0).any()
        for one in table.numeric
    )


def read_pulses(table: Table, source: SourceFile, pulses: list[Column]) -> Recording:
    """The signal reader settles the rate and any gaps. Columns that are not units stay channels."""
    # No header can hold a tab, so these names tell the units from the channels afterwards.
    ids = {
        column.number: f"\t{name}" for column, name in zip(pulses, unit_ids(pulses), strict=True)
    }
    renamed = tuple(
        replace(one, label=ids[one.number], name=ids[one.number]) if one in pulses else one
        for one in table.columns
    )
    if source.options.columns:
        numbers = ",".join(str(one.number) for one in table.select(source.options.columns))
        source = replace(source, options=source.options.model_copy(update={"columns": numbers}))
    read = table_channels(replace(table, columns=renamed), source, stated_rate_hz(table.preamble))
    if any(channel.sweep for channel in read):
        raise UnreadableFileError("The table's times restart. Upload each contraction by itself.")
    channels = tuple(channel for channel in read if channel.name not in ids.values())
    if (start := _first_time(table)) != 0:
        message = f"The table's times begin at {start:g}; discharges are timed from its first row."
        source.warnings.append(Notice("times_shifted", message, "note"))
    trains = (
        (
            one.name[1:],
            np.flatnonzero(one.values == 1) / sample_rate_hz(one.sampling_rate_hz, source),
        )
        for one in read
        if one.name in ids.values()
    )
    return Recording("discharge_table", channels, motor_units(trains, source))


def _first_time(table: Table) -> float:
    times = (one for one in table.numeric if is_time_name(one.name))
    return next((float(recognition.present(one.values)[0]) for one in times), 0.0)


def claims(table: Table) -> bool:
    if bids.is_events(table):
        return True
    by_rows = find_columns(list(table.columns)) is not None
    return by_rows or holds_pulses(table) or holds_trains(table)


def read(table: Table, source: SourceFile) -> Recording:
    options = source.options
    is_events = bids.is_events(table)
    table = bids.as_discharge_table(table) if is_events else table
    chosen = table.select(options.columns) if options.columns else None
    among = chosen or list(table.columns)
    time = None
    if options.time_column and options.time_column.casefold() != "none":
        time = table.column(options.time_column, "time_column")
    if is_events:
        onset = time or table.column("onset", "time_column")
        if not (found := find_columns(among, onset)):
            raise bids.no_units()
        return read_rows(table, source, *found)
    binary = pulse_columns(among)
    is_sampled = bool(binary) and holds_pulses(table)
    if not is_sampled and (found := find_columns(among, time)):
        return read_rows(table, source, *found)
    if is_sampled or (any((one.values == 1).any() for one in binary) and not holds_trains(table)):
        return read_pulses(table, source, binary)
    keys = {key.column.number for key in given_keys(table, source) or ()}
    columns = [one for one in chosen or unit_columns(table) if one.number not in keys]
    return read_columns(table, source, columns)


DISCHARGE_TABLE = TableKind("discharges", claims, read)
