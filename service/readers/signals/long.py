"""Signals in a long table: which columns are keys, and what each group of rows is called."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.signals.timing import is_even
from service.readers.source import SourceFile
from service.readers.tables import Column, Table, words
from service.readers.tables.keys import (
    Group,
    Key,
    candidate_keys,
    group_codes,
    is_label,
    needed_keys,
)
from service.readers.tables.names import is_unit

_MOST_UNEQUAL = 50
"""Between a fast and a slow channel's numbers of rows. A signal's rarest value is far rarer."""
_MOST_UNNAMED_LEVELS = 512
_LONGEST_PACKET = 100
"""A label that changes this often may name a sensor's packets. A task lasts longer."""
_IN_TURN = 0.9
"""The share of rows that must keep to the keys' order of turns, allowing for lost rows."""
_FEW_LEVELS = 8
"""So few numbers may be sensors' in any order. Even a quiet converter gives more values."""
_COUNTS_SAMPLES = re.compile(
    r"(?:sub)?(?:frame|sample)|count(?:er)?|cnt|seq|tick|sync|trig(?:ger)?"
)
"""Such a column takes turns within a frame or a packet, and its rows are one signal."""
_NAMES_TASK = re.compile("label|class|gesture|activity|task|phase|state|marker|event|movement")
"""A protocol gives its tasks equal lengths, so those say nothing about such a column."""


def find_keys(
    table: Table, among: Sequence[Column], times: FloatArray | None, source: SourceFile
) -> list[Key]:
    """The columns that part the rows into channels or sweeps.

    A column is a key if its heading says so, if its values take turns row by row, or if the
    times rise only once the rows are split by it. A label that changes as time runs on, such as
    `rest` and `grip`, is no key.
    """
    repeated = times is not None and 3 * np.count_nonzero(np.diff(times) == 0) >= times.size
    columns = [one for one in among if is_label(one) or repeated]
    candidates = [key for key in candidate_keys(table, columns) if _is_plausible(key)]
    candidates.sort(key=lambda key: (not key.names_origin, key.column.kind != "text"))
    keys: list[Key] = []
    for key in candidates:
        if key.names_origin and _comes_and_goes(key, times):
            _note_unsplit(key, source)
        elif (key.names_origin or (key.is_label and _takes_turns(key))) and _adds(key, keys):
            keys.append(key)
    others = [key for key in candidates if _adds(key, keys)]
    if times is not None:
        return keys + needed_keys(others, lambda more: _n_clashes(times, [*keys, *more]))
    for key in others:
        if not _adds(key, keys):
            continue
        is_stacked = _is_stacked(key, keys)
        are_alike = np.ptp(np.bincount(key.codes)) == 0 and not _is_headed(key, _NAMES_TASK)
        if is_stacked and (key.names_repeat or are_alike):
            keys.append(key)
        elif is_stacked or table.n_rows < _LONGEST_PACKET * key.n_runs:
            _note_unsplit(key, source)
    return keys


def group_name(group: Group, keys: Sequence[Key]) -> str:
    """Such as `biceps` or `subject 3 biceps`. Repeats are told apart as sweeps, not by name."""
    return " ".join(
        level if key.column.kind == "text" else f"{key.column.label or 'channel'} {level}"
        for key, level in zip(keys, group.levels, strict=True)
        if not key.names_repeat
    )


def with_unit_column(table: Table, values: Sequence[Column]) -> Table:
    """A column `unit` gives the unit of a lone column of values, if it holds just one."""
    stated = {text for one in table.columns if _holds_units(one) for text in one.texts}
    if len(stated) != 1 or len(values) != 1 or values[0].unit:
        return table
    described = replace(values[0], unit=stated.pop())
    columns = (described if one is values[0] else one for one in table.columns)
    return replace(table, columns=tuple(columns))


def _holds_units(column: Column) -> bool:
    named = words(column.label) in (["unit"], ["units"])
    return named and bool(column.texts) and is_unit(column.texts[0])


def _is_plausible(key: Key) -> bool:
    """Counts from a converter are whole numbers too, and stamps that we cannot read are text."""
    if not (key.names_origin or key.names_repeat) and len(key.levels) > _MOST_UNNAMED_LEVELS:
        return False
    if key.column.kind == "text":
        return key.names_origin or not (key.levels[0].count(":") > 1 or _holds_units(key.column))
    sizes = np.bincount(key.codes)[[level != "" for level in key.levels]]
    if "signal" in words(key.column.name) or sizes.max() > _MOST_UNEQUAL * sizes.min():
        return False
    if key.is_label:
        return not key.names_origin or _numbers_sources(key)
    return _takes_turns(key) and not (key.column.unit or _is_headed(key, _COUNTS_SAMPLES))


def _is_headed(key: Key, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words(key.column.name)))


def _numbers_sources(key: Key) -> bool:
    """A column headed `sensor` or `muscle` may instead hold that sensor's counts."""
    numbers = sorted(float(level) for level in key.levels if level)
    if len(numbers) <= _FEW_LEVELS or (numbers[0] in (0, 1) and np.ptp(numbers) < len(numbers)):
        return True
    stretches = key.codes[np.append(True, np.diff(key.codes) != 0)]
    return _takes_turns(replace(key, codes=stretches))


def _comes_and_goes(key: Key, times: FloatArray | None) -> bool:
    """Whether its values return in long stretches on one steady clock, as a task's `side` does."""
    in_stretches = len(key.levels) < key.n_runs <= key.codes.size / _LONGEST_PACKET
    return times is not None and in_stretches and is_even(times)


def _takes_turns(key: Key) -> bool:
    following = (key.codes[:-1] + 1) % len(key.levels)
    return bool(np.mean(key.codes[1:] == following) >= _IN_TURN)


def _adds(key: Key, keys: Sequence[Key]) -> bool:
    """Whether it parts rows that the other keys leave together."""
    n_rows = key.codes.size
    return bool(group_codes([*keys, key], n_rows).max() > group_codes(keys, n_rows).max())


def _n_clashes(times: FloatArray, keys: Sequence[Key]) -> int:
    codes = group_codes(keys, times.size)
    order = np.argsort(codes, kind="stable")
    return int(np.count_nonzero((np.diff(times[order]) <= 0) & (np.diff(codes[order]) == 0)))


def _is_stacked(key: Key, keys: Sequence[Key]) -> bool:
    """Whether, within each group so far, each of its values has a single stretch of rows."""
    order = np.argsort(group_codes(keys, key.codes.size), kind="stable")
    codes = group_codes([*keys, key], key.codes.size)[order]
    return bool(np.count_nonzero(np.diff(codes)) == codes.max())


def _note_unsplit(key: Key, source: SourceFile) -> None:
    number = key.column.number
    message = (
        f"Column {number} labels {key.n_runs:,} stretches of rows, which were read as one "
        f"recording. If they are separate channels or trials, give key_columns={number}."
    )
    source.warnings.append(Notice("rows_not_split", message, "caution"))
