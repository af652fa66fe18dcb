"""From a table's columns to channels: what plain tables and vendors' texts have in common."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.limits import check_count
from service.readers.recording import Channel
from service.readers.signals.clocks import unwrapped
from service.readers.signals.timing import SweepRows, find_sweep_rows, rate_from
from service.readers.source import SourceFile
from service.readers.tables import Column, Table, read_table, seconds_per
from service.readers.tables.cells import SECONDS_PER_DAY
from service.readers.text import Text

_TIME_UNITS = ("s", "ms", "us", "ns")
_SECONDS_SINCE_1970 = (8e8, 4e9)
_LONGEST_STEP_IN_DAYS = 2e-6
"""About 6 Hz. As seconds it would be 500 kHz, which is beyond any recording of muscle."""
_COUNTER = re.compile("count|seq|packet|tick|millis|micros", re.I)


def vendor_table(text: Text, source: SourceFile, header_line: int | None = None) -> Table:
    """The table of a vendor's export, whose warnings go to the recording."""
    table = read_table(text, source, header_line)
    source.warnings.extend(table.warnings)
    return table


def to_channels(
    table: Table,
    source: SourceFile,
    columns: Sequence[Column],
    time: Column | None = None,
    rate_hz: float | None = None,
) -> list[Channel]:
    """The columns, each named by its label. A stated rate prevails over that of the times."""
    rate_hz = rate_hz if rate_hz and rate_hz > 0 else None
    if time is None:
        sweep_rows, seconds = _untimed(table, source), None
    else:
        sweep_rows = find_sweep_rows(
            _times(time, columns, source),
            lambda row: f"line {table.line_of(row)}",
            source.warnings,
            seconds=1.0 if time.kind == "clock" else _likely_seconds(time, source),
            may_resample=not (rate_hz or source.options.sampling_rate_hz or time.unit == "samples"),
        )
        seconds = _time_unit(time, sweep_rows[0].step, rate_hz, source)
    check_count(len(sweep_rows) * len(columns))
    channels = []
    for sweep, span in enumerate(sweep_rows):
        step_s = span.step * seconds if span.step and seconds else None
        rate = agreed_rate_hz(rate_hz, step_s, source)
        for column in columns:
            source.budget.spend_samples(span.n_made)
            values, every = _own_samples(span.place(column.values))
            name = column.label or f"column {column.number}"
            number = sweep if len(sweep_rows) > 1 else None
            channels.append(Channel(name, values, column.unit, rate and rate / every, number))
    return channels


def note_length(stated: float | None, found: int, source: SourceFile) -> None:
    if stated is not None and abs(stated - found) > 1:
        message = (
            f"The header states {stated:,.0f} samples but the file holds {found:,}. "
            "It may be an excerpt, or truncated."
        )
        if all(warning.code != "length_differs" for warning in source.warnings):
            source.warnings.append(Notice("length_differs", message, "caution"))


def note_lost_packets(counter: FloatArray, source: SourceFile) -> None:
    """Report where a device's sample counter, which wraps around, skips."""
    counter = counter[np.isfinite(counter)]
    steps = np.diff(counter)
    if not (steps > 0).any():
        return
    usual = np.median(steps[steps > 0])
    period = np.ptp(counter) + usual
    if (skips := np.flatnonzero(steps % period > usual)).size:
        message = (
            f"The device's sample counter skips in {skips.size:,} place(s), first after sample "
            f"{skips[0] + 1:,}. Samples were lost there, and those on either side now adjoin."
        )
        source.warnings.append(Notice("samples_lost", message, "caution"))


def _untimed(table: Table, source: SourceFile) -> list[SweepRows]:
    starts = sorted(set(table.restarts))
    breaks = table.breaks
    above = np.arange(table.first_line - table.n_blank_above, table.first_line)
    lines = np.concatenate([above, table.skipped_lines[~np.isin(breaks, starts)]])
    if lines.size and np.unique(breaks).size < table.n_rows - 1:
        message = (
            f"{lines.size:,} line(s) without numbers were skipped, first line {lines[0]}. With no "
            "times to tell, any samples missing there are not kept as gaps."
        )
        source.warnings.append(Notice("rows_skipped", message, "caution"))
    return [SweepRows(slice(*rows), None) for rows in pairwise([0, *starts, table.n_rows])]


