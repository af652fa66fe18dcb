"""What one cell holds: a number however it is spelt, a clock time, a gap or text."""

import math
import re
import unicodedata

from service.readers.tables.names import is_unit

_MISSING = re.compile(
    r"[-+]?(?:nan|inf|infinity|∞|1[.,]#\w+)|n[/.]?a\.?|n\.?d\.?|null|none|missing|nat|-+|[.?*–—]"
    r"|<na>|#(?:n/a|nv|[^\W\d][\w/¡]*[!?]|#+)",
    re.I,
)
_DIGITS = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?{_DIGITS}")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}([., '’])\d{2,3}(?:\1\d{2,3})*(?<=\d{3})(?:(?!\1)[.,]\d*)?"
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(rf"([-+]?{_DIGITS}) ?(\D.{{0,11}})")
CLOCK = re.compile(
    r"(?:\d{1,4}[-/.](?:\d\d?|[a-z]{3})[-/.]\d{1,4}[T _]+|\d+ days?,? )?(?:(?P<hours>\d{1,3}):)?"
    r"(?P<minutes>\d\d?):(?P<seconds>(?(hours)\d\d?|\d\d)(?:[.,]\d+|:\d{3,9})?)"
    r" ?(?P<half>[AP]M)?(?:Z|UTC|[-+]\d\d:?\d\d)?",
    re.I,
)
_LONGEST_NUMBER = 400
SECONDS_PER_DAY = 86_400


def is_missing(cell: str) -> bool:
    """Whether the cell is one of the ways to write that there is no value."""
    return _MISSING.fullmatch(cell) is not None


def parse_number(cell: str, decimal: str | None = None) -> float | None:
    """The cell's number, or None. `decimal` settles `1,234`; left out, any one mark is decimal."""
    cell = _respelt(cell)
    if len(cell) > _LONGEST_NUMBER:
        return None
    if _PLAIN.fullmatch(cell):
        if decimal and decimal not in cell and _EITHER_WAY.fullmatch(cell):
            return float(re.sub("[.,]", "", cell))
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    return None


def leading_number(text: str) -> float | None:
    """The finite number with which a header's value begins, with either decimal mark."""
    text = _respelt(text.strip(' \t"')[:_LONGEST_NUMBER])
    found = [match[0] for pattern in (_PLAIN, _GROUPED) if (match := pattern.match(text))]
    number = parse_number(max(found, key=len)) if found else None
    return number if number is not None and math.isfinite(number) else None


def split_suffix(cell: str) -> tuple[str, str | None]:
    """The number and the unit of a cell such as `12.5 mV`."""
    if _PLAIN.fullmatch(cell):
        return cell, None
    found = _WITH_UNIT.fullmatch(cell.replace("\xa0", " ").replace("−", "-"))
    return (found[1], found[2]) if found and is_unit(found[2]) else (cell, None)


def decimal_mark_of(cell: str) -> str | None:
    """The decimal mark that a number proves, `?` if its mark could group thousands, or None."""
    cell = _respelt(cell)
    marks = re.findall("[.,]", cell)
    if not marks:
        return None
    if _EITHER_WAY.fullmatch(cell):
        return "?"
    repeated = marks.count(marks[-1]) > 1
    return str(marks[-1]) if not repeated else {".": ",", ",": "."}[marks[-1]]


def parse_clock(cell: str) -> float | None:
    """Seconds since midnight. A date is passed over, so its order of day and month is moot."""
    found = CLOCK.fullmatch(cell)
    if found is None:
        return None
    hours = int(found["hours"] or 0)
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    seconds = float(found["seconds"].replace(",", ".").replace(":", "."))
    return 3600 * hours + 60 * int(found["minutes"]) + seconds


def is_value(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return len(cell) <= _LONGEST_NUMBER
    return parse_number(split_suffix(cell)[0]) is not None or parse_clock(cell) is not None


def _respelt(cell: str) -> str:
    """With ASCII digits and spaces, and any minus sign in front."""
    if not cell.isascii():
        cell = re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", cell))
    cell = cell.strip().removeprefix("'")
    if cell.startswith("(") and cell.endswith(")"):
        return f"-{cell[1:-1]}"
    return f"-{cell[:-1]}" if cell.endswith("-") else cell
