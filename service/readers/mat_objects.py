"""MATLAB's tables, timetables, strings and times, through mat-io, as the values of `mat.py`.

A table becomes a struct of its numeric columns, and a time becomes seconds from the first.
"""

import re
from typing import Any

import numpy as np

from compute.notices import Notice
from service.readers.failures import reporting_failures
from service.readers.hdf5 import check_contained, is_hdf5
from service.readers.limits import Budget, check_count
from service.readers.recording import FileTooLargeError, ReaderFaultError, UnreadableFileError
from service.readers.signals.vocabulary import is_time_name, rate_owner
from service.readers.source import SourceFile
from service.readers.tables import seconds_per, split_unit

_TIME = "time (s)"
_NAMES_A_CHANNEL = re.compile(r"chan|muscle|sensor|signal|lead|electrode|variable", re.I)
"""The values of any other key column could name a patient, and are replaced by numbers."""


def with_objects(variables: dict[str, Any], source: SourceFile) -> dict[str, Any]:
    """The variables, with the objects that can be read in their places.

    An object that cannot be read does not block the plain arrays beside it.
    """
    from matio import load_from_mat

    if is_hdf5(source):
        check_contained(source)
    try:
        with reporting_failures("a MAT file"):
            loaded = load_from_mat(source.path, add_table_attrs=True, spmatrix=False)
    except (FileTooLargeError, ReaderFaultError):
        raise
    except UnreadableFileError:
        _note_unread(source)
        return variables
    return {
        name: _merged(variables.get(name), value, source)
        for name, value in loaded.items()
        if not name.startswith("__")
    }


def _note_unread(source: SourceFile) -> None:
    message = "MATLAB objects that could not be read were left out. Save their data as arrays."
    source.warnings.append(Notice("parts_skipped", message, "note"))


def _merged(plain: Any, loaded: Any, source: SourceFile) -> Any:
    """Fill in each None of `plain` from the same place in what mat-io loaded."""
    if plain is None:
        return _from_object(loaded, source)
    if not isinstance(loaded, np.ndarray):
        return plain
    items = loaded.ravel("F")
    if isinstance(plain, list) and len(plain) == items.size and loaded.dtype.hasobject:
        others = items.reshape(-1, 1) if loaded.dtype.names else items
        return [_merged(one, other, source) for one, other in zip(plain, others, strict=True)]
    if isinstance(plain, dict) and items.size == 1 and set(plain) <= set(loaded.dtype.names or ()):
        return {name: _merged(value, items[0][name], source) for name, value in plain.items()}
    return plain


def _from_object(value: Any, source: SourceFile) -> Any:
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return _from_table(value, source.budget)
    kind = value.dtype.kind if isinstance(value, np.ndarray) else ""
    if kind == "T":
        strings = [str(one) for one in value.ravel("F")]
        return strings[0] if len(strings) == 1 else strings
    if kind in ("m", "M") and value.size:
        return _seconds(value.ravel("F")).reshape(-1, 1)
    _note_unread(source)
    return None


def _seconds(times: np.ndarray) -> np.ndarray:
    """A date is counted from the earliest, so that none is kept."""
    elapsed = times - np.nanmin(times) if times.dtype.kind == "M" else times
    return np.asarray(elapsed.astype("m8[ns]") / np.timedelta64(1, "s"))


def _from_table(table: Any, budget: Budget) -> dict[str, Any]:
    """A long table, whose times repeat for each value of its key columns, gives a struct each."""
    check_count(len(table.columns))
    budget.spend_samples(table.size)
    if table.empty:
        return {}
    columns = _numeric_columns(table)
    times = next((one for name, one in columns.items() if _is_time(name)), None)
    keys = [
        name
        for name in table
        if table[name].dtype in ("str", "string", "category") or _is_numbered_key(name, table[name])
    ]
    if not keys or times is None or np.unique(times["values"]).size > len(table) / 2:
        return _struct(columns, slice(None))
    groups = table.groupby(keys, sort=False, observed=True, dropna=False).indices
    check_count(len(groups))
    named = [at for at, key in enumerate(keys) if _NAMES_A_CHANNEL.search(key)]
    columns = {name: column for name, column in columns.items() if name not in keys}
    structs = {}
    for number, (key, rows) in enumerate(groups.items(), 1):
        name = " ".join(str(key[at] if len(keys) > 1 else key) for at in named) or str(number)
        structs[f"{name} {number}" if name in structs else name] = _struct(columns, rows)
    return structs


def _is_time(name: str) -> bool:
    return is_time_name(split_unit(name)[0])


def _is_numbered_key(name: str, column: Any) -> bool:
    is_key = re.fullmatch(r"(?:channel|chan|ch|sensor|trial|sweep|subject)_?(?:id|no)?", name, re.I)
    return bool(is_key) and column.dtype.kind in "iuf"


def _numeric_columns(table: Any) -> dict[str, dict[str, Any]]:
    """Each with its unit. A matrix in one variable is split into columns, which lose theirs."""
    units = table.attrs.get("VariableUnits") or table.attrs.get("varUnits") or []
    if len(units) != len(table.columns):
        units = [""] * len(table.columns)
    columns = {}
    if table.index.dtype.kind in "mM":
        columns[_TIME] = {"values": _seconds(table.index.to_numpy())}
    for name, unit in zip(table, units, strict=True):
        values = table[name].to_numpy()
        if values.dtype.kind in "mM":
            columns.setdefault(_TIME, {"values": _seconds(values)})
        elif values.dtype.kind in "biuf" and _is_time(name) and seconds_per(unit):
            columns[f"time ({unit})"] = {"values": values}
        elif values.dtype.kind in "biuf":
            columns[name] = {"values": values} | ({"unit": unit} if unit else {})
    return columns


def _struct(columns: dict[str, dict[str, Any]], rows: slice | np.ndarray) -> dict[str, Any]:
    struct: dict[str, Any] = {}
    for name, column in columns.items():
        values = column["values"][rows].reshape(-1, 1)
        if rate_owner(name) is not None and (values == values[0]).all():
            struct[name] = values[:1]
        else:
            struct[name] = column | {"values": values} if "unit" in column else values
    return struct
