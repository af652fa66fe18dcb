"""The names that tables give to motor units and to their discharges."""

import re

from service.readers.signals.vocabulary import is_time_name
from service.readers.tables import Column, seconds_per, words

_UNIT = r"(?:motor ?)?(?:units?|neurone?s?)|s?m ?us?|motoneurone?|cluster|einheit|unit[ée]|unidad"
_NUMBER = r"id|ids|no|nr|num|number|index|idx|label|name"
_EVENT = r"(?:discharge|spike|firing|mupulse)s?"
_SAMPLE = r"samples?|index|indices|idx|frames?|mupulses"
_SETTING = r"trial|subject|participant|condition|session|muscle|grid|contraction|group|file|block"
_SUMMARIES = {"total", "grand total", "sum", "summe", "mean", "average", "median", "sd", "count"}


def spelt(column: Column) -> str:
    return " ".join(words(column.name))


def names_the_unit(column: Column) -> bool:
    """`unit`, `MU id`: a column that says whose discharge each row is."""
    return bool(re.fullmatch(rf"(?:{_UNIT}) ?(?:{_NUMBER})?", spelt(column)))


def names_one_unit(column: Column) -> bool:
    """`MU3`, `unit 3`, `spike times`: a column that belongs to one unit."""
    pattern = rf"\b(?:(?:{_UNIT}) ?(?:\d+|[a-z]\b)|{_EVENT}(?:\b|\d|time))"
    return bool(re.search(pattern, spelt(column))) and not re.search(r"\brate", spelt(column))


def names_times(column: Column) -> bool:
    """`time`, `discharge_time`, `sample`: the column of a table with a row for each discharge."""
    if re.search(r"\b(?:rate|interval|isi|amplitude|count)", spelt(column)):
        return False
    by_word = re.search(
        rf"\b(?:{_EVENT}|{_SAMPLE}|pulses?|instants?|onsets?|time\w*)\b", spelt(column)
    )
    return is_time_name(column.name) or bool(by_word)


def names_a_setting(column: Column) -> bool:
    """`trial`, `muscle`: units of one number differ from one value of it to the next."""
    return bool(re.fullmatch(rf"(?:{_SETTING}) ?(?:{_NUMBER})?", spelt(column)))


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
