"""Making findings (headline figures) and tables from the fields of a result."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from api_schemas.common import Finding, Output

Table = Mapping[str, Sequence[Any]]
"""Columns by name. A cell is a number, text, a boolean, None, or a list of these."""


def finding(
    holder: Output, field: str, label: str, unit: str | None = None, *, prefix: str = ""
) -> Finding:
    """A field of `holder`, with its interval if it has one, under the name `prefix` + `field`.

    The ends of an interval are the fields that have ``_low`` and ``_high`` before their unit:
    ``k_low`` goes with ``k``, and ``slope_low_hz_per_s`` with ``slope_hz_per_s``.
    """
    value = getattr(holder, field)
    if isinstance(value, str):
        return Finding(name=prefix + field, label=label, text=value)
    ends = {
        end: getattr(holder, name)
        for name in type(holder).model_fields
        for end in ("low", "high")
        if name != field and name.replace(f"_{end}", "", 1) == field
    }
    return Finding(name=prefix + field, label=label, value=value, unit=unit, **ends)


def from_records(model: type[BaseModel], records: Sequence[BaseModel], *omit: str) -> Table:
    """A row for each record and a column for each field, but those in `omit`."""
    names = [name for name in model.model_fields if name not in omit]
    return {name: [getattr(record, name) for record in records] for name in names}


def from_columns(holder: BaseModel, *names: str) -> Table:
    """The named list fields of `holder`, side by side. A field that is null is left out."""
    return {name: column for name in names if (column := getattr(holder, name)) is not None}


def from_rows(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Table:
    """Rows whose cells are in the order of `names`."""
    return {name: [row[column] for row in rows] for column, name in enumerate(names)}


def discharges_table(units: Sequence[Any]) -> Table:
    """A row for each of the units' `times_s`, in a layout that can be uploaded again."""
    return from_rows(("unit", "time_s"), [(one.id, at) for one in units for at in one.times_s])
