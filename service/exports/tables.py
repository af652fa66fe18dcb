"""A result's table as CSV."""

import csv
import io
from itertools import zip_longest
from typing import Any

from service.analyses.reporting import Table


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
