"""A sheet of an xlsx workbook as tab-separated text, so that every text reader takes it."""

import datetime
import io
import zipfile
from pathlib import Path
from typing import Any

from compute.notices import Notice
from service.readers.limits import MOST_COLUMNS, Budget, check_count
from service.readers.recording import UnreadableFileError
from service.readers.text import Text

_MOST_ROWS = 1 << 20
_ROWS_SEARCHED = 500


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(4) != b"PK\x03\x04":
            return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def sheet_as_text(path: Path, wanted: str | None, budget: Budget, warnings: list[Notice]) -> Text:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        budget.spend(sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Writers often state them wrongly.
        return _as_text(_choose(book.worksheets, wanted, warnings), budget)


def _choose(sheets: list[Any], wanted: str | None, warnings: list[Notice]) -> Any:
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        found += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
        if not found:
            raise UnreadableFileError(
                f"The workbook has no such sheet. Give sheet as a name, or from 1 to {len(sheets)}."
            )
        return found[0]
    counts = [_rows_with_numbers(sheet) for sheet in sheets]
    # A cover sheet has a few numbers too.
    filled = [index for index, count in enumerate(counts) if count >= max(counts) / 4]
    if sum(count > 0 for count in counts) > 1:
        message = f"Sheet {filled[0] + 1} of {len(sheets)} was read. Give sheet to read another."
        warnings.append(Notice("sheet_assumed", message, "note"))
    return sheets[filled[0]]


def _rows_with_numbers(sheet: Any) -> int:
    rows = sheet.iter_rows(max_row=_ROWS_SEARCHED, values_only=True)
    return sum(any(_as_cell(value).lstrip("-")[:1].isdigit() for value in row) for row in rows)


def _as_text(sheet: Any, budget: Budget) -> Text:
    text = io.BytesIO()
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        check_count(number, "rows", _MOST_ROWS)
        line = ("\t".join(map(_as_cell, row)).rstrip("\t") + "\n").encode(errors="replace")
        check_count(line.count(b"\t"), "columns", 4 * MOST_COLUMNS)
        budget.spend(max(len(line), len(row)))
        text.write(line)
    return Text(text.getvalue() or b"\n")


def _as_cell(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        value = (datetime.datetime.min + abs(value)).time()
    if isinstance(value, bool):
        value = int(value)
    return "" if value is None else " ".join(str(value).splitlines())
