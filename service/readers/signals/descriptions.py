"""What the lines around a table's header say about its columns: names, units, rates and sweeps.

Many programs write an ordinary table, and differ only in where they put these.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compute.notices import Notice
from service.readers.header import Header, bare
from service.readers.signals.timing import rate_from
from service.readers.signals.vocabulary import is_rate_name, stated_rate_hz
from service.readers.source import SourceFile
from service.readers.tables import Column, Table, leading_number, seconds_per, split_unit
from service.readers.tables.names import is_unit, unbracketed

_CHANNEL_LINE = re.compile(r'[\s"#%]*(?:channel|chan|ch|column) ?\d+ ?[:=][\s,;"]*(.+)', re.I)
_QUOTED_NAME = re.compile(r"['‘](.*?)['’](?=[\s,;\"]|$)")
_UNITS_IN_LINE = re.compile(r'\bunits?[:=] ?([^\s,;"]+)', re.I)
_INTERPOLATED = re.compile(r"\bto (\d+) samples per second")
_RATE_IN_NAME = re.compile(r".*\S ?[(\[@](?:\w+[,;] )? ?(\d+(?:[.,]\d+)?) ?(k?hz)?[)\]]?", re.I)
_RATE_ENDS_NAME = re.compile(r".*[^\W\d_]\d{0,2}[ _](\d+(?:[.,]\d+)?)[ _]?(k?hz)", re.I)
_OTHER_FREQUENCY = re.compile(r"pass|filt|notch|stim|cut|(?<![a-z])[lhb]pf?(?![a-z])", re.I)
_HERTZ = re.compile(r"\d[\d.,]* ?k?hz", re.I)
_UNIT_KEY = re.compile(r"(?:(?:y|measure|signal|data|channel)[ _])?units?(?:[ _]label)?", re.I)
_TRACE = re.compile(r"trace #\d+", re.I)
_TIME_UNITS_S = (1.0, 1e-3, 1e-6)
_ROWS_JUDGED = 2000
_MOST_SETTING_ROWS = 3
_SLOWEST_HZ = 10
"""A smaller number in a heading, or in a row under it, is a channel's number or a sample."""
_SLOWEST_UNCHECKED_HZ = 200
"""Below this, a frequency that nothing bears out is as likely a stimulator's or the mains'."""
_OUT_OF_RANGE = 10
"""A number so many times a column's largest sample is no sample."""


def with_times_named(table: Table) -> Table:
    """LabVIEW's `X_Value` is in seconds, and a line such as `Time unit: ms` speaks for any."""
    header = Header(table.preamble)
    in_seconds = (header.get("X Dimension") or "").casefold().startswith("time")
    in_seconds &= header.number("Delta X") != 1  # LabVIEW's step for data without times.
    stated = header.get("time unit", "time units", "x unit", "x units")
    columns = list(table.columns)
    for index, column in enumerate(columns):
        if in_seconds and column.label.casefold() == "x_value":
            columns[index] = replace(column, name="time", unit="s")
        elif seconds_per(stated) and not column.unit and column.name.casefold() in ("time", "t"):
            columns[index] = replace(column, unit=stated)
    return replace(table, columns=tuple(columns))


def described(
    table: Table, signals: Sequence[Column], time: Column | None, source: SourceFile
) -> Table:
    """The table, with whatever its preamble and header say about the columns of `signals`."""
    if not signals:
        return table
    columns = _listed_above(table, signals)
    for key, *cells in table.header_rows:
        key = key.strip("#% :=")
        if _UNIT_KEY.fullmatch(key) and (units := _one_each(cells, signals)):
            columns = [
                replace(one, unit=one.unit or _unit(unit))
                for one, unit in zip(columns, units, strict=True)
            ]
        elif key.casefold() == "signals" and len(names := [*filter(None, cells)]) == len(signals):
            columns = [_as_trace(one, name) for one, name in zip(columns, names, strict=True)]
    if not any(one.unit for one in columns):
        unit = _unit(Header(table.preamble).get("unit", "units", "measure unit", "y unit") or "")
        columns = [replace(one, unit=unit) for one in columns]
    columns = [_as_trace(one, "Trace") for one in columns]
    n_settings = _count_setting_rows(table, signals, time)
    rates = _rates_in_rows(table, signals, time) or _rates_in_settings(signals, time, n_settings)
    if n_settings and not (rates and n_settings == 1):
        _note_settings(table, n_settings, source)
    rates = rates or _likely_rates(table, signals, time, source)
    if rates:
        columns = [replace(one, rate_hz=rate) for one, rate in zip(columns, rates, strict=True)]
    by_number = {one.number: one for one in columns}
    table = replace(table, columns=tuple(by_number.get(one.number, one) for one in table.columns))
    return table.take(np.arange(n_settings, table.n_rows)) if n_settings else table


