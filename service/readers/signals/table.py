"""Signals in a plain table: which columns are times, and which are channels."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from compute.notices import Notice
from service.readers.recording import Channel, Recording, UnknownFormatError, UnreadableFileError
from service.readers.signals import long
from service.readers.signals.clocks import with_joined_seconds
from service.readers.signals.columns import to_channels
from service.readers.signals.descriptions import described, holds_traces, with_times_named
from service.readers.signals.resampling import has_variable_steps
from service.readers.signals.vocabulary import is_counter_name, is_time_name, stated_rate_hz
from service.readers.source import SourceFile
from service.readers.tables import Column, Table, seconds_per
from service.readers.tables.keys import Key, given_keys, is_label, note_split, split_by_keys

_ROWS_JUDGED = 2000


def read_signal_table(table: Table, source: SourceFile) -> Recording:
    rate_hz = stated_rate_hz(table.preamble)
    table = with_times_named(table)
    if source.options.time_column is None:
        table = with_joined_seconds(table)
    are_sweeps = holds_traces(table)
    times, signals = _times_and_signals(table, source)
    table = described(table, signals, next(iter(times), None), source)
    if keys := _keys(table, source):
        return Recording("table", tuple(_long_channels(table, keys, source, rate_hz)))
    table = long.with_unit_column(table, _times_and_signals(table, source)[1])
    channels = table_channels(table, source, rate_hz)
    return Recording("table", tuple(_as_sweeps(channels) if are_sweeps else channels))


def _times_and_signals(table: Table, source: SourceFile) -> tuple[list[Column], list[Column]]:
    times, others = _time_columns(table, source.options.time_column)
    not_signals = {column.number for column in (*times, *others)}
    return times, [column for column in table.numeric if column.number not in not_signals]


def _keys(table: Table, source: SourceFile) -> list[Key]:
    if (given := given_keys(table, source)) is not None:
        return given
    order = _order_of_rows(table, source)
    chosen = table.select(source.options.columns) if source.options.columns else []
    measured = [one for one in table.numeric if one is not order and not is_label(one)]
    among = [
        column
        for column in table.columns
        if column is not order and column not in chosen and (measured or column.kind == "text")
    ]
    return long.find_keys(table, among, order.values if order else None, source)


def _order_of_rows(table: Table, source: SourceFile) -> Column | None:
    """The times or sample numbers, which in a long table repeat. Row numbers tell nothing."""
    wanted = source.options.time_column
    if wanted is not None:
        return None if wanted.casefold() == "none" else table.column(wanted, "time_column")
    numeric = [column for column in table.numeric if not is_label(column)]
    named = [
        one for one in table.columns if one.kind == "clock" or (one in numeric and _is_time(one))
    ]
    counting = [one for one in numeric[:-1] if is_counter_name(one.label) or one is numeric[0]]
    repeating = (one for one in counting if _rises(one) and not _numbers_rows(one))
    return named[0] if named else next(repeating, None)


def _numbers_rows(column: Column) -> bool:
    return is_counter_name(column.label) and bool((np.diff(column.values) == 1).all())


def _long_channels(
    table: Table, keys: Sequence[Key], source: SourceFile, rate_hz: float | None
) -> list[Channel]:
    """A channel for each group of rows and column of values. Trials are sweeps."""
    row_numbers = [column for column in table.numeric if _numbers_rows(column)]
    groups = split_by_keys(table.without(row_numbers), keys)
    note_split(keys, len(groups), source)
    n_before, channels = len(source.warnings), []
    for group in groups:
        part = long.with_unit_column(group.table, _times_and_signals(group.table, source)[1])
        if part.n_rows < 2 or not part.numeric:
            raise UnreadableFileError(
                f"Split by column {keys[0].column.number}, the row on line {part.line_of(0)} has "
                "no samples to go with it. Mend the row, or give key_columns."
            )
        found, name = table_channels(part, source, rate_hz), long.group_name(group, keys)
        several = len({channel.name for channel in found}) > 1
        for channel in found:
            both = ": ".join(filter(None, [name, channel.name]))
            channels.append(replace(channel, name=both if several or not name else name))
    firsts = {notice.code: notice for notice in reversed(source.warnings[n_before:])}
    source.warnings[n_before:] = reversed(firsts.values())
    return _as_sweeps(channels)


def _as_sweeps(channels: Sequence[Channel]) -> list[Channel]:
    """Number the channels that share a name and unit."""
    totals = Counter((channel.name, channel.unit) for channel in channels)
    units = Counter(name for name, _ in totals)
    seen: Counter[tuple[str, str | None]] = Counter()
    numbered = []
    for channel in channels:
        kind = channel.name, channel.unit
        name = channel.name if units[channel.name] == 1 else f"{channel.name} ({channel.unit})"
        numbered.append(replace(channel, name=name, sweep=seen[kind] if totals[kind] > 1 else None))
        seen[kind] += 1
    return numbered


def table_channels(table: Table, source: SourceFile, rate_hz: float | None) -> list[Channel]:
    if not table.numeric or table.n_rows < 2:
        raise UnknownFormatError("The file holds no samples: no column has two numbers or more.")
    times, columns = _times_and_signals(table, source)
    if source.options.columns:
        columns = table.select(source.options.columns)
    else:
        _note_text_columns(table, source)
    if not columns or any(column.is_empty for column in columns):
        raise UnreadableFileError(
            "The table has no column of samples, or a chosen column holds no numbers. If its "
            "times are discharges, give holds=discharges; if they are samples, time_column=none."
        )
    groups = groupby(columns, key=lambda column: (_time_of(column, times), column.rate_hz))
    return [
        channel
        for (time, own_hz), group in groups
        for channel in _channels(table, source, list(group), time, own_hz, rate_hz)
    ]


def _channels(
    table: Table,
    source: SourceFile,
    columns: list[Column],
    time: Column | None,
    own_hz: float | None,
    rate_hz: float | None,
) -> list[Channel]:
    """A column's own rate is that of its filled cells, which may be every nth row's."""
    if own_hz and time:
        slower = any(np.isnan(column.values[:2]).any() for column in columns)
        own_hz = None if slower else own_hz
    return to_channels(table, source, columns, time, own_hz or rate_hz)


def _time_columns(table: Table, wanted: str | None) -> tuple[list[Column], list[Column]]:
    """The columns that time the channels, and those that merely repeat the time or count rows."""
    if wanted is not None and wanted.casefold() == "none":
        return [], []
    numeric = table.numeric
    counters = [column for column in numeric if _is_counter(column, len(numeric))]
    named = [column for column in numeric if _is_time(column)]
    clocks = [column for column in table.columns if column.kind == "clock" and not column.is_empty]
    if wanted is not None:
        return [table.column(wanted, "time_column")], named + counters
    if _alternate(named, numeric, counters):
        return named, counters
    # Elapsed times with a unit are finer and steadier than a computer's clock.
    named.sort(key=lambda column: (not _rises(column), column.unit is None, "stamp" in column.name))
    unnamed = [column for column in numeric if column not in counters][:1]
    unnamed = [column for column in unnamed if len(numeric) > len(counters) + 1]
    unnamed = [column for column in unnamed if column.unit is None]
    unnamed = [column for column in unnamed if _rises_evenly(column) or _is_solver_time(column)]
    counting = [
        replace(one, unit="samples") if one.label else one for one in counters if _rises(one)
    ]
    return (named or clocks or unnamed or counting)[:1], named + counters


def _is_time(column: Column) -> bool:
    """By its name, or by its unit. `T` may be a temperature, and `Rise time (ms)` a result."""
    if column.unit is not None and seconds_per(column.unit) is None:
        return False
    if is_time_name(column.name):
        return len(column.name) > 1 or _rises(column)
    return (column.unit is not None or "time" in column.name.casefold()) and _rises(column)


def _is_counter(column: Column, n_numeric: int) -> bool:
    start = column.values[:_ROWS_JUDGED]
    if n_numeric < 2 or (column.label and not is_counter_name(column.label)):
        return False
    steps = np.diff(start)
    return (bool(column.label) or column.number == 1) and 2 * np.sum(steps == 1) > steps.size > 0


def _alternate(times: list[Column], numeric: list[Column], counters: list[Column]) -> bool:
    """Whether each column of times stands before channels of its own."""
    pattern = "".join("t" if one in times else "v" for one in numeric if one not in counters)
    return re.fullmatch("(tv+){2,}|(vt){2,}", pattern) is not None


def _time_of(column: Column, times: Sequence[Column]) -> Column | None:
    before = [time for time in times if time.number < column.number]
    return before[-1] if before else next(iter(times), None)


def _rises(column: Column) -> bool:
    steps = np.diff(column.values[:_ROWS_JUDGED])
    return bool(np.sum(steps < 0) <= 0.1 * np.sum(steps > 0) and (steps > 0).any())


def _rises_evenly(column: Column) -> bool:
    """Evenly enough to be time although nothing says so: a slow drift is not."""
    steps = np.diff(column.values[:_ROWS_JUDGED])
    steps = steps[np.isfinite(steps)]
    if steps.size < 2 or not _rises(column):
        return False
    typical = np.median(steps[steps > 0])
    alike = np.abs(steps - typical) <= 0.1 * typical
    line = np.linspace(0, steps.sum(), steps.size + 1)[1:]
    rounded = steps.size > 20 and np.ptp(steps.cumsum() - line) <= 1.05 * typical < steps.sum() / 10
    return bool(alike.mean() >= 0.75 or rounded)


def _is_solver_time(column: Column) -> bool:
    """Without a heading, it starts at zero and never falls, by steps that vary."""
    if column.label or column.values[0] != 0:
        return False
    steps = np.diff(column.values)
    return bool((steps >= 0).all()) and has_variable_steps(steps)


def _note_text_columns(table: Table, source: SourceFile) -> None:
    """A column that starts with digits but is text may be numbers in a spelling we do not know."""
    for column in table.columns:
        cells = [cell for cell in column.texts[:100] if cell]
        if cells and all(re.fullmatch(r"\W{0,2}\d+(?:[.,]\d+)?\D{0,12}", cell) for cell in cells):
            message = f"Column {column.number} holds text around its numbers and was not read."
            source.warnings.append(Notice("column_skipped", message, "note"))
