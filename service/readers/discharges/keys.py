"""Key columns of a discharge table: whose unit each row is, in which condition and trial."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.notices import Notice
from service.readers.discharges import recognition
from service.readers.discharges.times import label
from service.readers.limits import check_count
from service.readers.recording import MotorUnit
from service.readers.source import SourceFile
from service.readers.tables import Column, Table
from service.readers.tables.keys import (
    Key,
    as_key,
    candidate_keys,
    filled_down,
    given_keys,
    group_codes,
    is_label,
    names_the_subject,
    needed_keys,
)
from service.readers.tidy import clean

_LONGEST_CONDITION = 100
_TOO_SHORT = 0.4
"""Of the median interval. A refractory unit has few below this, and two merged trains a fifth."""
_MOST_TOO_SHORT = 0.05
"""The share of such intervals that doublets and errors of decomposition can explain."""
_FEWEST_ROWS = 10
"""For each value of a key whose heading does not say that it is one."""


@dataclass(frozen=True)
class KeyedUnit:
    """The rows of one train, and the labels that `MotorUnit` describes."""

    id: str
    rows: list[int]
    subject: str | None
    condition: str | None
    trial: int | None
    name: str | None


def discharge_keys(
    table: Table, used: Sequence[Column], names: list[str], times: FloatArray, source: SourceFile
) -> list[Key]:
    """The option `key_columns`, or else the columns under whose values a unit is another train.

    Those are the ones headed like a subject, condition or trial, and any others without which
    trains would overlap. `names` and `times` have the unit and time of each row, or of each cell
    of the `used` columns laid end to end.
    """
    if (given := given_keys(table, source, fill=True)) is not None:
        return given
    spare = [column for column in table.columns if column not in used]
    named = [as_key(filled_down(one)) for one in spare if recognition.names_a_setting(one)]
    others = [one for one in spare if not recognition.names_a_setting(one)]
    others = [filled_down(one) if is_label(one) else one for one in others]
    candidates = [
        key
        for key in candidate_keys(table, others, fractions=True)
        if len(key.levels) * _FEWEST_ROWS <= table.n_rows
    ]
    if not candidates:
        return named
    candidates.sort(key=lambda key: not key.is_label)
    owners = np.unique(names, return_inverse=True)[1]

    def n_clashes(more: Sequence[Key]) -> int:
        codes = np.resize(group_codes([*named, *more], table.n_rows), times.size)
        return _n_too_short(times, owners * table.n_rows + codes)

    if n_clashes([]) <= _MOST_TOO_SHORT * np.count_nonzero(times > 0):
        return named
    return named + needed_keys(candidates, n_clashes)


def _n_too_short(times: FloatArray, codes: IntArray) -> int:
    import pandas as pd

    order = np.lexsort((times, codes))
    order = order[times[order] > 0]  # Zeros and empty cells fill out short columns.
    within = np.diff(codes[order]) == 0
    intervals = pd.Series(np.diff(times[order])[within])
    usual = intervals.groupby(codes[order][1:][within]).transform("median")
    return int((intervals <= _TOO_SHORT * usual).sum())


def keyed_units(names: list[str], keys: Sequence[Key], source: SourceFile) -> list[KeyedUnit]:
    """Unit 1 of two subjects, conditions or trials is two trains."""
    subjects = [key for key in keys if names_the_subject(key.column)]
    conditions = [key for key in keys if recognition.names_the_condition(key.column)]
    others = [key for key in keys if key not in subjects and key not in conditions]
    ids = names
    for key in sorted(keys, key=others.__contains__):
        codes = key.codes.tolist()
        if recognition.names_a_summary(key.levels[codes[-1]]) and codes.count(codes[-1]) == 1:
            ids = ["" if code == codes[-1] else one for one, code in zip(ids, cycle(codes))]
        if rare := _rare_value(key, names):
            source.warnings.append(rare)
        earlier, ids = ids, _told_apart(ids, codes, _heading(key))
        if ids is not earlier and key in others:
            source.warnings.append(_kept_apart(key))
    if source.encoding_guessed and not all(one.isascii() for k in conditions for one in k.levels):
        message = "The conditions were read as Windows-1252. If they look wrong, give encoding."
        source.warnings.append(Notice("encoding_assumed", message, "note"))
    trials: dict[str | None, int] = {}
    return [
        KeyedUnit(
            unit_id,
            rows,
            _joined(subjects[:1], rows[0]),
            (_joined(conditions, rows[0]) or "")[:_LONGEST_CONDITION] or None,
            trials.setdefault(_joined(others, rows[0]), len(trials) + 1) if others else None,
            names[rows[0]] if keys else None,
        )
        for unit_id, rows in rows_by_name(ids).items()
    ]


def labelled(units: Sequence[MotorUnit], keyed: Sequence[KeyedUnit]) -> tuple[MotorUnit, ...]:
    return tuple(
        replace(unit, subject=key.subject, condition=key.condition, trial=key.trial, name=key.name)
        for unit, key in zip(units, keyed, strict=True)
    )


def cell_labels(column: Column, n_rows: int | None = None) -> list[str]:
    if column.kind == "text":
        cleaned = {cell: clean(cell) for cell in set(column.texts[:n_rows])}
        return [cleaned[cell] for cell in column.texts[:n_rows]]
    values, places = np.unique(column.values[:n_rows], return_inverse=True)
    names = ["" if np.isnan(value) else label(value) for value in values]
    return [names[place] for place in places.tolist()]


def rows_by_name(names: list[str]) -> dict[str, list[int]]:
    """Numbered units in the order of their numbers; others as they first appear."""
    rows = defaultdict(list)
    for row, name in enumerate(names):
        rows[name].append(row)
    rows.pop("", None)
    check_count(len(rows), "motor units")
    order = sorted(rows, key=int) if all(map(str.isdecimal, rows)) else list(rows)
    return {name: rows[name] for name in order}


def _told_apart(ids: list[str], codes: list[int], word: str) -> list[str]:
    """Values are numbered in the ids, not quoted: they may be names."""
    pairs = {pair for pair in zip(ids, cycle(codes)) if pair[0]}
    if len(pairs) == len(dict(pairs)):
        return ids
    return [one and f"{one} {word} {code + 1}" for one, code in zip(ids, cycle(codes))]


def _rare_value(key: Key, names: list[str]) -> Notice | None:
    """A typing error takes a discharge out of its train. A last row may be one of totals."""
    counts = np.bincount(key.codes)
    n_lone = sum(bool(names[row]) for row in np.flatnonzero(counts[key.codes[:-1]] == 1).tolist())
    if not n_lone or counts.max() < _FEWEST_ROWS:
        return None
    message = (
        f"Column {key.column.number} has {n_lone:,} value(s) that stand on one row only, and so "
        "make trains of their own. Check their spelling."
    )
    return Notice("key_value_rare", message, "caution")


def _heading(key: Key) -> str:
    return recognition.spelt(key.column) or f"column {key.column.number} value"


def _kept_apart(key: Key) -> Notice:
    message = (
        f"Units recur under {len(key.levels)} values of {_heading(key)}, and were kept apart, in "
        "order of appearance. To compare those values, name the column 'condition'."
    )
    return Notice("units_told_apart", message, "note")


def _joined(keys: list[Key], row: int) -> str | None:
    return ", ".join(filter(None, (clean(key.level(row % key.codes.size)) for key in keys))) or None