def holds_traces(table: Table) -> bool:
    """Whether the columns are sweeps, as in an Axon text file."""
    return any(_TRACE.fullmatch(column.name) for column in table.columns)


def _as_trace(column: Column, signal: str) -> Column:
    is_unnamed = _TRACE.match(column.label) and _TRACE.fullmatch(column.name)
    return replace(column, label=signal) if is_unnamed else column


def _unit(cell: str) -> str | None:
    """A unit of time is the times'."""
    unit = "V" if cell.casefold() == "volts" else unbracketed(cell)
    return unit if is_unit(unit) and not seconds_per(unit) else None


def _one_each(cells: Sequence[str], signals: Sequence[Column]) -> list[str]:
    """The cells that follow a row's key, as one for each signal, if they can be matched."""
    filled = [cell for cell in cells if cell]
    if len(filled) == len(signals):
        return filled
    if len(filled) > 1 and signals[0].number > 1 and len(cells) >= signals[-1].number - 1:
        return [cells[column.number - 2] for column in signals]
    return []


def _listed_above(table: Table, signals: Sequence[Column]) -> list[Column]:
    """Lines such as `Channel 1: 'Biceps', 6000 values, engineering units: mV`, as Biometrics'."""
    labels = ", ".join(column.label for column in table.columns if column.label)
    is_a_line = bool(_CHANNEL_LINE.match(labels) and _QUOTED_NAME.search(labels))
    is_a_line |= labels.casefold().startswith("digitals")
    if labels and not is_a_line:
        return list(signals)
    lines = [*table.preamble, labels]
    entries = [bare(found[1]) for line in lines if (found := _CHANNEL_LINE.match(line[:1000]))]
    entries += ["Digitals" for line in lines if bare(line).casefold().startswith("digitals")]
    if len(entries) != len(signals):
        return list(signals)
    columns = []
    for column, entry in zip(signals, entries, strict=True):
        quoted, stated = _QUOTED_NAME.match(entry), _UNITS_IN_LINE.search(entry)
        label = quoted[1] if quoted else bare(re.split("[\t,;]", entry)[0])
        name, unit = split_unit(label)
        unit = stated[1].rstrip(".") if stated else unit
        columns.append(replace(column, label=label, name=name, unit=unit))
    return columns


def _rates_in_rows(table: Table, signals: Sequence[Column], time: Column | None) -> list[float]:
    """From a row headed `Rate` or `Delta_X`, or one whose every cell is in hertz."""
    for row in table.header_rows:
        key, filled = row[0].strip("#% :="), [cell for cell in row if cell]
        is_interval = key.casefold() == "delta_x"
        if all(map(_HERTZ.fullmatch, filled)) and not any(one.label in filled for one in signals):
            cells = filled[-len(signals) :]
        elif is_interval or is_rate_name(key):
            cells = _one_each(row[1:], signals)
        else:
            continue
        if is_interval:  # It is rounded to a microsecond, so any times are the better guide.
            steps = [leading_number(cell) or 0 for cell in cells if time is None]
            rates = [rate_from(step) if step > 0 and step != 1 else 0 for step in steps]
        else:
            unit = "kHz" if "khz" in key.casefold() else ""
            rates = [stated_rate_hz([f"fs {cell} {unit}"]) or 0 for cell in cells]
            if rates and max(rates) < _SLOWEST_HZ and _agrees(1000 * max(rates), time, 1.0):
                rates = [1000 * rate for rate in rates]  # `1.000`, with a point between thousands.
        if len(rates) == len(signals) and all(rates):
            # The rate of a preamble's `PreciseRate` has more digits.
            precise = Header(cell for row in table.header_rows for cell in _pairs(row))
            exact = precise.number("PreciseRate") or 0
            return [exact if abs(exact - rate) < 1 else rate for rate in rates]
    return []


def _pairs(row: Sequence[str]) -> list[str]:
    return [f"{key}{value}" for key, value in zip(row[::2], row[1::2], strict=False)]


