"""The forms in which a study's table can be had."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import orjson

from api_schemas.studies import StudyRow
from service.analyses.reporting import Table
from service.analyses.studies.rows import as_records, as_table
from service.exports.tables import to_csv

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NARROWEST, _WIDEST = 10, 44


@dataclass(frozen=True)
class StudyView:
    path: str
    """Under ``/v1/studies/{id}/``."""
    summary: str
    media_type: str
    make: Callable[[Sequence[StudyRow]], bytes]

    @property
    def link(self) -> str:
        return self.path.replace(".", "_")


def to_xlsx(table: Table) -> bytes:
    """One sheet, with its headings fixed in view. Text is stored as text, so none is a formula."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("study")
    sheet.freeze_panes = "A2"
    for number, name in enumerate(table, 1):
        width = min(max(len(name) + 2, _NARROWEST), _WIDEST)
        sheet.column_dimensions[get_column_letter(number)].width = width

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        text.data_type = "s"
        return text if value else None

    for row in (table, *zip(*table.values(), strict=True)):
        sheet.append([cell(value) for value in row])
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


TABLE_FILES: dict[str, Callable[[Table], bytes]] = {
    ".csv": lambda table: to_csv(table).encode(errors="replace"),
    ".xlsx": to_xlsx,
}
"""How a table is saved, by the ending of its file's name."""


def _csv(rows: Sequence[StudyRow]) -> bytes:
    return to_csv(as_table(rows)).encode()


def _xlsx(rows: Sequence[StudyRow]) -> bytes:
    return to_xlsx(as_table(rows))


def _json(rows: Sequence[StudyRow]) -> bytes:
    return orjson.dumps({"items": as_records(rows)})


ROWS = StudyView("rows", "The table as records, with whole warnings", "application/json", _json)
STUDY_VIEWS = (
    StudyView("table.csv", "A row for each recording and channel", "text/csv", _csv),
    StudyView("table.xlsx", "The table as an Excel workbook", XLSX, _xlsx),
    ROWS,
)
