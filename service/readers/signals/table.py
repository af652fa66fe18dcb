"""Signals in a plain table: which columns are times, and which are channels."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from compute.notices import Notice
from service.readers.recording import Channel, Recording, UnknownFormatError, UnreadableFileError
from service.readers.signals.columns import to_channels
from service.readers.signals.vocabulary import is_counter_name, is_time_name, stated_rate_hz
from service.readers.source import SourceFile
from service.readers.tables import Column, Table, seconds_per

_ROWS_JUDGED = 2000


def read_signal_table(table: Table, source: SourceFile) -> Recording:
    return Recording("table", tuple(table_channels(table, source, stated_rate_hz(table.preamble))))


def table_channels(table: Table, source: SourceFile, rate_hz: float | None) -> list[Channel]:
    if not table.numeric or table.n_rows < 2:
        raise UnknownFormatError("The file holds no samples: no column has two numbers or more.")
    times, others = _time_columns(table, source.options.time_column)
    if source.options.columns:
        columns = table.select(source.options.columns)
    else:
        not_signals = {column.number for column in (*times, *others)}
        columns = [column for column in table.numeric if column.number not in not_signals]
        _note_text_columns(table, source)
    if not columns or any(column.is_empty for column in columns):
        raise UnreadableFileError(
            "The table has no column of samples, or a chosen column holds no numbers. If its "
            "times are discharges, give holds=discharges; if they are samples, time_column=none."
        )
    groups = groupby(columns, key=lambda column: _time_of(column, times))
    return [
        channel
        for time, group in groups
        for channel in to_channels(table, source, list(group), time, rate_hz)
    ]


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
    unnamed = [column for column in unnamed if column.unit is None and _rises_evenly(column)]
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


def _note_text_columns(table: Table, source: SourceFile) -> None:
    """A column that starts with digits but is text may be numbers in a spelling we do not know."""
    for column in table.columns:
        cells = [cell for cell in column.texts[:100] if cell]
        if cells and all(re.fullmatch(r"\W{0,2}\d+(?:[.,]\d+)?\D{0,12}", cell) for cell in cells):
            message = f"Column {column.number} holds text around its numbers and was not read."
            source.warnings.append(Notice("column_skipped", message, "note"))
