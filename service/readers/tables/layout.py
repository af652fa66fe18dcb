"""Where a table's rows begin, what its columns hold and what they are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from api_schemas.reading import ReadOptions
from service.readers.limits import MOST_COLUMNS, check_count
from service.readers.recording import UnknownFormatError, UnreadableFileError
from service.readers.tables import cells
from service.readers.tables.dialect import (
    SPACES,
    find_decimal_marks,
    find_separator,
    is_blank,
    is_comment,
    split_cells,
)
from service.readers.tables.table import Kind
from service.readers.text import Text

_PROBES = 40
_SAMPLE_CHARACTERS = 30_000
_SURE_RUN = 12
_SETTINGS_WITHIN = 100
_SETTING = re.compile(
    r"(?:(?:sampl(?:e|ing)[ _]?)?(?:rate|freq(?:uency)?)|fs|hz|range|gain|offset|scale|resolution"
    r"|sensitivity|calibration|min(?:imum)?|max(?:imum)?|samples)(?: ?[(\[].*[)\]])?:?",
    re.I,
)
_HERTZ = re.compile(r"\d[\d.,]* ?k?hz", re.I)
Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    separator: str
    start: int
    """The index of the first line of data."""
    kinds: list[Kind]
    decimal_marks: list[str]
    suffixes: list[str | None]
    """The unit that is typed beside each number of a column."""
    n_filled: int
    """The number of columns up to the last that holds anything."""
    setting_lines: frozenset[int] = frozenset()
    """The indices of the rows of rates, ranges and the like, under the names."""


def find_layout(text: Text, options: ReadOptions, header_line: int | None) -> Layout:
    lines = {
        index: line
        for index, line in enumerate(text.head)
        if index >= (header_line or 0) and not is_blank(line) and not is_comment(line)
    }
    probes = _probes(text)
    with_digits = [line for line in lines.values() if re.search(r"\d", line)]
    numeric = [line for line in with_digits if _is_mostly_digits(line)]
    likely = numeric if 5 * len(numeric) >= len(with_digits) else with_digits
    body = _thinned(likely[len(likely) // 2 :] + probes)
    separator = find_separator(body, _above_numbers(text.head), options)
    body_rows = _rows_of_values(body, separator) or _rows_of_values(with_digits, separator)
    if not body_rows:
        raise _no_numbers(text)
    kinds = _kinds(body_rows)
    has_row_names = kinds[0] == "text" and 2 * sum(bool(row[0]) for row in body_rows) > len(
        body_rows
    )
    settings = set() if header_line == 0 or has_row_names else _setting_lines(text.head, separator)
    lines = {index: line for index, line in lines.items() if index not in settings}
    start = _find_start(lines, separator, kinds, header_line is not None)
    if start is None and probes:
        raise UnreadableFileError(
            f"No table begins in the first {len(text.head):,} lines. Give header_line."
        )
    if start is None:
        raise _no_numbers(text)
    first = [line for index, line in lines.items() if index >= start]
    sample = _rows_of_values(_thinned(first[:20]) + _thinned(first[20:] + probes), separator)
    layout = _describe(sample or body_rows, separator, start, text, options)
    return replace(layout, setting_lines=frozenset(settings))


def _setting_lines(head: list[str], separator: str) -> set[int]:
    """Rows such as `Rate 1000 1000` or `2000 Hz, 2000 Hz` that follow a row of names."""
    found, n_names = set(), 0
    for index, line in enumerate(head[:_SETTINGS_WITHIN]):
        if is_blank(line):
            continue
        first, *rest = filled = [cell for cell in split_cells(line, separator) if cell] or [""]
        numbered = rest == [str(number + 1) for number in range(len(rest))]
        stated = (cells.is_value(cell) or cells.is_missing(cell) for cell in rest)
        is_keyed = _SETTING.fullmatch(first) and not numbered and all(stated)
        in_hertz = all(map(_HERTZ.fullmatch, filled))
        if n_names and ((is_keyed and abs(len(filled) - n_names) <= 1) or in_hertz):
            found.add(index)
        elif len(found) > _SURE_RUN or (found and _has_value(filled)):
            break
        else:
            n_names = 0 if _has_value(filled) else len(filled)
    return found if len(found) < _SURE_RUN else set()


def _is_mostly_digits(line: str) -> bool:
    return sum(map(str.isdigit, line[:80])) > sum(map(str.isalpha, line[:80]))


def _rows_of_values(lines: list[str], separator: str) -> list[list[str]]:
    """Split at spaces, a sentence with a number in it would pass for a row too."""
    rows = (split_cells(line, separator) for line in lines)
    if separator == SPACES:
        return [row for row in rows if 2 * sum(map(cells.is_value, row)) >= len(row)]
    return [row for row in rows if _has_value(row)]


def _describe(
    rows: list[list[str]], separator: str, start: int, text: Text, options: ReadOptions
) -> Layout:
    check_count(max(map(len, rows)), "columns", MOST_COLUMNS)
    columns = [
        [cells.split_suffix(cell) for cell in column if cell]
        for column in zip_longest(*rows, fillvalue="")
    ]
    numbers = [
        [one for one, _ in column if cells.parse_number(one) is not None] for column in columns
    ]
    suffixes = [Counter(unit for _, unit in column).most_common(1) for column in columns]
    return Layout(
        separator,
        start,
        _kinds(rows),
        find_decimal_marks(numbers, separator, options, text.first_line + start),
        [found[0][0] if found else None for found in suffixes],
        max(number for number, column in enumerate(columns, 1) if column),
    )


def _no_numbers(text: Text) -> UnreadableFileError:
    where = "The file" if text.first_line == 1 else f"From line {text.first_line} on, the file"
    is_header = text.n_lines <= 2 and re.search(rb"[\t;]|,\S", text.data)
    error = UnreadableFileError if is_header or text.first_line > 1 else UnknownFormatError
    return error(f"{where} holds text but no rows of numbers: it has no samples to read.")


def _probes(text: Text) -> list[str]:
    """Lines from all over the part of the file that lies beyond its head."""
    data, start = text.data, text.offset(len(text.head))
    found = {}
    for position in range(start, len(data), max(1, (len(data) - start) // _PROBES)):
        begin = data.find(b"\n", position) + 1
        if begin and 0 < (end := data.find(b"\n", begin)) < begin + _SAMPLE_CHARACTERS:
            found[begin] = data[begin:end].decode()
    return [line for line in found.values() if not is_blank(line) and not is_comment(line)]


def _thinned(lines: list[str]) -> list[str]:
    lines = lines[:: 1 + len(lines) // 200]
    return lines[:: 1 + sum(map(len, lines)) // _SAMPLE_CHARACTERS]


def _above_numbers(head: list[str]) -> list[str]:
    """The lines above the first that holds only digits and punctuation."""
    filled = [line for line in head if not is_blank(line)]
    numeric = (index for index, line in enumerate(filled) if re.fullmatch(r'[-+\d\s.,;"eE]+', line))
    return filled[: next(numeric, 0)]


def _has_value(row: Row) -> bool:
    return any(map(cells.is_value, row))


def _kinds(rows: Sequence[Row]) -> list[Kind]:
    check_count(max(map(len, rows)), "columns", MOST_COLUMNS)
    return [_kind(column) for column in zip_longest(*rows, fillvalue="")]


def _kind(column: Row) -> Kind:
    filled = [cell for cell in column if cell and not cells.is_missing(cell)]
    values = [cell for cell in filled if cells.is_value(cell)]
    if 2 * len(values) < len(filled):
        return "text"
    return "clock" if 2 * sum(":" in cell for cell in values) > len(values) else "number"


def _find_start(
    lines: dict[int, str], separator: str, kinds: list[Kind], known: bool
) -> int | None:
    """The first line of the first long run of data rows, or else of the longest run.

    A preamble can hold numbers too, but not many rows of them.
    """
    runs: list[list[int]] = [[]]
    above: Row = []
    for position, (index, line) in enumerate(lines.items()):
        row = split_cells(line, separator)
        following = (
            split_cells(one, separator)
            for one in islice(lines.values(), position + 1, position + 6)
        )
        if _is_data(row, kinds, above, bool(runs[-1]) or (known and _has_value(row))) and (
            known or runs[-1] or not _numbers_the_columns(row, above, list(following))
        ):
            runs[-1].append(index)
        elif runs[-1] and not _is_interruption(row, above, len(runs[-1]), kinds):
            runs.append([])
        above = row
        if len(runs[-1]) >= _SURE_RUN or (known and runs[-1]):
            break
    longest = max(reversed(runs), key=len)
    # Several short blocks under a repeated header: the first is as much data as the longest.
    width = len(split_cells(lines[longest[0]], separator)) if longest else 0
    alike = (
        run for run in runs if len(run) > 2 and len(split_cells(lines[run[0]], separator)) == width
    )
    return next(iter(next(alike, longest)), None)


def _is_interruption(row: Row, above: Row, run_length: int, kinds: list[Kind]) -> bool:
    """A remark between rows of data, rather than the end of some numbers in the preamble."""
    n_cells = sum(map(bool, row))
    full_above = sum(map(bool, above)) >= sum(kind != "text" for kind in kinds)
    return (
        full_above
        and _has_value(above)
        and (n_cells == 1 < len(kinds) or (len(kinds) == 1 and run_length > 1))
    )


def _is_data(row: Row, kinds: list[Kind], above: Row, continuing: bool) -> bool:
    if any(cell.endswith((":", "=")) for cell in row) and not continuing:
        return False
    judged = [cell for cell, kind in zip(row, kinds, strict=False) if cell and kind != "text"]
    values = [cell for cell in judged if cells.is_value(cell)]
    texts = [cell for cell in judged if not cells.is_value(cell) and not cells.is_missing(cell)]
    if not texts:
        # Dashes alone, above the first row, are a row of units.
        return (
            bool(values)
            or any(cell.strip("-*") for cell in judged)
            or (continuing and bool(judged))
        )
    if continuing:
        return len(values) >= len(texts)
    if sum(map(bool, row)) > len(kinds):
        return False  # Names such as `Channel 1`, split at their spaces.
    # A first row with a damaged cell, or a header with numbers for names?
    if all(re.fullmatch(r"[^\d:=]*\s[-+]?\d+[.,]\d+|[-+]?\d+[.,]\d+\D*", cell) for cell in texts):
        return bool(values) or (bool(above) and len(kinds) == 1)
    if all(re.search(r"\d$", cell) for cell in texts) and any(map(cells.decimal_mark_of, values)):
        return len(values) >= len(texts)
    under_names = sum(map(bool, above)) >= len(judged) and not _has_value(above)
    are_names = all(map(str.isdigit, values)) and len(set(values)) == len(values) > 1
    return under_names and len(values) >= len(texts) and not are_names


def _numbers_the_columns(row: Row, above: Row, following: list[list[str]]) -> bool:
    """Whether a first row is `0,1,2`, as pandas names columns, above numbers of another sort."""
    names = [cell for cell in row if cell]
    if above or not following or (len(names) < 2 and row[0]):
        return False
    firsts = [cells.parse_number(one[0]) or 0 for one in following]
    if row[0] and len(names) == 2 and [0, *firsts] == sorted([0, *firsts]):
        return False  # A time of 0 and a sample of 1.
    counting = any(names == [str(first + step) for step in range(len(names))] for first in (0, 1))
    return counting and (not row[0] or not any(cell.isdigit() for one in following for cell in one))