def _times(time: Column, columns: Sequence[Column], source: SourceFile) -> FloatArray:
    """Without the empty cells or zeros that pad a shorter channel."""
    times = time.values
    if not abs(times[-1]) > 0:
        n_timed = _filled_length(np.where(times == 0, np.nan, times))
        tails = (np.nan_to_num(column.values[n_timed:]) for column in columns)
        if not any(tail.any() for tail in tails) and n_timed:
            times = times[:n_timed]
    if time.kind == "clock":
        midnights = np.append(0, np.diff(times) < -SECONDS_PER_DAY / 2)
        times = times + SECONDS_PER_DAY * np.cumsum(midnights)
    times, period = unwrapped(times, bool(_COUNTER.search(time.label)))
    if period:
        message = (
            f"Column {time.number} returns to its start at {period:,.0f}, and was read as one "
            "clock that wraps around. A loss of a whole turn or more would not show."
        )
        source.warnings.append(Notice("clock_wraps", message, "note"))
    return times


def _likely_seconds(time: Column, source: SourceFile) -> float:
    return seconds_per(source.options.time_unit or time.unit) or 1.0


def _time_unit(
    time: Column, step: float | None, rate_hz: float | None, source: SourceFile
) -> float | None:
    """The size of the times' unit in seconds, or None if they only count samples."""
    if time.kind == "clock":
        return 1.0
    if stated := source.options.time_unit or time.unit:
        return seconds_per(stated)
    if step is None:
        return None
    first = time.values[np.isfinite(time.values).argmax()]
    # A spreadsheet's dates and times of day are days, far from zero beside the recording's length.
    in_days = step < _LONGEST_STEP_IN_DAYS and first > 10 * step * time.values.size
    sizes = {unit: seconds_per(unit) or 1.0 for unit in (["days"] if in_days else _TIME_UNITS)}
    if known_hz := rate_hz or source.options.sampling_rate_hz:
        fitting = (size for size in sizes.values() if 0.5 < step * size * known_hz < 2)
        return next(fitting, 1.0 if step < 1 else None)
    low, high = _SECONDS_SINCE_1970
    dated = (unit for unit, size in sizes.items() if low < first * size < high)
    unit = "days" if in_days else next(dated, "s" if step < 0.999 else None)
    if unit is None:
        message = (
            f"The times in column {time.number} have no unit and rise in steps of {step:g}, so "
            "they determine no rate. Give time_unit or sampling_rate_hz."
        )
        source.warnings.append(Notice("time_unit_unknown", message, "note"))
        return None
    message = (
        f"Column {time.number} was read as times in {unit}, which gives "
        f"{1 / (step * sizes[unit]):.6g} Hz. If that is wrong, give time_unit or time_column."
    )
    source.warnings.append(Notice("time_unit_assumed", message, "caution"))
    return sizes[unit]


def agreed_rate_hz(
    stated_hz: float | None, step_s: float | None, source: SourceFile
) -> float | None:
    if stated_hz is None:
        return rate_from(step_s) if step_s else None
    differs = step_s and not math.isclose(stated_hz * step_s, 1, rel_tol=0.01)
    if step_s and differs and not source.options.sampling_rate_hz:
        message = (
            f"The header states {stated_hz:g} Hz, which was used, but the times give "
            f"{1 / step_s:.4g} Hz. If the times are right, give sampling_rate_hz."
        )
        source.warnings.append(Notice("rate_conflict", message, "caution"))
    return stated_hz


def _filled_length(values: FloatArray) -> int:
    filled = ~np.isnan(values[::-1])
    return values.size - int(filled.argmax()) if filled.any() else 0


def _own_samples(values: FloatArray) -> tuple[FloatArray, int]:
    """A shorter channel ends where its cells do; a slower one fills only every nth row."""
    if not np.isnan(values[:2]).any() and not np.isnan(values[-1:]).any():
        return values, 1
    values = values[: _filled_length(values)]
    rows = np.flatnonzero(~np.isnan(values))
    steps = np.diff(rows)
    if steps.size >= 4 and rows[0] == 0 and (steps == steps[0]).all():
        return values[:: steps[0]], int(steps[0])
    return values, 1
