"""Options that settle how an ambiguous file is read."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.common import Input, Rate, Text

Holds = Literal["signals", "discharges", "spectrum"]


class ReadOptions(Input):
    """Given beside an upload, as query parameters or form fields. Every one is a scalar."""

    sampling_rate_hz: Rate | None = None
    """The sampling rate of every channel, or of discharge times given as sample numbers."""
    unit: Text | None = None
    """The unit of the channels for which the file states none."""
    holds: Holds | None = None
    """What a plain table holds. Left out, its column names and values decide."""
    columns: Text | None = None
    """The columns of a plain table to read: names, or numbers from 1, separated by commas."""
    time_column: Text | None = None
    """A table's column of times: its name, its number from 1, or `none`."""
    time_unit: Literal["s", "ms", "us", "ns", "min", "days", "samples"] | None = None
    """The unit of a table's times. It replaces the file's."""
    separator: Literal["comma", "semicolon", "tab", "space", "pipe"] | None = None
    """What separates a table's columns."""
    decimal_mark: Literal["point", "comma"] | None = None
    """The decimal mark of a table's numbers. The other mark then groups thousands."""
    encoding: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,32}$")] | None = None
    """The encoding of a text file, such as `cp1251` or `shift_jis`."""
    header_line: Annotated[int, Field(ge=0, le=10**9)] | None = None
    """The line, from 1, with a plain table's column names; 0 if it has none."""
    sheet: Text | None = None
    """The sheet of a workbook: its name, or its number from 1. Left out, the first with numbers."""
    reverse_imaginary: bool | None = None
    """Reverse the sign of a spectrum's imaginary part, for a file that holds -Im unannounced."""
    key_columns: Text | None = None
    """The columns of a long table that say whose each row is: names or numbers, or `none`."""
