"""Long (tidy) tables, in which key columns say whose each row is: a muscle's, a trial's.

This module finds the columns that could be keys and splits the rows by them. Whether a candidate
is a key depends on what the table holds, so `needed_keys` takes that test from its caller.
"""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from compute.arrays import IntArray
from compute.notices import Notice, listed
from service.readers.limits import check_count
from service.readers.recording import UnreadableFileError
from service.readers.source import SourceFile
from service.readers.tables.names import words
from service.readers.tables.table import Column, Table

_NUMBERED = r"(?: ?(?:id|no|nr|num|number|index|idx|name|label))?"
_ORIGIN = re.compile(
    r"(?:(?:emg )?(?:muscle|channel|chan|ch|sensor|electrode|lead|signal)|variable|series|device"
    r"|source|stream|side|site|muskel|kanal|canal|m[uú]sculo|muscolo|subject|participant"
    rf"|animal|cell){_NUMBERED}"
)
_REPEAT = re.compile(
    rf"(?:sweep|trial|trace|episode|epoch|run|rep|repeat|repetition|block|cycle|scan){_NUMBERED}"
)
_SETTING = re.compile(rf"(?:condition|group|session|file|recording|day|id|name|key){_NUMBERED}")
_SUBJECT = re.compile(
    rf"(?:subject|subj|participant|patient|volunteer|animal)(?:{_NUMBERED}| ?code| ?ids)"
)
# 7, B, S01, sub-012, Rat 3: too few letters for a name and too few digits for a record number.
_STUDY_CODE = re.compile(
    r"[a-z]|(?:[a-z]{0,3}|subj(?:ect)?|participant|patient|control|animal|mouse)[ _-]?\d{1,4}", re.I
)
_LEAST_FILLED = 0.9
"""A column with more empty cells than this allows holds remarks or markers."""
_ROWS_GLANCED = 5000
_TOLERANCE = 1.1
"""Any split parts a few rows that clash by chance. A key must do better than that."""


@dataclass(frozen=True, eq=False)
class Key:
    """A column whose few values each stand on many rows."""

    column: Column
    levels: tuple[str, ...]
    """Its values as text, in the order in which they first appear."""
    codes: IntArray
    """Each row's index into `levels`."""

    @property
    def names_origin(self) -> bool:
        """Whether its heading says where a row was recorded: `muscle`, `electrode`, `subject`."""
        return _is_named(self.column, _ORIGIN)

    @property
    def names_repeat(self) -> bool:
        """Whether its heading counts repeats of a measurement: `sweep`, `trial`."""
        return _is_named(self.column, _REPEAT)

    @property
    def is_label(self) -> bool:
        return is_label(self.column)

    @property
    def n_runs(self) -> int:
        """The number of stretches of rows with one value."""
        return 1 + int(np.count_nonzero(np.diff(self.codes)))

    def level(self, row: int) -> str:
        """A row's value, fit to be stored: a subject's is a study code or a digest."""
        level = self.levels[int(self.codes[row])]
        personal = names_the_subject(self.column) or words(self.column.name) == ["name"]
        if not (level and personal) or _STUDY_CODE.fullmatch(level):
            return level
        return f"subject-{hashlib.sha256(level.casefold().encode()).hexdigest()[:8]}"

    def describe(self, row: int) -> str:
        """Such as `electrode B`."""
        level = self.level(row)
        return level and f"{self.column.label} {level}".strip()


@dataclass(frozen=True)
class Group:
    """The rows that share a value of each key."""

    levels: tuple[str, ...]
    table: Table
    """Those rows, without the key columns. It still knows their lines in the file."""


def is_label(column: Column) -> bool:
    """Whether it is text or is headed like a key. Other numbers may well be measurements."""
    return column.kind == "text" or _is_named(column, _ORIGIN, _REPEAT, _SETTING)


def names_the_subject(column: Column) -> bool:
    return _is_named(column, _SUBJECT)


def filled_down(column: Column) -> Column:
    """With each empty cell as the one above it: a spreadsheet saves a merged cell only once."""
    if column.kind == "text":
        return replace(column, texts=tuple(accumulate(column.texts, lambda up, own: own or up)))
    rows = np.where(np.isnan(column.values), 0, np.arange(column.values.size))
    return replace(column, values=column.values[np.maximum.accumulate(rows)])


