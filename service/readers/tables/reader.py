"""From text to a table."""

import re
from dataclasses import replace
from itertools import compress, takewhile, zip_longest

import numpy as np

from compute.notices import Notice
from service.readers.limits import MOST_COLUMNS, check_count
from service.readers.recording import UnreadableFileError
from service.readers.source import SourceFile
from service.readers.tables.body import TableBody, read_body
from service.readers.tables.dialect import SPACES, is_blank, split_cells
from service.readers.tables.heading import Heading, find_heading
from service.readers.tables.layout import Layout, find_layout
from service.readers.tables.names import split_unit
from service.readers.tables.reshape import reshaped
from service.readers.tables.table import Column, Table
from service.readers.text import Text

_ROWS_COMPARED = 10
_TAIL_BYTES = 1 << 18


def read_table(text: Text, source: SourceFile, header_line: int | None = None) -> Table:
    """Read the table in `text`, which may be a part of the source's.

    `header_line` counts from 1 within `text`; 0 means that there are no names. Left out, the
    names are looked for, below whatever titles, settings and comments come first.
    """
    warnings: list[Notice] = []
    text = reshaped(text, source, warnings)
    if header_line and header_line > len(text.head):
        # Only the head is searched, so begin nearer to the table.
        text, header_line = text.part(header_line - 1), 1
    layout = _layout(text, source, header_line)
    heading = find_heading(text.head, layout, header_line)
    layout = _from_first_gap(_widened(layout, heading), text)
    body = read_body(text, layout, source.budget)
    _realign_first_row(text, layout, body)
    first_line = text.first_line + layout.start
    above = [line for line in text.head[: layout.start] if not is_blank(line)]
    repeats = [
        index
        for index, line in body.remarks.items()
        if line.strip() == text.head[heading.line].strip()
    ]
    if _is_cut_short(text, layout.separator) and body.skipped.size > _ROWS_COMPARED:
        body.skipped[-1] = True
        message = "The file ends in the middle of a row, which was dropped. It may be truncated."
        warnings.append(Notice("last_row_incomplete", message, "note"))
    end = _find_end(body, layout, heading, above)
    warnings += _warnings(body, end, first_line, above)
    kept = ~body.skipped[:end]
    skipped = np.flatnonzero(body.skipped[:end])
    return Table(
        columns=_columns(body, layout, heading, kept),
        preamble=tuple(text.head[: heading.line]),
        header_rows=tuple(tuple(split_cells(line, layout.separator)) for line in above),
        first_line=first_line,
        skipped_lines=first_line + skipped,
        restarts=tuple(
            index - int(np.searchsorted(skipped, index)) for index in repeats if index < end
        ),
        warnings=tuple(warnings),
        n_blank_above=_n_blank_above(layout, text, heading),
    )


def _layout(text: Text, source: SourceFile, header_line: int | None) -> Layout:
    """A file's blocks of bare numbers are laid out alike, and may number thousands."""
    first = "".join(text.head[:1])
    shape = re.sub(r"-?\d+", "0", first)
    if header_line != 0 or not re.fullmatch(r"0[.,]0(?:[\t;]0(?:[.,]0)?)+", shape):
        return find_layout(text, source.options, header_line)
    known: dict[str, Layout] = source.cache.setdefault("layouts", {})
    layout = known.get(shape) or find_layout(text, source.options, header_line)
    if layout.start == 0 and layout.kinds == ["number"] * len(split_cells(first)):
        known[shape] = layout
    return layout


def _widened(layout: Layout, heading: Heading) -> Layout:
    """With room for named columns that the sampled rows left empty."""
    check_count(len(heading.labels), "columns", MOST_COLUMNS)
    more = max(0, len(heading.labels) - len(layout.kinds))
    return replace(
        layout,
        kinds=layout.kinds + ["number"] * more,
        decimal_marks=layout.decimal_marks + layout.decimal_marks[-1:] * more,
        suffixes=layout.suffixes + [None] * more,
    )


def _from_first_gap(layout: Layout, text: Text) -> Layout:
    """Empty cells that open a lone column are samples: without them the rest would come early."""
    start = layout.start
    if len(layout.kinds) > 1:
        return layout
    while start > 0 and text.head[start - 1] == '""':
        start -= 1
    return replace(layout, start=start)


def _n_blank_above(layout: Layout, text: Text, heading: Heading) -> int:
    """An empty line is a row only of a lone column. Wider rows would keep their separators."""
    between = text.head[heading.line + 1 : layout.start] if any(heading.labels) else []
    blank = takewhile(is_blank, reversed(between))
    return sum(len(layout.kinds) == 1 or layout.separator in line for line in blank)


