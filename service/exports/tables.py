"""The tables of a result, and their CSV form."""

import csv
import io
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from pydantic import BaseModel

Table = Mapping[str, Sequence[Any]]
"""Columns by name. A cell is a number, text, a boolean, None, or a list of these."""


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


def to_csv(table: Table) -> str:
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(map(_cell, table))
    writer.writerows(map(_cell, row) for row in zip_longest(*table.values()))
    return output.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return " ".join(str(_cell(item)) for item in value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # A spreadsheet would run it as a formula.
    return value
