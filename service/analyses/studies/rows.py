"""A study's rows as one tidy table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from api_schemas.studies import StudyRow
from compute.notices import worst
from service.analyses.reporting import Table

_LAST_COLUMNS = ("error", "job_id", "recording_id", "status", "file_number", "recording_name")
_OWN_COLUMNS = {"channel", "warnings", "worst_severity", *_LAST_COLUMNS}


def as_records(rows: Sequence[StudyRow]) -> list[dict[str, Any]]:
    """Records that all have the same fields: labels, channel, findings, warnings, error and ids.

    A label with the name of another column gets ``label_`` before it.
    """
    figures = _figure_columns(rows)
    taken = _OWN_COLUMNS | figures.keys()
    names = dict.fromkeys(name for row in rows for name in row.labels)
    labels = {}
    for name in names:
        column = name
        while column in taken or (column != name and column in names):
            column = f"label_{column}"
        labels[column] = name
    records = []
    for row in rows:
        found = {finding.name: finding for finding in row.findings}
        record: dict[str, Any] = {column: row.labels.get(name) for column, name in labels.items()}
        record["channel"] = row.channel
        for column, (name, part) in figures.items():
            finding = found.get(name)
            word = finding.text if finding and part == "value" else None
            record[column] = getattr(finding, part, None) if word is None else word
        record["warnings"] = [warning.model_dump() for warning in row.warnings]
        record["worst_severity"] = worst(warning.severity for warning in row.warnings)
        records.append(record | {name: getattr(row, name) for name in _LAST_COLUMNS})
    return records


def as_table(rows: Sequence[StudyRow]) -> Table:
    """The same as columns, with each row's warnings as their codes, separated by spaces."""
    return records_as_table(as_records(rows))


def records_as_table(records: Sequence[Mapping[str, Any]]) -> Table:
    """The columns of what `as_records` gave."""
    table = {name: [one[name] for one in records] for name in (records[0] if records else ())}
    if records:
        table["warnings"] = [" ".join(one["code"] for one in row) for row in table["warnings"]]
    return table


def _figure_columns(rows: Sequence[StudyRow]) -> dict[str, tuple[str, str]]:
    """Each column's finding, and the part of it. A unit gets a column if the rows differ in it."""
    units: dict[str, set[str | None]] = defaultdict(set)
    with_interval = set()
    for finding in (finding for row in rows for finding in row.findings):
        units[finding.name].update([] if finding.value is None else [finding.unit])
        if finding.low is not None or finding.high is not None:
            with_interval.add(finding.name)
    columns = {}
    for name, found in units.items():
        columns[name] = name, "value"
        parts = ["low", "high"] * (name in with_interval) + ["unit"] * (len(found) > 1)
        columns |= {f"{name}_{part}": (name, part) for part in parts}
    return columns
