"""Tables with a row for each discharge: its unit, and its time."""

from collections import defaultdict

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.discharges import shapes, vocabulary
from service.readers.discharges.clock import label, motor_units
from service.readers.discharges.time_unit import in_seconds
from service.readers.limits import check_count
from service.readers.recording import Recording, UnreadableFileError
from service.readers.source import Source
from service.readers.tables import Column, Table
from service.readers.tidy import clean

_ROWS_JUDGED = 5000


def find_columns(columns: list[Column], time: Column | None = None) -> tuple[Column, Column] | None:
    """The column of units and that of times, by their names or, of two columns, by their values."""
    filled = [one for one in columns if one is not time and (not one.is_empty or any(one.texts))]
    units = [one for one in filled if vocabulary.names_the_unit(one) and _holds_labels(one)]
    others = [one for one in filled if one.kind != "text" and one not in units]
    named = [one for one in others if vocabulary.names_times(one)]
    named.sort(key=lambda one: vocabulary.stated_time_unit(one) == "samples")
    blank = [one for one in columns if not others and vocabulary.names_times(one)]
    times = [time] if time else named or (others if len(others) == 1 else blank)
    if units and times:
        sampled = len(others) > 1 and _is_sampled(units[0], times[0])
        return None if sampled else (units[0], times[0])
    if time:
        return (filled[0], time) if len(filled) == 1 else None
    pairs = [(filled[0], filled[1]), (filled[1], filled[0])] if len(filled) == 2 else []
    return next((pair for pair in pairs if _looks_like_discharges(*pair)), None)


def read_rows(table: Table, source: Source, unit: Column, time: Column) -> Recording:
    names = _labels(unit)
    if unowned := [
        row for row, name in enumerate(names) if not (name or np.isnan(time.values[row]))
    ]:
        raise UnreadableFileError(
            f"Line {table.line_of(unowned[0])} has a time but no unit in column {unit.number}. "
            "Give every discharge its unit."
        )
    if time.is_empty:
        raise UnreadableFileError(
            f"Column {time.number} should hold discharge times, but is empty."
        )
    names = ["" if vocabulary.names_a_summary(name) else name for name in names]
    for setting in filter(vocabulary.names_a_setting, table.columns):
        names = _told_apart(names, setting, source)
    trains = _by_name(names, time.values)
    seconds = in_seconds(trains, [time] * len(trains), table, source)
    return Recording("discharge_table", motor_units=motor_units(seconds, source))


def _told_apart(names: list[str], setting: Column, source: Source) -> list[str]:
    """Unit 1 of two trials is two trains. Values are numbered, not quoted: they may be names."""
    values = _labels(setting)
    if len(set(zip(names, values, strict=True))) == len(set(names)):
        return names
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values), 1)}
    word = vocabulary.spelt(setting)
    message = (
        f"Units recur under {len(numbers)} values of {word}, and were kept apart, in order "
        "of appearance. They share one epoch and group: upload a file for each to compare them."
    )
    source.warnings.append(Notice("units_told_apart", message))
    pairs = zip(names, values, strict=True)
    return [name and f"{name} {word} {numbers[value]}" for name, value in pairs]


def _labels(column: Column, n_rows: int | None = None) -> list[str]:
    if column.kind == "text":
        cleaned = {cell: clean(cell) for cell in set(column.texts[:n_rows])}
        return [cleaned[cell] for cell in column.texts[:n_rows]]
    values, places = np.unique(column.values[:n_rows], return_inverse=True)
    names = ["" if np.isnan(value) else label(value) for value in values]
    return [names[place] for place in places.tolist()]


def _by_name(names: list[str], times: FloatArray) -> list[tuple[str, FloatArray]]:
    """Numbered units in the order of their numbers; others as they first appear."""
    rows = defaultdict(list)
    for row, name in enumerate(names):
        rows[name].append(row)
    rows.pop("", None)
    check_count(len(rows), "motor units")
    order = sorted(rows, key=int) if all(map(str.isdecimal, rows)) else list(rows)
    return [(name, times[rows[name]]) for name in order]


def _holds_labels(column: Column) -> bool:
    values = shapes.present(column.values)
    return column.kind == "text" or bool((values == np.round(values)).all())


def _first_trains(unit: Column, time: Column) -> list[FloatArray]:
    return [times for _, times in _by_name(_labels(unit, _ROWS_JUDGED), time.values)]


def _is_sampled(unit: Column, time: Column) -> bool:
    """A signal whose `unit` column says mV has a clock for its times."""
    trains = _first_trains(unit, time)
    clocks = [shapes.is_evenly_spaced(times) or not _is_slow(times) for times in trains]
    return all(clocks)


def _is_slow(times: FloatArray) -> bool:
    steps = np.diff(np.sort(shapes.present(times)))
    return bool(steps.size and np.median(steps) >= shapes.SHORTEST_USUAL_INTERVAL)


def _looks_like_discharges(unit: Column, time: Column) -> bool:
    if time.kind == "text" or unit.unit or not _holds_labels(unit):
        return False
    if (unit.values < 0).any() or not shapes.is_superposition(time.values[:_ROWS_JUDGED]):
        return False
    trains = _first_trains(unit, time)
    in_trains = sum(times.size for times in trains if shapes.is_train(times))
    return in_trains > 0.7 * min(time.values.size, _ROWS_JUDGED)
