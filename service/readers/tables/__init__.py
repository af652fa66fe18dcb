"""The one table reader, on which signals, discharges, spectra and vendors' texts all build."""

from service.readers.tables.cells import leading_number, parse_number
from service.readers.tables.dialect import split_cells
from service.readers.tables.names import seconds_per, split_unit, words
from service.readers.tables.reader import read_table
from service.readers.tables.table import Column, Table

__all__ = [
    "Column",
    "Table",
    "leading_number",
    "parse_number",
    "read_table",
    "seconds_per",
    "split_cells",
    "split_unit",
    "words",
]
