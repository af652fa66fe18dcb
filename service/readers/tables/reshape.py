"""Tables that must be rewritten before their lines are rows and their cells are columns."""

import re
from itertools import pairwise, zip_longest

from compute.notices import Notice
from service.readers.source import SourceFile
from service.readers.tables.cells import is_value, parse_number
from service.readers.tables.dialect import find_separator, is_blank, is_comment, split_cells
from service.readers.text import Text

_MOST_TRANSPOSED_ROWS = 64
_SHORTEST_TRANSPOSED_ROW = 300
_BYTES_PER_CHARACTER = 16


def reshaped(text: Text, source: SourceFile, warnings: list[Notice]) -> Text:
    text = _joined_names(_without_colons(_unwrapped(text)))
    rows = _transposed_rows(text, source)
    if not rows:
        return text
    message = f"The table has {len(rows)} long row(s), so each row was read as a column."
    warnings.append(Notice("table_transposed", message, "note"))
    return Text("\n".join(map("\t".join, zip_longest(*rows, fillvalue=""))).encode())


def _transposed_rows(text: Text, source: SourceFile) -> list[list[str]]:
    """The rows, if they are few and long and have no header: MATLAB writes a row vector so."""
    if len(text.head) > _MOST_TRANSPOSED_ROWS or text.n_lines > _MOST_TRANSPOSED_ROWS:
        return []
    if max(map(len, text.head), default=0) < 2 * _SHORTEST_TRANSPOSED_ROW:
        return []
    source.budget.check(_BYTES_PER_CHARACTER * len(text.data))
    lines = [line for line in text.lines() if not is_comment(line)]
    separator = find_separator(lines, [], source.options)
    rows = [row for line in lines if len(row := split_cells(line, separator)) > 2]
    is_long = max(map(len, rows), default=0) >= max(_SHORTEST_TRANSPOSED_ROW, 20 * len(rows))
    return rows if (is_long or _are_trains(rows)) and is_value(rows[0][1]) else []


def _are_trains(rows: list[list[str]]) -> bool:
    """Rows of unequal length that all rise: each holds one motor unit's discharges."""
    numbers = [[parse_number(cell) or 0 for cell in row[1:] if is_value(cell)] for row in rows]
    rising = all(row and all(a < b for a, b in pairwise(row)) for row in numbers)
    return rising and len(set(map(len, numbers))) > 1


def _unwrapped(text: Text) -> Text:
    """A spreadsheet that does not know the separator keeps each line in one quoted cell."""
    wrapped = re.compile(r'"(?:[^"]|"")*"[,;\t]*')
    lines = [line for line in text.head[-20:] if not is_blank(line)]
    if not lines or not all(len(line) < 10_000 and wrapped.fullmatch(line) for line in lines):
        return text
    if not any(re.search(r"[;\t]|,.*[,.]|\..*,\S*\.", line.rstrip(",;\t")) for line in lines):
        return text
    bare = re.sub(rb'(?m)^"(.*)"[,;\t]*$', rb"\1", text.data).replace(b'""', b'"')
    return Text(bare, text.first_line)


def _without_colons(text: Text) -> Text:
    """Autolab NOVA can separate columns by colons, which otherwise belong to clock times."""
    row = re.compile(r"(?:[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?(?::|$)){3,}")
    lines = [line for line in text.head[-20:][1:] if not is_blank(line)]
    if not lines or not all(len(line) < 1000 and row.fullmatch(line) for line in lines):
        return text
    if all(re.match(r"\d{1,3}:\d\d:\d\d\b", line) for line in lines):
        return text
    return Text(text.data.replace(b":", b"\t"), text.first_line)


def _joined_names(text: Text) -> Text:
    """A name with its unit on a second line of the same quoted cell."""
    start = text.data[:4096]
    broken = re.compile(rb'((?:^|[,;\t])"[^"\n,;\t]{1,80})\n([^"\n,;\t]{1,80}")', re.M)
    joined, count = broken.subn(rb"\1 \2", start)
    return Text(joined + text.data[4096:], text.first_line + count) if count else text