def candidate_keys(
    table: Table, among: Sequence[Column] | None = None, fractions: bool = False
) -> list[Key]:
    """The columns of text or whole numbers that have several values, each on two rows or so.

    With `fractions`, any numbers will do.
    """
    columns = table.columns if among is None else among
    keys = (as_key(column) for column in columns if _could_be_key(column, fractions))
    return [key for key in keys if 2 <= len(key.levels) <= table.n_rows / 2]


def given_keys(table: Table, source: SourceFile, fill: bool = False) -> list[Key] | None:
    """The keys that the option `key_columns` lists: none for `none`, and None if it is left out.

    With `fill`, their empty cells are filled down.
    """
    wanted = source.options.key_columns
    if wanted is None:
        return None
    names = [] if wanted.casefold() == "none" else filter(str.strip, wanted.split(","))
    columns = [table.column(name, "key_columns") for name in names]
    return [as_key(filled_down(column) if fill else column) for column in columns]


def needed_keys(candidates: Sequence[Key], n_clashes: Callable[[Sequence[Key]], int]) -> list[Key]:
    """The fewest candidates that make sense of the rows, or none if they do not help.

    Parameters
    ----------
    candidates
        The likeliest first: of two that do the same, the earlier is kept.
    n_clashes
        For a choice of keys, the number of rows that cannot belong with the others of their group,
        as where a time or a frequency comes twice.
    """
    if not candidates or 2 * (fewest := n_clashes(candidates)) >= n_clashes([]):
        return []
    keys = list(candidates)
    for key in reversed(candidates):
        others = [other for other in keys if other is not key]
        if n_clashes(others) <= _TOLERANCE * fewest:
            keys = others
    return keys


def group_codes(keys: Sequence[Key], n_rows: int) -> IntArray:
    """Each row's group, counted from 0 in the order in which the groups first appear."""
    codes = np.zeros(n_rows, np.int64)
    for key in keys:
        codes = _factorised(codes * len(key.levels) + key.codes)[0]
    return codes


def split_by_keys(table: Table, keys: Sequence[Key]) -> list[Group]:
    """One table for each combination of the keys' values. Rows keep their order."""
    for key in keys:
        if "" in key.levels:
            line = table.line_of(int(np.argmax(key.codes == key.levels.index(""))))
            raise UnreadableFileError(
                f"Column {key.column.number} says whose each row is, but is empty on line {line}. "
                "Fill it in, or give key_columns."
            )
    codes = group_codes(keys, table.n_rows)
    rest = table.without([key.column for key in keys])
    return [
        Group(tuple(key.levels[key.codes[rows[0]]] for key in keys), rest.take(rows))
        for rows in rows_of_groups(codes)
    ]


def rows_of_groups(codes: IntArray) -> list[IntArray]:
    """The rows that have each code, in the order of the codes."""
    order = np.argsort(codes, kind="stable")
    starts = np.flatnonzero(np.diff(codes[order])) + 1
    check_count(starts.size + 1, "groups of rows")
    return np.split(order, starts)


def note_split(keys: Sequence[Key], n_groups: int, source: SourceFile) -> None:
    message = (
        f"The rows were split into {n_groups:,} groups by column(s) "
        f"{listed([str(key.column.number) for key in keys])}. If that is wrong, give key_columns."
    )
    source.warnings.append(Notice("rows_split", message, "note"))


def _is_named(column: Column, *patterns: re.Pattern[str]) -> bool:
    spelt = " ".join(words(column.name))
    return column.unit is None and any(pattern.fullmatch(spelt) for pattern in patterns)


def _could_be_key(column: Column, fractions: bool) -> bool:
    if column.kind == "text":
        return column.texts.count("") <= (1 - _LEAST_FILLED) * len(column.texts)
    start = column.values[:_ROWS_GLANCED]
    return column.kind == "number" and bool(
        np.mean(start == (start if fractions else np.round(start))) >= _LEAST_FILLED
    )


def as_key(column: Column) -> Key:
    if column.kind == "text":
        codes, texts = _factorised(np.array(column.texts, object))
        folded = [unicodedata.normalize("NFKC", text).casefold() for text in texts]
        merged = _factorised(np.array(folded, object))[0]  # `Biceps` and `biceps` are one.
        return Key(column, tuple(texts[np.unique(merged, return_index=True)[1]]), merged[codes])
    codes, numbers = _factorised(column.values)
    return Key(column, tuple("" if np.isnan(one) else f"{one:.15g}" for one in numbers), codes)


def _factorised(values: np.ndarray) -> tuple[IntArray, np.ndarray]:
    import pandas as pd

    codes, levels = pd.factorize(values, use_na_sentinel=False)
    return codes.astype(np.int64), levels