def _realign_first_row(text: Text, layout: Layout, body: TableBody) -> None:
    """Between spaces, only the indent shows that the first cells are the empty ones."""
    first, second, *_ = [*text.head[layout.start : layout.start + 2], "", ""]
    if layout.separator != SPACES or body.texts:
        return
    indent = len(first) - len(first.lstrip())
    n_empty = sum(cell.end() <= indent for cell in re.finditer(r"\S+", second))
    if n_empty and n_empty + len(first.split()) == len(second.split()):
        body.values[:, 0] = np.roll(body.values[:, 0], n_empty)


def _is_cut_short(text: Text, separator: str) -> bool:
    """Whether an unended last row lacks the cells, or the exponent, of the rows above it."""
    if text.data.endswith(b"\n"):
        return False
    tail = text.data[-_TAIL_BYTES:].decode(errors="ignore").split("\n")[-_ROWS_COMPARED - 1 :]
    *above, last = [split_cells(line, separator) for line in tail]
    if not above or not re.match(r"\W*\d", tail[-1]) or not all(above):
        return False
    if all(len(row) > len(last) and any(row[len(last) :]) for row in above):
        return len(set(map(len, above))) == 1
    exponent = re.compile(r"\d[eE][-+]?\d+$")
    return all(exponent.search(row[-1]) for row in above) and not (
        exponent.search(last[-1]) or re.fullmatch(r"0|0[.,]0\d+", last[-1].lstrip("-"))
    )


def _find_end(body: TableBody, layout: Layout, heading: Heading, above: list[str]) -> int:
    """The line after the last row: before another table's header, a footer or a row of totals."""
    known = {line.strip() for line in above}
    n_names = max(2, sum(map(bool, heading.labels)))
    headers = (
        index
        for index, line in body.remarks.items()
        if line.strip() not in known
        and (layout.separator != SPACES or body.skipped[index - 1])
        and sum(map(bool, split_cells(line, layout.separator)))
        >= (2 if body.skipped[index - 1] else n_names)
        and not re.search("[:=]", line)
    )
    end = next(headers, body.skipped.size)
    while end > 0 and (body.skipped[end - 1] or body.non_numeric.get(end - 1) == 0):
        end -= 1
    if end == 0:
        raise UnreadableFileError("The table has a header but no rows of numbers.")
    return end


def _warnings(body: TableBody, end: int, first_line: int, above: list[str]) -> list[Notice]:
    if overlong := [index for index in body.overlong if index < end]:
        raise UnreadableFileError(
            f"Line {first_line + overlong[0]} has more numbers than the table has columns "
            f"({len(body.values)}). Mend the line, or give separator and decimal_mark."
        )
    warnings = []
    if non_numeric := [index for index in body.non_numeric if index < end]:
        message = (
            f"{len(non_numeric):,} row(s) hold text in place of a number, first on line "
            f"{first_line + non_numeric[0]}, column {body.non_numeric[non_numeric[0]] + 1}. "
            "It was read as a gap."
        )
        warnings.append(Notice("cells_not_numbers", message, "caution"))
    known = {line.strip() for line in above}
    if remarks := [
        index for index, line in body.remarks.items() if index < end and line.strip() not in known
    ]:
        message = (
            f"{len(remarks):,} line(s) of text between the rows were skipped, first line "
            f"{first_line + remarks[0]}."
        )
        warnings.append(Notice("text_lines_skipped", message, "note"))
    if not body.skipped[end:].all():
        message = (
            f"The table ends on line {first_line + end - 1}; the numbers below it were not read. "
            "Give header_line to read a later table."
        )
        warnings.append(Notice("table_ends_early", message, "note"))
    return warnings


def _columns(
    body: TableBody, layout: Layout, heading: Heading, kept: np.ndarray
) -> tuple[Column, ...]:
    n_rows = int(kept.sum())
    columns = []
    described = zip_longest(layout.kinds, heading.labels, heading.units[: len(layout.kinds)])
    for index, (kind, label, stated) in enumerate(described):
        values = body.values[index]
        if n_rows < kept.size:
            values[:n_rows] = values[: kept.size][kept]
        name, unit = split_unit(label or "")
        texts = tuple(compress(body.texts.get(index, ()), kept))
        unit = stated or unit or layout.suffixes[index]
        columns.append(Column(index + 1, label or "", name, unit, kind, values[:n_rows], texts))
    while (
        len(columns) > 1
        and not columns[-1].label
        and columns[-1].is_empty
        and not any(columns[-1].texts)
    ):
        columns.pop()
    return tuple(columns)
