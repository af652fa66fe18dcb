"""Key columns of a discharge table: whose unit each row is, in which condition and trial."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from compute.notices import Notice
from service.readers.discharges import recognition
from service.readers.discharges.times import label
from service.readers.limits import check_count
from service.readers.recording import MotorUnit
from service.readers.source import SourceFile
from service.readers.tables import Column, Table
from service.readers.tidy import clean

# 7, B, S01, sub-012, Rat 3: too few letters for a name and too few digits for a record number.
_STUDY_CODE = re.compile(
    r"[a-z]|(?:[a-z]{0,3}|subj(?:ect)?|participant|patient|control|animal|mouse)[ _-]?\d{1,4}", re.I
)
_LONGEST_CONDITION = 100


@dataclass(frozen=True)
class KeyedUnit:
    """The rows of one train, and the labels that `MotorUnit` describes."""

    id: str
    rows: list[int]
    subject: str | None
    condition: str | None
    trial: int | None
    name: str | None


def split_by_keys(names: list[str], table: Table, source: SourceFile) -> list[KeyedUnit]:
    """Unit 1 of two subjects, conditions or trials is two trains.

    `names` has the unit of each row, or of each cell of several columns laid end to end.
    """
    keys = sorted(filter(recognition.names_a_setting, table.columns), key=_is_other_key)
    subjects, conditions, others = [], [], []
    ids = names
    for column in keys:
        values = _filled_down(cell_labels(column))
        if values and recognition.names_a_summary(values[-1]) and values.count(values[-1]) == 1:
            ids = ["" if value == values[-1] else one for one, value in zip(ids, cycle(values))]
        earlier, ids = ids, _told_apart(ids, values, recognition.spelt(column))
        if recognition.names_the_subject(column):
            subjects.append(values)
        elif recognition.names_the_condition(column):
            conditions.append(values)
        else:
            others.append(values)
        if ids is not earlier and _is_other_key(column):
            source.warnings.append(_kept_apart(column, values))
    if source.encoding_guessed and not all(one.isascii() for key in conditions for one in set(key)):
        message = "The conditions were read as Windows-1252. If they look wrong, give encoding."
        source.warnings.append(Notice("encoding_assumed", message, "note"))
    trials: dict[str | None, int] = {}
    return [
        KeyedUnit(
            unit_id,
            rows,
            _pseudonym(_joined(subjects[:1], rows[0])),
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


def _filled_down(values: list[str]) -> list[str]:
    """A spreadsheet's merged cell is saved in its first row only. `Pre` and `pre` are one value."""
    spellings: dict[str, str] = {}
    filled = [""]
    for value in values:
        filled.append(spellings.setdefault(value.casefold(), value) or filled[-1])
    return filled[1:]


def _told_apart(ids: list[str], values: list[str], word: str) -> list[str]:
    """Values are numbered in the ids, not quoted: they may be names."""
    pairs = {pair for pair in zip(ids, cycle(values)) if pair[0]}
    if len(pairs) == len(dict(pairs)):
        return ids
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values), 1)}
    return [one and f"{one} {word} {numbers[value]}" for one, value in zip(ids, cycle(values))]


def _is_other_key(column: Column) -> bool:
    return not (recognition.names_the_subject(column) or recognition.names_the_condition(column))


def _kept_apart(column: Column, values: list[str]) -> Notice:
    message = (
        f"Units recur under {len(set(values))} values of {recognition.spelt(column)}, and were "
        "kept apart, in order of appearance. To compare those values, name the column 'condition'."
    )
    return Notice("units_told_apart", message, "note")


def _joined(keys: list[list[str]], row: int) -> str | None:
    return ", ".join(filter(None, (values[row % len(values)] for values in keys))) or None


def _pseudonym(subject: str | None) -> str | None:
    """A study code as it is. Anything else becomes a digest, which is the same in every file."""
    if subject is None or _STUDY_CODE.fullmatch(subject):
        return subject
    return f"subject-{hashlib.sha256(subject.casefold().encode()).hexdigest()[:8]}"
