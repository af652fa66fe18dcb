"""BIDS `events.tsv`: a row for each event, with its `onset` in seconds and `n/a` for no value."""

import re
from dataclasses import replace

from service.readers.discharges import recognition
from service.readers.recording import UnreadableFileError
from service.readers.tables import Column, Table

_UNIT_LABEL = re.compile(r"(?:mu|(?:motor[ _-]?)?unit)[ _-]?\d+", re.I)


def is_events(table: Table) -> bool:
    labels = {column.label.casefold() for column in table.columns}
    return "onset" in labels and bool(labels & {"duration", "unit_id"})


def as_discharge_table(table: Table) -> Table:
    """With a column of units, even if they stand among the events' types, as `MU_3` would.

    In BIDS, `group` is the grid of electrodes and not a group of subjects.
    """
    columns = [
        replace(one, name="grid") if one.label.casefold() == "group" else one
        for one in table.columns
    ]
    if not any(map(recognition.names_the_unit, columns)):
        typed = next((one for one in columns if any(map(_UNIT_LABEL.fullmatch, one.texts))), None)
        columns = [_units_among(one) if one is typed else one for one in columns]
    return replace(table, columns=tuple(columns))


def no_units() -> UnreadableFileError:
    return UnreadableFileError(
        "The table lists BIDS events, but no column such as unit_id gives them a motor unit. "
        "Upload the decomposition's events.tsv, or give columns as the unit and the onset."
    )


def _units_among(column: Column) -> Column:
    texts = tuple(text if _UNIT_LABEL.fullmatch(text) else "" for text in column.texts)
    return replace(column, name="unit", texts=texts)
