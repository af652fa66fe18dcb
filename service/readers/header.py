"""`key: value` lines, as instruments write them and as spreadsheets save them again."""

import re
from collections.abc import Iterable

from service.readers.tables.cells import leading_number
from service.readers.text import LINE_START

_LONGEST_LINE = 1 << 16
_PADDING = ' \t,;"\xa0'


def bare(line: str) -> str:
    """A line or value without the quotes and separators that a spreadsheet puts around it."""
    return line.strip(_PADDING)


class Header:
    """Finds values by key, whatever the letter case, spacing, quotes or comment mark.

    A key ends at `:`, `=`, `:=` or a cell separator. Each method takes alternative keys.
    """

    def __init__(self, lines: Iterable[str]) -> None:
        self.lines = [line[:_LONGEST_LINE] for line in lines]

    def all(self, *keys: str) -> list[str]:
        """The value of every line with one of the keys, in the file's order."""
        spelt = "|".join(r"[\s_]*".join(map(re.escape, key.split())) for key in keys)
        pattern = re.compile(
            rf'{LINE_START}(?:{spelt})[ "]*(?:[\t;,]?[ "]*(?::=|:|=)|[\t;,])', re.I
        )
        found = (pattern.match(line) for line in self.lines)
        return [bare(match.string[match.end() :]) for match in found if match]

    def get(self, *keys: str) -> str | None:
        return next(iter(self.all(*keys)), None)

    def number(self, *keys: str) -> float | None:
        """The number with which the value begins: 0.5 for `.5Hz` or `0,5 Hz`."""
        return leading_number(self.get(*keys) or "")
