"""A manifest: a CSV or workbook that gives each file labels, and perhaps a channel and times."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from api_schemas.reading import ReadOptions
from compute.errors import InputError
from service.readers.failures import reporting_failures
from service.readers.limits import Budget
from service.readers.recording import UnreadableFileError
from service.readers.source import SourceFile
from service.readers.workbook import is_workbook

_FILE_HEADINGS = ("file", "filename", "file_name")
_OWN_HEADINGS = (*_FILE_HEADINGS, "channel", "start_s", "end_s")
_SEPARATORS = ",;\t|"
_MOST_BYTES = 64 * 2**20
_MOST_LABELS = 32
_LONGEST_TEXT = 200
_LINES_BEFORE_HEADINGS = 50
_LATEST_S = 1e9


@dataclass(frozen=True)
class ManifestLine:
    """One line. Several may name the same file, each for a channel or a stretch of it."""

    number: int
    file: str
    labels: dict[str, str]
    channel: str | None
    start_s: float | None
    end_s: float | None


def read_manifest(path: Path) -> list[ManifestLine]:
    """Raises `InputError`, which gives a line by its number, since a file's name may be private."""
    (_, written), *rows = _rows(path)
    headings = [_heading(cell) for cell in written]
    named = [name for name in headings if name]
    if repeated := next((name for name in named if named.count(name) > 1), None):
        raise _fault(f"has two columns named {repeated}")
    if sum(name not in _OWN_HEADINGS for name in named) > _MOST_LABELS:
        raise _fault(f"has more than {_MOST_LABELS} columns of labels")
    lines = [_line(number, headings, cells) for number, cells in rows]
    if not lines:
        raise _fault("lists no file")
    return lines


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """The numbered rows that hold anything, from the headings on."""
    source = SourceFile("", path, ReadOptions(sheet="1"), Budget(_MOST_BYTES), path.parent)
    try:
        with reporting_failures("a manifest"):
            text, is_sheet = source.text.string(), is_workbook(path)
    except UnreadableFileError as error:
        raise InputError(f"The manifest cannot be read. {error}", "manifest") from None
    found = [_split(text, "\t", csv.QUOTE_NONE)] if is_sheet else []
    found = found or [_split(text, separator, csv.QUOTE_MINIMAL) for separator in _SEPARATORS]
    if rows := max(found, key=lambda rows: len(rows[0][1]) if rows else 0):
        return rows
    raise _fault("needs a column named file. It may be a CSV or an xlsx workbook")


def _split(text: str, separator: str, quoting: int) -> list[tuple[int, list[str]]]:
    reader = csv.reader(
        io.StringIO(text),
        delimiter=separator,
        quoting=quoting,  # type: ignore[arg-type]
        skipinitialspace=True,
    )
    try:
        rows = [(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader]
    except csv.Error:
        return []
    rows = [(number, cells) for number, cells in rows if any(cells)]
    for index, (_, cells) in enumerate(rows[:_LINES_BEFORE_HEADINGS]):
        if any(_heading(cell) in _FILE_HEADINGS for cell in cells):
            return rows[index:]
    return []


def _heading(cell: str) -> str:
    """As a label's name: "Age (years)" becomes Age_years. The fixed names may be in any case."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c))
    name = "_".join(re.findall(r"[A-Za-z0-9_.-]+", plain))[:63]
    return name.lower() if name.lower() in (*_OWN_HEADINGS, "subject") else name


def _line(number: int, headings: Sequence[str], cells: Sequence[str]) -> ManifestLine:
    row = {}
    for column, cell in enumerate(cells):
        name = headings[column] if column < len(headings) else ""
        if name and cell:
            row[name] = cell
        elif cell and column:  # pandas and R put row numbers first, under no heading.
            raise _fault(
                f"has a value on line {number} in column {column + 1}, which has no heading in "
                "the letters A to Z. If a value holds the separator, put it in quotes"
            )
    files = [row.pop(name) for name in _FILE_HEADINGS if name in row]
    if not files:
        raise _fault(f"names no file on line {number}")
    for name, cell in row.items():
        if len(cell) > _LONGEST_TEXT or re.search(r"[\x00-\x1f\x7f]", cell):
            raise _fault(f"has, as {name} on line {number}, no text of up to 200 characters")
    start_s, end_s = (_seconds(row.pop(name, "NA"), name, number) for name in ("start_s", "end_s"))
    if end_s is not None and end_s <= (start_s or 0):
        raise _fault(f"has an end_s on line {number} that is not after its start_s")
    channel = row.pop("channel", "NA")
    return ManifestLine(number, files[0], row, None if channel == "NA" else channel, start_s, end_s)


def _seconds(cell: str, name: str, number: int) -> float | None:
    if cell.upper() in ("NA", "NAN"):  # An empty cell, as R and MATLAB write it.
        return None
    try:
        if 0 <= (seconds := float(cell.replace(",", "."))) <= _LATEST_S:
            return seconds
    except ValueError:
        pass
    raise _fault(f"has {cell!r} as {name} on line {number}. Give seconds from the first sample")


def _fault(what: str) -> InputError:
    return InputError(f"The manifest {what}.", "manifest")
