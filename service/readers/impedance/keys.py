"""Spectra in a long table: which columns say whose each row is."""

from collections.abc import Sequence

import numpy as np

from compute.arrays import FloatArray
from service.readers.impedance.columns import SpectrumColumns, named_columns
from service.readers.source import SourceFile
from service.readers.tables import Table
from service.readers.tables.keys import (
    Key,
    candidate_keys,
    filled_down,
    given_keys,
    group_codes,
    is_label,
    needed_keys,
    note_split,
)

_SAME_FREQUENCY = 1e-3
"""Sweeps of one protocol agree in their frequencies to this share, or better."""
_LEAST_SPAN = 0.5
"""The share of the table's decades that a sweep covers. A current range or a time covers fewer."""


def spectrum_keys(table: Table, found: Sequence[SpectrumColumns], source: SourceFile) -> list[Key]:
    """The option `key_columns`, or else the columns that part the rows into spectra.

    A column is a key if its heading says so, or if frequencies repeat until the rows are split
    by it. So a setting such as a potential or a concentration may be one.
    """
    keys = given_keys(table, source, fill=True)
    if keys is None and found:
        keys = _found_keys(table, found)
        if keys:
            note_split(keys, int(group_codes(keys, table.n_rows).max()) + 1, source)
    return keys or []


def n_repeats(frequency_hz: FloatArray, keys: Sequence[Key] = ()) -> int:
    """The number of rows whose frequency another row of their group has too."""
    codes = group_codes(keys, frequency_hz.size)
    level = np.log(np.where(frequency_hz > 0, frequency_hz, np.nan))
    order = np.lexsort((level, codes))
    same = (np.diff(level[order]) < _SAME_FREQUENCY) & (np.diff(codes[order]) == 0)
    return int(np.count_nonzero(same))


def _found_keys(table: Table, found: Sequence[SpectrumColumns]) -> list[Key]:
    parts = [part for one in found for part in (one.frequency, one.first, one.second)]
    measured = {part.column.number for part in (*parts, *named_columns(table))}
    others = [one for one in table.columns if one.number not in measured]
    others = [filled_down(one) if is_label(one) else one for one in others]
    frequency_hz = found[0].frequency.column.values
    candidates = [
        key
        for key in candidate_keys(table, others, fractions=True)
        if key.names_origin or _holds_sweeps(key, frequency_hz)
    ]
    named = [key for key in candidates if key.names_origin or key.names_repeat]
    unnamed = sorted((key for key in candidates if key not in named), key=lambda k: not k.is_label)
    needed = needed_keys(unnamed, lambda more: n_repeats(frequency_hz, [*named, *more]))
    return sorted(named + needed, key=lambda key: key.column.number)


def _holds_sweeps(key: Key, frequency_hz: FloatArray) -> bool:
    usable = frequency_hz > 0
    level, codes = np.log(frequency_hz[usable]), key.codes[usable]
    if not level.size:
        return False
    lowest, highest = np.full(len(key.levels), np.inf), np.full(len(key.levels), -np.inf)
    np.minimum.at(lowest, codes, level)
    np.maximum.at(highest, codes, level)
    spans = (highest - lowest)[np.unique(codes)]
    return bool(np.median(spans) > _LEAST_SPAN * np.ptp(level))
