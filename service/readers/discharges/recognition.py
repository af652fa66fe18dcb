"""How to tell a column of discharges from a sampled signal: by its name, and by its numbers."""

import re

import numpy as np

from compute.arrays import FloatArray
from service.readers.signals.vocabulary import is_time_name
from service.readers.tables import Column, seconds_per, words
from service.readers.tables.keys import names_the_subject

_UNIT = r"(?:motor ?)?(?:units?|neurone?s?)|s?m ?us?|motoneurone?|cluster|einheit|unit[ée]|unidad"
_NUMBER = r"id|ids|no|nr|num|number|index|idx|label|name"
_EVENT = r"(?:discharge|spike|firing|mupulse)s?"
_SAMPLE = r"samples?|index|indices|idx|frames?|mupulses"
_CONDITION = r"condition|cond|group|treatment"
_SETTING = rf"{_CONDITION}|trial|session|visit|muscle|grid|contraction|file|block"
_DISCHARGE_RATE = r"i?[df]r|m[df]r|i[sdp]is?|pps|interspike|interpulse"
_RATE = rf"{_DISCHARGE_RATE}|\w*rates?|freq\w*|hz|intervals?|intervall?e?|periods?|diff|dt|cov"
_SUMMARIES = {"total", "grand total", "sum", "summe", "mean", "average", "median", "sd", "count"}


def spelt(column: Column) -> str:
    return " ".join(words(column.name))


def names_the_unit(column: Column) -> bool:
    """`unit`, `MU id`: a column that says whose discharge each row is."""
    return bool(re.fullmatch(rf"(?:{_UNIT}) ?(?:{_NUMBER})?", spelt(column)))


def names_one_unit(column: Column) -> bool:
    """`MU3`, `unit 3`, `spike times`: a column that belongs to one unit."""
    pattern = rf"\b(?:(?:{_UNIT}) ?(?:\d+|[a-z]\b)|{_EVENT}(?:\b|\d|time))"
    return bool(re.search(pattern, spelt(column))) and not names_a_rate(column)


def names_a_rate(column: Column) -> bool:
    """`MU1 IDR (pps)`, `isi_ms`: rates or intervals, which are worked out from discharges."""
    return _has_word(column, _RATE)


def names_a_discharge_rate(column: Column) -> bool:
    """Unlike a heart rate or a sampling interval."""
    return names_a_rate(column) and _has_word(column, rf"{_DISCHARGE_RATE}|{_EVENT}|{_UNIT}")


def _has_word(column: Column, pattern: str) -> bool:
    label = " ".join(words(f"{column.label} {column.unit or ''}"))
    return bool(re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", label))


def names_times(column: Column) -> bool:
    """`time`, `discharge_time`, `sample`: the column of a table with a row for each discharge."""
    if names_a_rate(column) or re.search(r"\b(?:amplitude|count)", spelt(column)):
        return False
    by_word = re.search(
        rf"\b(?:{_EVENT}|{_SAMPLE}|pulses?|instants?|onsets?|time\w*)\b", spelt(column)
    )
    return is_time_name(column.name) or bool(by_word)


def names_a_setting(column: Column) -> bool:
    """`trial`, `muscle`: units of one number differ from one value of it to the next."""
    return names_the_subject(column) or _is_key(column, _SETTING)


def names_the_condition(column: Column) -> bool:
    return _is_key(column, _CONDITION)


def _is_key(column: Column, pattern: str) -> bool:
    return bool(re.fullmatch(rf"(?:{pattern}) ?(?:{_NUMBER}|code)?", spelt(column)))


def names_a_marker(column: Column) -> bool:
    return bool(re.search(r"trig|stim|mark|event|sync|ttl|digital|switch|button", spelt(column)))


def names_a_summary(cell: str) -> bool:
    """The label of a row that a spreadsheet adds below the data."""
    return cell.casefold().rstrip(":") in _SUMMARIES


def stated_time_unit(column: Column) -> str | None:
    """A unit of time, or `samples`, if the column's heading gives one."""
    for word in (column.unit or "", *reversed(words(column.name))):
        if seconds_per(word) and (word == column.unit or word != "min"):
            return word
        if re.fullmatch(_SAMPLE, word, re.I):
            return "samples"
    return None


SHORTEST_USUAL_INTERVAL = 0.005
LEAST_RISING = 0.9
"""The share of a column's steps that rise, if it holds times."""
_FEWEST = 5
_ROWS_COMPARED = 50
_ROUNDING = 0.05


def present(values: FloatArray) -> FloatArray:
    return values[~np.isnan(values)]


def rising_share(values: FloatArray) -> float:
    steps = np.diff(present(values))
    return float(np.mean(steps > 0)) if steps.size else 1.0


def is_evenly_spaced(values: FloatArray) -> bool:
    """Like a clock or a counter, even if rounded, or like any smooth curve."""
    steps = np.diff(present(values))
    if steps.size < _FEWEST:
        return bool(np.allclose(steps, steps[:1]))
    rounded = np.unique(steps.round(9)).size <= 2
    return rounded or bool(np.median(np.abs(np.diff(steps))) <= 0.01 * np.median(np.abs(steps)))


def is_train(values: FloatArray) -> bool:
    """Rising by irregular steps, few of them much shorter than usual: a unit is refractory."""
    steps = np.diff(present(values))
    if steps.size < _FEWEST or rising_share(values) < 0.95 or is_evenly_spaced(values):
        return False
    short, usual = np.percentile(steps, [10, 50])
    return bool(usual >= SHORTEST_USUAL_INTERVAL and short > 0.3 * usual)


def derives_from(values: FloatArray, times: FloatArray) -> bool:
    """Whether the values are the intervals of the times, or their reciprocals, in any unit.

    Each may stand beside the discharge that ends its interval, or the one that begins it.
    """
    intervals = np.diff(times[:_ROWS_COMPARED])
    for beside in (values[1 : intervals.size + 1], values[: intervals.size]):
        for factors in (beside * intervals, beside / intervals):
            logs = np.log(factors[np.isfinite(factors) & (factors > 0)])
            if logs.size >= _FEWEST:
                scatter = np.nanstd(np.log(intervals[intervals > 0]))
                if np.std(logs) < min(_ROUNDING, scatter / 3):
                    return True
    return False


def is_superposition(values: FloatArray) -> bool:
    """Like several trains merged, whose discharges often fall close together. A clock's do not."""
    steps = np.diff(np.unique(present(values)))
    return steps.size >= _FEWEST and bool(np.percentile(steps, 10) < 0.5 * np.median(steps))


def is_binary(values: FloatArray) -> bool:
    start = present(values[:1000])
    return bool(np.isin(start, (0, 1)).all() and np.isin(present(values), (0, 1)).all())


def is_pulse_train(values: FloatArray) -> bool:
    """Zeros with lone ones, as a switch or a gate is not. All zeros is a silent unit."""
    ones = np.flatnonzero(values == 1)
    return is_binary(values) and bool(10 * np.count_nonzero(np.diff(ones) <= 2) <= ones.size)