def _count_setting_rows(table: Table, signals: Sequence[Column], time: Column | None) -> int:
    """The rows under the header that have no time, and hold the rate or nothing like a sample."""
    if not table.has_header or table.n_rows < 5 * _MOST_SETTING_ROWS:
        return 0
    start = np.array([column.values[:_MOST_SETTING_ROWS] for column in signals])
    for count, row in enumerate(start.T):
        is_timed = time and time.values[count] <= time.values[_MOST_SETTING_ROWS]
        if is_timed or not (row >= _SLOWEST_HZ).all():
            return count
        below = (np.abs(column.values[_MOST_SETTING_ROWS:]) for column in signals)
        largest = np.array([np.fmax.reduce(values) for values in below])
        beyond = (row > (1 if time else _OUT_OF_RANGE) * largest) & (largest > 0)
        far_beyond = beyond.all() and (row > _OUT_OF_RANGE * largest).all()
        if far_beyond and count + 1 < _MOST_SETTING_ROWS:  # An artefact dies away over some rows.
            after = np.abs(start[:, count + 1])
            far_beyond = (row > _OUT_OF_RANGE * after).all() or _is_round(np.maximum(after, 1))
        if not (_agrees(row.max(), time) or far_beyond or (_is_round(row) and beyond.any())):
            return count
    return _MOST_SETTING_ROWS


def _is_round(row: np.ndarray) -> bool:
    """As rates, gains and ranges are, and the first samples of a settling amplifier are not."""
    is_power_of_two = np.log2(row) % 1 == 0
    return bool(((row % 10 == 0) | is_power_of_two).all() or (row.size > 1 and np.ptp(row) == 0))


def _rates_in_settings(signals: Sequence[Column], time: Column | None, count: int) -> list[float]:
    rows = ([float(column.values[row]) for column in signals] for row in range(count))
    return next((row for row in rows if _agrees(max(row), time)), [])


def _agrees(rate_hz: float, time: Column | None, usual_s: float | None = None) -> bool:
    """Whether the times, in `usual_s` or any usual unit, rise at this rate to within 1%."""
    if time is None:
        return False
    start = time.values[_MOST_SETTING_ROWS:_ROWS_JUDGED]
    start = start[np.isfinite(start)]
    step = np.ptp(start) / (start.size - 1) if start.size > 1 else 0
    sizes = [size] if (size := seconds_per(time.unit) or usual_s) else _TIME_UNITS_S
    return any(abs(step * size * rate_hz - 1) < 0.01 for size in sizes)


def _likely_rates(
    table: Table, signals: Sequence[Column], time: Column | None, source: SourceFile
) -> list[float]:
    """A bare `Frequency`, or a number in each name, could also be a stimulator's or a filter's."""
    if stated_rate_hz(table.preamble):
        return []
    above = [*table.preamble, *(column.label for column in table.columns)]
    if interpolated := next(filter(None, map(_INTERPOLATED.search, above)), None):
        return [float(interpolated[1])] * len(signals)
    frequency = Header(table.preamble).get("frequency", "frequency (Hz)")
    rate_hz = stated_rate_hz([f"fs {frequency}"])
    rates = [rate_hz] * len(signals) if rate_hz else _rates_in_names(signals)
    if not rates or min(rates) < _SLOWEST_HZ:
        return []
    if time is not None:
        return rates if _agrees(max(rates), time) else []
    if source.options.sampling_rate_hz:
        return []
    durations = [np.isfinite(one.values).sum() / hz for one, hz in zip(signals, rates, strict=True)]
    if len(set(rates)) > 1 and np.ptp(durations) < 0.05 * max(durations):
        return rates  # The columns' lengths bear the rates out.
    are_steps = len(set(rates)) > 1 and all(rate.is_integer() for rate in rates)
    if are_steps or max(rates) < _SLOWEST_UNCHECKED_HZ:
        return []  # Such as the frequencies of stimulation.
    where = "line `Frequency`" if rate_hz else "number in each column's name"
    message = f"The {where} was taken as the sampling rate. If it is not, give sampling_rate_hz."
    source.warnings.append(Notice("rate_assumed", message, "caution"))
    return rates


def _rates_in_names(signals: Sequence[Column]) -> list[float]:
    """As in `EMG 1 (1925.926)` or `EMG_2kHz`. A whole number alone may number a channel."""
    labels = (unicodedata.normalize("NFKC", column.label[:300]) for column in signals)
    found = [
        match
        for label in labels
        if (match := _RATE_IN_NAME.fullmatch(label) or _RATE_ENDS_NAME.fullmatch(label))
        and not _OTHER_FREQUENCY.search(label)
    ]
    if len(found) < len(signals) or all(one[1].isdigit() and not one[2] for one in found):
        return []
    return [stated_rate_hz([f"fs {one[1]} {one[2] or ''}"]) or 0 for one in found]


def _note_settings(table: Table, count: int, source: SourceFile) -> None:
    message = (
        f"{count} row(s) from line {table.line_of(0)} hold numbers unlike the samples, such as "
        "rates or ranges, and were left out."
    )
    source.warnings.append(Notice("settings_rows_skipped", message, "caution"))
