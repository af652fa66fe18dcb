"""Tables that must be rewritten before their lines are rows and their cells are columns."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

from compute.notices import Notice
from service.readers.source import SourceFile
from service.readers.tables.cells import is_value, parse_number
from service.readers.tables.dialect import find_separator, is_blank, is_comment, split_cells
from service.readers.text import Text

_MOST_TRANSPOSED_ROWS = 64
_SHORTEST_TRANSPOSED_ROW = 300
_BYTES_PER_CHARACTER = 16
_LABELLED = re.compile(r"(?<![^\t,; \">])([^\W\d][\w ()/.\[\]-]{0,40}?) ?[:=] ?(?=[-+.]?\d)")
_MOST_LABELS = 32


def reshaped(text: Text, source: SourceFile, warnings: list[Notice]) -> Text:
    text = _joined_names(_without_colons(_unwrapped(text)))
    text = _without_segment_headers(_without_labels(_without_arrows(text)))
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
    if all(re.search(r"(?:^|,)\d{1,3}:\d\d:\d\d\b", line) for line in lines):
        return text
    return Text(text.data.replace(b":", b"\t"), text.first_line)


def _without_arrows(text: Text) -> Text:
    """Arduino's serial monitor puts `14:30:58.123 -> ` before each line."""
    lines = [line for line in text.head[-20:] if not is_blank(line)]
    stamped = [line for line in lines if re.match(r"\d\d:\d\d:\d\d[.,]\d+ -> ", line)]
    if 2 * len(stamped) <= len(lines):
        return text
    separator = next((mark for mark in "\t;," if mark in stamped[0].partition(">")[2]), "\t")
    if re.search(r"\d \S", stamped[0].partition(">")[2]):
        separator = " "
    return Text(text.data.replace(b" -> ", separator.encode()), text.first_line)


def _without_labels(text: Text) -> Text:
    """Lines such as `EMG:530,Env:6`, for Arduino's plotter, name their columns on every row."""
    lines = [line for line in text.head[-20:] if not is_blank(line) and len(line) < 2000]
    found = Counter(tuple(match[1] for match in _LABELLED.finditer(line)) for line in lines)
    names, count = found.most_common(1)[0] if found else ((), 0)
    if not names or count < max(3, 0.8 * len(lines)):
        return text
    spelt = [
        re.escape(name.encode()) + rb" ?[:=] ?([-+]?\w+(?:[.,]\d+)?(?:[eE][-+]\d+)?)"
        for name in names
    ]
    stamp = rb'(?:([\d:.,]+)[\t,; "]+)?'
    row = re.compile(rb'[\t,; "]*' + stamp + rb'[\t,; "]+'.join(spelt) + rb'[\t,; "]*', re.I)
    matches = [row.fullmatch(line.encode()) for line in lines if len(line) < 40 * (len(names) + 1)]
    if len(names) > _MOST_LABELS or sum(map(bool, matches)) < count:
        return text
    rows, begun = [], False
    for line in text.data.split(b"\n"):
        if len(line) < 40 * (len(names) + 1) and (match := row.fullmatch(line)):
            rows += ["\t".join(["", *names]).encode()] * (not begun)
            rows.append(b"\t".join(match.groups(b"")))
            begun = True
        else:  # A line cut short would put its numbers in the wrong columns.
            rows.append(b"# " + line if line.strip() else line)
    return Text(b"\n".join(rows), text.first_line - 1)


def _without_segment_headers(text: Text) -> Text:
    """LabVIEW repeats its settings, numbers and all, above each segment."""
    names_at = text.find("X_Value", stop=200) if text.opens_with("LabVIEW Measurement") else None
    if names_at is None:
        return text
    start = text.offset(names_at + 1)
    body = re.sub(rb'(?m)^(?="?(?!X_Value|NaN|Inf)[A-Za-z*])', b"# ", text.data[start:])
    return Text(text.data[:start] + body, text.first_line)


def _joined_names(text: Text) -> Text:
    """A name with its unit on a second line of the same quoted cell."""
    start = text.data[:4096]
    broken = re.compile(rb'((?:^|[,;\t])"[^"\n,;\t]{1,80})\n([^"\n,;\t]{1,80}")', re.M)
    joined, count = broken.subn(rb"\1 \2", start)
    return Text(joined + text.data[4096:], text.first_line + count) if count else text
