"""The names and units in the lines above a table's first row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from service.readers.tables.cells import is_value
from service.readers.tables.dialect import SPACES, is_blank, split_cells
from service.readers.tables.layout import Layout
from service.readers.tables.names import is_unit, unbracketed

_LINES_SEARCHED = 4
_PERSONAL = re.compile(
    r"(?:patient|subject|participant|proband|operator|first|last|sur)?[ _]?(?:name|id)?|dob|born"
    r"|(?:date of )?birth(?:[ _]?date)?|mrn",
    re.I,
)
_PROPER_NAME = re.compile(r"(?!Time|Freq)[A-Z][a-z]+(?: [A-Z][a-z]+)+")
_NO_UNIT = ("", "-", "--", "n/a", "none", "unit", "units")


@dataclass(frozen=True)
class Heading:
    line: int
    """The index of the line of names, or of the first row if there is none."""
    labels: list[str] = field(default_factory=list)
    units: list[str | None] = field(default_factory=list)


def find_heading(lines: Sequence[str], layout: Layout, header_line: int | None) -> Heading:
    """The nearest line that has a name for most columns, and the units below it."""
    if header_line == 0:
        return Heading(layout.start)
    above = (index for index in range(layout.start) if index not in layout.setting_lines)
    filled = [index for index in above if not is_blank(lines[index])]
    rows = {index: _header_cells(lines[index], layout) for index in filled[-_LINES_SEARCHED:]}
    if header_line is not None:
        named = [header_line - 1]
        rows[header_line - 1] = _header_cells(lines[header_line - 1], layout)
    else:
        named = [index for index, row in rows.items() if _are_names(row, layout)]
        named = [index for index in named if not _are_units(rows[index])] or named[:1]
    if not named:
        return Heading(layout.start)
    below = [row for index, row in rows.items() if index > named[-1] and _are_units(row)]
    units = [unbracketed(cell) for cell in below[0]] if below else []
    labels = rows[named[-1]]
    # R quotes its row names, and writes no name above them.
    if len(labels) == layout.n_filled - 1 and re.match(r'"[^"]*"[^"]+$', lines[layout.start]):
        labels = ["", *labels]
    stated = [None if unit.casefold() in _NO_UNIT else unit for unit in units]
    return Heading(named[-1], labels, stated)


def _header_cells(line: str, layout: Layout) -> list[str]:
    """Split like the data, or else in whichever way gives a cell for each column."""
    line = re.sub(r'^("?) *(?:[#%]+|//) *(?=[^\s,;"])', r"\1", line)
    like_data = split_cells(line, layout.separator)
    if layout.separator != SPACES and (sum(map(bool, like_data)) > 1 or layout.n_filled == 1):
        return like_data
    bare = line.strip(' \t",;')
    others = [like_data, split_cells(bare), re.split(r"\s{2,}|\t", bare)]
    if not _PROPER_NAME.fullmatch(bare):
        others.append(re.split(r"\s+(?![\s(\[/])(?<!/ )", bare))
    return next((row for row in others if len(row) == layout.n_filled), like_data)


def _are_names(row: list[str], layout: Layout) -> bool:
    names = [cell for cell in row if cell]
    if not names or names[0].endswith((":", "=")) or names[0].startswith("```"):
        return False
    if len(names) == 1 and (re.search(r"=|: |^sep\b", names[0]) or is_value(names[0])):
        return False
    if len(names) == 2 and row[0] and _PERSONAL.fullmatch(row[0]) and layout.kinds[0] != "text":
        return row[0].casefold() == "id"
    if layout.separator == SPACES:
        return len(names) == layout.n_filled or _are_numbered(names)
    n_wanted = sum(kind != "text" for kind in layout.kinds[: layout.n_filled])
    has_unnamed_index = not row[0] and len(row) >= n_wanted
    return has_unnamed_index or len(names) >= min(n_wanted, max(2, n_wanted / 2))


def _are_numbered(names: list[str]) -> bool:
    """Like `MU1 MU2 MU3`: a header although its last columns are empty, and not a title."""
    return len(names) > 1 and all(re.fullmatch(r"\D+\d+", name) for name in names)


def _are_units(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.casefold() not in _NO_UNIT]
    if not filled:
        return any(row)
    letters = {cell.casefold() for cell in filled if len(cell) == 1}
    if len(letters) > 2 + len(filled) // 3:
        return False  # Columns called A, F, G and so on.
    units = [cell for cell in filled if is_unit(unbracketed(cell)) or unbracketed(cell) != cell]
    return 2 * len(units) > len(filled) or (len(filled) == 2 and any(one[1:] for one in units))
